"""The table of what a run's controller expected, and its file."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cogenloop.analysis.judging.times import to_stamps
from cogenloop.analysis.storage.folders import reading, replacing
from cogenloop.domain.clock import Clock

EXPECTED = "expected.parquet"
_TIMES = ("issued", "time")


def expected_table(pieces: Sequence[pd.DataFrame], clock: Clock) -> pd.DataFrame:
    """From the pieces that the chunks hold, without the columns that no window has filled."""
    table = pd.DataFrame(columns=list(_TIMES), dtype=float)
    if pieces := [piece for piece in pieces if len(piece)]:
        table = pd.concat(pieces, ignore_index=True).dropna(axis="columns", how="all")
    return table.assign(**{name: to_stamps(clock, table[name]) for name in _TIMES})


def write_expected(folder: Path, table: pd.DataFrame) -> None:
    if len(table):
        with replacing(folder / EXPECTED) as draft:
            table.to_parquet(draft, index=False, use_dictionary=False)


def read_expected(path: Path, clock: Clock) -> pd.DataFrame:
    if not path.exists():
        return expected_table([], clock)
    with reading(path):
        table = pd.read_parquet(path, use_threads=False)
        return table.assign(**{name: table[name].dt.tz_convert(clock.timezone) for name in _TIMES})
