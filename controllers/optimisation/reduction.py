"""Cutting a program down to what one window leaves open, compiled because it runs for every solve."""

import numpy as np
from scipy.sparse import csc_array, csc_matrix, csr_array

from cogenloop.domain.arrays import Bools, Floats, Ints
from cogenloop.domain.compiling import compiled

_SAME = 1e-9
_ROUNDING = 1e-6


@compiled
def tighten(
    pointers: Ints, columns: Ints, entries: Floats, bounds: Floats, simple: Bools, x_bounds: Floats, is_row: Bools
) -> None:
    """Turn rows into bounds until none is left to turn; a column whose bounds meet is known.

    With one unknown x, lower ≤ a·x + rest ≤ upper is a bound on x. That is done for the `simple` rows, whose duals
    nobody needs. They, and rows without any unknown, leave `is_row`. The feasible set stays the same throughout.
    """
    changed = True
    while changed:
        changed = False
        for row in np.flatnonzero(is_row):
            unknowns, place, rest = 0, 0, 0.0
            for entry in range(pointers[row], pointers[row + 1]):
                if x_bounds[0, columns[entry]] == x_bounds[1, columns[entry]]:
                    rest += entries[entry] * x_bounds[0, columns[entry]]
                else:
                    unknowns, place = unknowns + 1, entry
                    if unknowns > simple[row]:
                        break
            if unknowns == 1 and simple[row]:
                column = columns[place]
                ends = (bounds[0, row] - rest) / entries[place], (bounds[1, row] - rest) / entries[place]
                low, high = max(x_bounds[0, column], min(ends)), min(x_bounds[1, column], max(ends))
                if low - high > _ROUNDING:
                    continue  # It stays a row, for the solver to find infeasible.
                if high - low < _SAME:
                    low, changed = high, True
                x_bounds[0, column], x_bounds[1, column] = low, high
            is_row[row] = unknowns > simple[row]


@compiled
def _by_column(
    pointers: Ints, columns: Ints, entries: Floats, rows: Ints, places: Ints, width: int, upper_only: bool
) -> tuple[Floats, Ints, Ints]:
    firsts = np.zeros(width + 1, np.int64)
    for number, row in enumerate(rows):
        for entry in range(pointers[row], pointers[row + 1]):
            if places[columns[entry]] >= number * upper_only:
                firsts[places[columns[entry]] + 1] += 1
    firsts = np.cumsum(firsts)
    values, numbers, nexts = np.empty(firsts[-1]), np.empty(firsts[-1], np.int64), firsts.copy()
    for number, row in enumerate(rows):
        for entry in range(pointers[row], pointers[row + 1]):
            place = places[columns[entry]]
            if place >= number * upper_only:
                values[nexts[place]], numbers[nexts[place]] = entries[entry], number
                nexts[place] += 1
    return values, numbers, firsts


@compiled
def _times(pointers: Ints, columns: Ints, entries: Floats, rows: Ints, x: Floats) -> Floats:
    sums = np.zeros(len(rows))
    for number, row in enumerate(rows):
        for entry in range(pointers[row], pointers[row + 1]):
            sums[number] += entries[entry] * x[columns[entry]]
    return sums


@compiled
def _combined(pointers: Ints, columns: Ints, entries: Floats, rows: Ints, weights: Floats, width: int) -> Floats:
    sums = np.zeros(width)
    for number, row in enumerate(rows):
        for entry in range(pointers[row], pointers[row + 1]):
            sums[columns[entry]] += weights[number] * entries[entry]
    return sums


def parts_of(matrix: csr_array) -> tuple[Ints, Ints, Floats]:
    """In one type, so that the loops are compiled once."""
    matrix.indptr, matrix.indices = (part.astype(np.int64, copy=False) for part in (matrix.indptr, matrix.indices))
    return matrix.indptr, matrix.indices, matrix.data


def times(matrix: csr_array, rows: Ints, x: Floats) -> Floats:
    """matrix[rows] · x. Most entries are in lazy rows, which few solves need."""
    return _times(*parts_of(matrix), rows, x)


def combined(matrix: csr_array, rows: Ints, weights: Floats) -> Floats:
    """weights · matrix[rows]."""
    return _combined(*parts_of(matrix), rows, weights, matrix.shape[1])


def rows_in(matrix: csc_array, columns: Ints) -> Ints:
    """The rows of all entries in those columns."""
    firsts = matrix.indptr[columns]
    counts = matrix.indptr[columns + 1] - firsts
    return np.asarray(matrix.indices[np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())])


def block(
    matrix: csr_array,
    rows: Ints,
    places: Ints,
    shape: tuple[int, int],
    singles: tuple[Floats, Ints, Ints],
    *,
    upper_only: bool = False,
) -> csc_matrix:
    """The rows given, with each column at its place or, where that is negative, left out.

    `singles` are the values, rows and rising columns of the entries further right, at most one in each column.
    """
    values, numbers, firsts = _by_column(*parts_of(matrix), rows, places, shape[1], upper_only)
    firsts[1:] += np.cumsum(np.bincount(singles[2], minlength=shape[1]))
    parts = np.append(values, singles[0]), np.append(numbers, singles[1]).astype(np.int32), firsts.astype(np.int32)
    return csc_matrix(parts, shape=shape)
