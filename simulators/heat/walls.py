"""Heat that passes between the moving water and the pipe's wall, which is a row of cells."""

import math

import numpy as np

from cogenloop.domain.compiling import compiled, compiled_inline, compiled_inner, compiled_part
from cogenloop.simulators.heat.pipes import EXCESS_K, FIRST_S, KG, LAST_S, WALL_CELLS, Link, kept, put

_LAMINAR_NUSSELT = 3.66


@compiled
def film_w_per_m_k(flow_kg_per_s: float, diameter_m: float, water_c: float) -> float:
    """The conductance from water to wall: Gnielinski's correlation, or the laminar value where that is larger.

    Between a cold pipe and a hot one it nearly doubles, so the water's properties follow its temperature here.
    """
    water_c = min(max(water_c, 0.0), 150.0)
    viscosity_pa_s = 2.414e-5 * 10 ** (247.8 / (water_c + 133.15))
    conductivity_w_per_m_k = 0.566 + water_c * (1.85e-3 - 7.2e-6 * water_c)
    reynolds = max(4 * flow_kg_per_s / (math.pi * diameter_m * viscosity_pa_s), 1000.0)
    prandtl = viscosity_pa_s * 4190 / conductivity_w_per_m_k
    shear = (0.79 * math.log(reynolds) - 1.64) ** -2 / 8
    nusselt = shear * (reynolds - 1000) * prandtl / (1 + 12.7 * math.sqrt(shear) * (prandtl ** (2 / 3) - 1))
    return float(math.pi * conductivity_w_per_m_k * max(nusselt, _LAMINAR_NUSSELT))


@compiled_inner
def refresh(pipe: Link, now_s: float) -> None:
    """Bring the film and every parcel's temperature up to date, and join parcels far smaller than a cell."""
    wall_c = 0.0
    for cell in range(WALL_CELLS):
        wall_c += pipe.wall_c[cell] / WALL_CELLS
    pipe.film_kg_per_s = pipe.kg_m_k_per_j * film_w_per_m_k(pipe.flow_kg_per_s, pipe.diameter_m, wall_c)
    rows, smallest_kg, into = pipe.parcels, pipe.water_kg / (2 * WALL_CELLS), 0
    joined_kg = joined_kg_k = lost_kg_k = keeps = 0.0
    first_s = last_s = math.nan
    for parcel in range(pipe.head, pipe.tail):
        if rows[parcel, FIRST_S] != first_s or rows[parcel, LAST_S] != last_s:  # Most date from the last refresh.
            first_s, last_s = rows[parcel, FIRST_S], rows[parcel, LAST_S]
            keeps = kept(pipe.cooling_per_s, now_s - first_s, now_s - last_s)
        heat_kg_k = rows[parcel, KG] * rows[parcel, EXCESS_K]
        joined_kg, joined_kg_k = joined_kg + rows[parcel, KG], joined_kg_k + keeps * heat_kg_k
        lost_kg_k += (1 - keeps) * heat_kg_k
        if parcel + 1 == pipe.tail or joined_kg + rows[parcel + 1, KG] >= smallest_kg:
            put(pipe, into, joined_kg, joined_kg_k / joined_kg, now_s, now_s)
            joined_kg, joined_kg_k, into = 0.0, 0.0, into + 1
    pipe.head, pipe.tail, pipe.lost_kg_k = 0, into, pipe.lost_kg_k + lost_kg_k


@compiled_inline
def _mean_within(at: float, moved: float, half_per_moved: float) -> float:
    """The mean, over its move, of how much of the cell from 0 to 1 lies behind a point."""
    past_start, past_end = min(max(at + moved, 0.0), moved), min(max(at - 1 + moved, 0.0), moved)
    return min(max(at, 0.0), 1.0) + (past_start**2 - past_end**2) * half_per_moved


@compiled_inline
def _closed_share(x: float) -> float:
    """1 − exp(−x) to within 1e-7, from a series for exp(x/8). The library's function would take most of the time."""
    y = min(x, 64.0) * (1 / 8)
    square = y * y
    low = (1 + y) + square * (1 / 2 + y * (1 / 6))
    high = (1 / 24 + y * (1 / 120)) + square * (1 / 720 + y * (1 / 5040))
    return 1 - 1 / (low + square * square * high) ** 8


@compiled_part
def touch(pipe: Link, first: int, front_kg: float, span_s: float) -> None:
    """Let the parcels from `first` on, which begin the step `front_kg` from the inlet, meet the cells on their way.

    A parcel and a cell close the share 1 − exp(−film · overlap · time · (1/parcel + 1/cell)) of the gap between them.
    Taken from the front, each parcel meets the cells in the order of time and each cell the parcels, so no step is
    too long. Places are counted in cells. The meetings are listed first, so that their shares are found side by side.
    """
    cells_per_kg, wall_kg, rows = WALL_CELLS / pipe.water_kg, pipe.wall_kg / WALL_CELLS, pipe.parcels
    moved, front = pipe.flow_kg_per_s * span_s * cells_per_kg, front_kg * cells_per_kg
    most, count = (pipe.tail - first) * (int(min(moved, WALL_CELLS)) + 3) + WALL_CELLS + 1, 0
    numbers, indices = np.empty((4, most)), np.empty((2, most), np.uint64)
    fronts, parcel_kg, water_share, wall_share = numbers[0], numbers[1], numbers[2], numbers[3]
    for parcel in range(first, pipe.tail):
        back = front - rows[parcel, KG] * cells_per_kg
        for cell in range(max(0, int(back)), min(int(front + moved) + 1, WALL_CELLS)):
            at, count = np.uint64(count), count + 1  # Unsigned, it needs no test for counting from the end.
            fronts[at], parcel_kg[at], indices[0, at], indices[1, at] = front - cell, rows[parcel, KG], parcel, cell
        front = back

    half_per_moved, contact = 0.5 / moved if moved > 0 else 0.0, pipe.film_kg_per_s * span_s / (WALL_CELLS * wall_kg)
    for meeting in range(count):
        front, kg = fronts[meeting], parcel_kg[meeting]
        overlap = _mean_within(front, moved, half_per_moved) - _mean_within(
            front - kg * cells_per_kg, moved, half_per_moved
        )
        wall_part = kg / (kg + wall_kg)
        share = _closed_share(contact / wall_part * max(overlap, 0.0))
        water_share[meeting], wall_share[meeting] = share - share * wall_part, share * wall_part

    reference_c = pipe.mean_reference_c
    for meeting in range(count):
        row, place = indices[0, meeting], indices[1, meeting]
        gap_k = rows[row, EXCESS_K] - (pipe.wall_c[place] - reference_c)
        rows[row, EXCESS_K] -= water_share[meeting] * gap_k
        pipe.wall_c[place] += wall_share[meeting] * gap_k
