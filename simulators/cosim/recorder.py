"""Gathers the simulators' recordings, and folds them into chunks with a row for each electric step."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.domain.arrays import Floats
from cogenloop.domain.market import Bid
from cogenloop.domain.record import EPISODE_COLUMNS, TOTALS, Chunk, Note
from cogenloop.domain.scenario import Scenario
from cogenloop.simulators.cosim.fuel_meters import FuelMeters
from cogenloop.simulators.recording import Episode, Recording
from cogenloop.simulators.trace import Trace, cut, sample


class Recorder:
    def __init__(self, scenario: Scenario, start_s: int) -> None:
        self._row_s, self._start_s = scenario.time.electric_step_s, start_s
        self.now_s, self.meters = start_s, FuelMeters(scenario)
        self.summed = {*TOTALS, *self.meters.columns}
        """The columns of which several simulators have a share."""
        self._clear()

    def _clear(self) -> None:
        self._recordings: dict[str, Recording] = {}
        self._issued: Trace = []
        self._signals: Trace = []
        self._recorded: Trace = []
        self._expected: list[tuple[list[str], Floats]] = []
        self._notes: list[Note] = []
        self._bids: list[Bid] = []
        self._over_quota: list[Episode] = []

    @property
    def cells(self) -> int:
        """How many numbers are waiting."""
        return sum(len(recording.rows) * len(recording.columns) for recording in self._recordings.values())

    def take(
        self, now_s: int, recordings: Mapping[str, Mapping[str, Any]], decisions: Mapping[str, Any] | None
    ) -> None:
        """Everything since the last call: the recordings by simulator, and what the controller did."""
        for sender, entries in sorted(recordings.items()):
            kept = self._recordings.get(sender) or self._recordings.setdefault(sender, Recording(entries["columns"]))
            kept.starts_s += entries["starts_s"]
            kept.rows += entries["rows"]
            kept.episodes += entries["episodes"]
            self._notes += [Note(*note) for note in entries["notes"]]
        if decisions:
            self._issued += decisions["issued"]
            self._signals += decisions["signals"]
            self._recorded += decisions["recorded"]
            self._expected += decisions["expected"]
            self._notes += decisions["notes"]
            self._bids += decisions["bids"]
        self._over_quota += self.meters.count(self.now_s, now_s, [part for _, part in sorted(recordings.items())])
        self.now_s = now_s

    def hand_over(self, state: dict[str, Any] | None) -> Chunk:
        starts_s = cut(self._start_s, self.now_s, [self._row_s])[:-1]
        columns = dict.fromkeys([*TOTALS, *self.meters.columns], np.zeros(len(starts_s)))
        for recording in self._recordings.values() if len(starts_s) else ():
            for name, values in zip(recording.columns, recording.folded(starts_s, self.now_s).T, strict=True):
                columns[name] = columns[name] + values if name in self.summed else values
        if signals := _keys(self._signals):
            columns |= dict(zip(signals, sample(self._signals, signals, starts_s).T, strict=True))
        if names := _keys(self._recorded):
            columns |= dict(zip(names, _means(self._recorded, names, starts_s, self.now_s).T, strict=True))
        series = pd.DataFrame(np.transpose(list(columns.values())), starts_s, list(columns))
        commands = pd.DataFrame(
            [values for _, values in self._issued], [time_s for time_s, _ in self._issued], dtype=float
        )
        episodes = [episode for recording in self._recordings.values() for episode in recording.episodes]
        episodes += self._over_quota
        expected = pd.DataFrame()
        if self._expected:
            expected = pd.DataFrame(np.vstack([rows for _, rows in self._expected]), columns=self._expected[0][0])
        chunk = Chunk(
            self.now_s,
            series,
            commands,
            pd.DataFrame(episodes, columns=list(EPISODE_COLUMNS)),
            self._notes,
            state,
            self._bids,
            expected,
        )
        self._start_s = self.now_s
        self._clear()
        return chunk


def _means(trace: Trace, keys: list[str], starts_s: Floats, end_s: int) -> Floats:
    """By row and key, over that part of the row in which the key has a value."""
    pieces_s = np.union1d(starts_s, [time_s for time_s, _ in trace])
    values, firsts = sample(trace, keys, pieces_s), pieces_s.searchsorted(starts_s)
    spans_s = np.where(np.isnan(values), 0.0, np.diff(pieces_s, append=end_s)[:, None])
    known_s = np.add.reduceat(spans_s, firsts)
    shares = spans_s / np.where(known_s > 0, known_s, np.nan)[starts_s.searchsorted(pieces_s, "right") - 1]
    means: Floats = np.add.reduceat(np.nan_to_num(values) * shares, firsts)
    return means


def _keys(trace: Iterable[tuple[float, dict[str, float]]]) -> list[str]:
    return list(dict.fromkeys(key for _, values in trace for key in values))
