"""The four tables of a run, in memory or in their files."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cogenloop.analysis.storage.cells import from_csv, to_csv
from cogenloop.analysis.storage.folders import reading, replacing, write_csv
from cogenloop.domain.errors import Fault, InputError

TIMESERIES = "timeseries.parquet"
TIMESERIES_CSV = "timeseries.csv"
SCHEDULE = "schedule.csv"
EPISODES = "episodes.csv"
NOTES = "notes.csv"
TABLE_FILES = (TIMESERIES, SCHEDULE, EPISODES, NOTES)


@dataclass(frozen=True)
class HeldTables:
    """Tables in memory."""

    frames: dict[str, pd.DataFrame]
    folder = None

    def read(self, file: str) -> pd.DataFrame:
        return self.frames[file]

    def select(self, columns: Sequence[str]) -> pd.DataFrame:
        series = self.frames[TIMESERIES]
        return series[[name for name in columns if name in series]]


class StoredTables:
    """Tables that are read when asked for, as long as no later run has replaced them."""

    def __init__(self, folder: Path, zone: str) -> None:
        self.folder, self._zone = folder.resolve(), zone
        self._written = self._signature()

    def read(self, file: str) -> pd.DataFrame:
        if file == TIMESERIES:
            return self.select(None)
        with reading(path := self.path(file)):
            if file == SCHEDULE:
                return read_timed(path, self._zone).astype(float)
            if file == NOTES:
                return read_timed(path, self._zone, text=("kind", "text"))
            episodes = from_csv(path, text=("element", "limit", "unit"), times=["start"], zone=self._zone)
            return episodes.astype({"length_s": float, "bound": float, "worst": float, "beyond_tolerance": bool})

    def select(self, columns: Sequence[str] | None) -> pd.DataFrame:
        with reading(path := self.path(TIMESERIES)), pq.ParquetFile(path) as file:
            stored = dict.fromkeys(file.schema_arrow.names[1:])
            names = ["time", *(stored if columns is None else [name for name in columns if name in stored])]
            # Arrow reads a dot as a path into nested columns, so `a.b` brings `a.b.c` along; hence the second choice.
            frame = file.read(names, use_threads=False).select(names).to_pandas(use_threads=False)
            return frame.set_index("time").tz_convert(self._zone)

    def path(self, file: str) -> Path:
        if self._signature() != self._written:
            raise InputError(Fault("a later run has replaced this result; open the folder again", str(self.folder)))
        return self.folder / file

    def _signature(self) -> tuple[int, int]:
        with reading(self.folder / TIMESERIES):
            status = (self.folder / TIMESERIES).stat()
        return status.st_mtime_ns, status.st_size


def read_timed(path: Path, zone: str, text: Sequence[str] = ()) -> pd.DataFrame:
    """A CSV file of ours whose first column is `time`."""
    with reading(path):
        return from_csv(path, text=text, times=["time"], zone=zone).set_index("time")


def write_tables(
    folder: Path,
    timeseries: Iterable[pd.DataFrame],
    schedule: Iterable[pd.DataFrame],
    episodes: pd.DataFrame,
    notes: pd.DataFrame,
) -> None:
    """The long tables come in blocks of rows."""
    with replacing(folder / TIMESERIES) as draft, ExitStack() as stack:
        writer = None
        for block in timeseries:
            columns = [pa.array(block.index), *block.to_numpy(float).T]
            table = pa.table(columns, names=["time", *block])
            writer = writer or stack.enter_context(pq.ParquetWriter(draft, table.schema, use_dictionary=False))
            writer.write_table(table)
    write_blocks(folder / SCHEDULE, schedule)
    write_csv(folder / EPISODES, episodes)
    write_csv(folder / NOTES, notes)


def write_blocks(path: Path, blocks: Iterable[pd.DataFrame]) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for number, block in enumerate(blocks):
            file.write(to_csv(block, header=number == 0))
