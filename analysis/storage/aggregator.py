"""From the chunks of a run to its tables and summary, the same wherever the chunks were cut."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.episodes import merge
from cogenloop.analysis.judging.indicators import Tally
from cogenloop.analysis.judging.prices import Prices, prices_of
from cogenloop.analysis.judging.times import to_stamps
from cogenloop.analysis.judging.verdict import holds
from cogenloop.analysis.storage.expected import expected_table
from cogenloop.analysis.storage.folders import FORMAT, plain
from cogenloop.analysis.storage.inputs import provenance
from cogenloop.domain.control import command_keys
from cogenloop.domain.market import bid_table
from cogenloop.domain.record import EPISODE_COLUMNS, TOTALS, Chunk, Note
from cogenloop.domain.scenario import Scenario

_BLOCK_CELLS = 2_000_000


class Aggregator:
    """Reads the chunks several times, and so never holds more than a block of the long tables."""

    def __init__(self, scenario: Scenario, chunks: Iterable[Chunk]) -> None:
        self._scenario, self._chunks = scenario, chunks
        self._end_s = 0
        columns: dict[str, None] = {}
        commanded: set[str] = set()
        pieces = []
        notes: list[Note] = []
        self._expected: list[pd.DataFrame] = []
        for chunk in chunks:
            self._end_s = chunk.end_s
            columns |= dict.fromkeys(chunk.series)
            commanded.update(chunk.commands)
            pieces += [] if chunk.episodes.empty else [chunk.episodes]
            notes += chunk.notes
            self._expected.append(chunk.expected)
        own = [name for name in columns if "." in name]
        self._columns = [*own, *TOTALS, *sorted(columns.keys() - {*own, *TOTALS})]
        self._commanded = [key for key in command_keys(scenario) if key in commanded]
        self.episodes = merge(pd.concat(pieces) if pieces else pd.DataFrame(columns=list(EPISODE_COLUMNS)), scenario)
        noted = pd.DataFrame(sorted(notes), columns=list(Note._fields))
        self.notes = noted[["kind", "text"]].astype(str).set_axis(to_stamps(scenario.time, noted["time_s"]))

    def timeseries(self) -> Iterator[pd.DataFrame]:
        return map(self._stamped, self._series())

    def bids(self) -> pd.DataFrame:
        chunks = self._chunks if self._scenario.markets else ()
        return bid_table((bid for chunk in chunks for bid in chunk.bids), self._scenario.time)

    def expected(self) -> pd.DataFrame:
        return expected_table(self._expected, self._scenario.time)

    def schedule(self) -> Iterator[pd.DataFrame]:
        return map(self._stamped, _blocks((chunk.commands for chunk in self._chunks), self._commanded))

    def summary(
        self, controller_name: str, status: str, extra: dict[str, Any], prices: Prices | None = None
    ) -> dict[str, Any]:
        tally = Tally(self._scenario)
        for block in self._series():
            if len(block):
                tally.add(block, self._end_s)
        indicators = tally.indicators(self.episodes, self.notes, prices or prices_of(self._scenario))
        values = {"status": status, **indicators, **extra}
        head = {"format": FORMAT, "status": status, "holds": holds(values), "controller": controller_name}
        return dict(plain({**head, **values, **provenance(self._scenario)}))

    def _series(self) -> Iterator[pd.DataFrame]:
        return _blocks((_with_totals(chunk.series) for chunk in self._chunks), self._columns)

    def _stamped(self, block: pd.DataFrame) -> pd.DataFrame:
        return block.set_axis(to_stamps(self._scenario.time, block.index))


def _with_totals(series: pd.DataFrame) -> pd.DataFrame:
    """A total that an earlier release did not record is of something that it did not have."""
    missing = [name for name in TOTALS if name not in series]
    return series.reindex(columns=[*series, *missing], fill_value=0.0) if missing else series


def _blocks(frames: Iterable[pd.DataFrame], columns: list[str]) -> Iterator[pd.DataFrame]:
    """The rows in blocks of one size, so that neither rounding nor the files' bytes depend on the chunks."""
    size = max(1, _BLOCK_CELLS // (1 + len(columns)))
    waiting, count = [np.empty((0, 1 + len(columns)))], 0

    def block(rows: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(np.asfortranarray(rows[:, 1:]), index=rows[:, 0].copy(), columns=columns, copy=False)

    for frame in frames:
        values = frame.reindex(columns=columns).to_numpy(float)
        waiting.append(np.column_stack([frame.index.to_numpy(float), values]))
        count += len(frame)
        while count > size:
            rows = np.concatenate(waiting)
            waiting, count = [rows[size:].copy()], count - size
            yield block(rows[:size])
    yield block(np.concatenate(waiting))
