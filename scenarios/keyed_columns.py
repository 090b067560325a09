"""What schedules and logs share: a file or DataFrame whose columns are named by keys, or mapped to them."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault, InputError, suggest
from cogenloop.domain.profile import Profile
from cogenloop.scenarios.reading.cells.quantities import Measure, key_measure
from cogenloop.scenarios.reading.cells.rows import frame_cells, read_cells
from cogenloop.scenarios.reading.cells.sheet import bare_name, matching
from cogenloop.scenarios.reading.cells.stated_units import AS_STATED, setting_measure
from cogenloop.scenarios.reading.cells.text import shown
from cogenloop.scenarios.reading.column import Column
from cogenloop.scenarios.reading.problem import Unreadable, listed, quoted
from cogenloop.scenarios.reading.series import SeriesFile
from cogenloop.scenarios.reading.settings import SeriesSettings
from cogenloop.scenarios.reading.time.steps import Purpose
from cogenloop.scenarios.yaml.binding import read_model
from cogenloop.scenarios.yaml.layers import Assignments, read_assignments
from cogenloop.scenarios.yaml.tree import Node, Origin

_SKIP = ("", "ignore")
# A run writes an apostrophe before a name that a spreadsheet would take for a formula.
_ESCAPE = re.compile(r"^'(?='*[-=+@])")


class KeyedColumns:
    """Raises `InputError` if the file cannot be read at all, and puts the faults of single columns on record."""

    def __init__(
        self, source: str | Path | pd.DataFrame, settings: Assignments, clock: Clock, purpose: Purpose
    ) -> None:
        self.faults: list[Fault] = []
        self.file = purpose if isinstance(source, pd.DataFrame) else shown(Path(source))
        given = Node(dict(read_assignments(settings, "--read", self.faults)), Origin("--read"))
        reading = read_model(SeriesSettings, given, self.faults)
        self._units = [unit.strip() for unit in reading.unit.split(";")] if reading and reading.unit else []
        for unit in self._units:
            if unit != AS_STATED and not setting_measure(unit):
                self.faults.append(Fault(f"{quoted(unit)} is not a unit, as kW, MWh, K and t/h are", "--read", "unit"))
        if reading is None or self.faults:
            raise InputError(*self.faults)
        self._clock, self._purpose = clock, purpose
        try:
            cells = frame_cells(source) if isinstance(source, pd.DataFrame) else read_cells(Path(source), reading)
            self._series = SeriesFile(cells, reading, purpose, self.file)
            if not reading.pivot:  # Before any advice on columns, which would be wrong for a long file.
                self._series.parts[0].placed(clock)
        except Unreadable as problem:
            raise InputError(problem.fault(self.file, _advice)) from None

    def match(self, keys: Sequence[str], mapped: Mapping[str, str]) -> tuple[dict[str, Column], list[Column]]:
        """The column of each key that has one, and the columns that are neither a key's nor ignored."""
        targets = {}
        for name, wanted in mapped.items():
            try:
                targets[self._series.find(str(name))] = wanted.strip()
            except Unreadable as problem:
                self.faults.append(Fault(problem.cause, self.file, "--map"))
        matched: dict[str, Column] = {}
        unknown, known = [], set(keys)
        for column in self._series.columns:
            target = targets.get(column)
            if target is not None and target.casefold() in _SKIP:
                continue
            name = target or _ESCAPE.sub("", column.name)
            key = name if name in known else _key_of(keys, name, bare_name(name), "" if target else column.tag)
            if key is None and target:
                what = "command" if self._purpose == "schedule" else "key that is read"
                cause = f"--map names {quoted(target)}, which is no {what}{suggest(target, keys)}"
                self.faults.append(Fault(cause, self.file, column.place))
            elif key is None:
                unknown.append(column)
            elif (first := matched.setdefault(key, column)) is not column:
                self.faults.append(Fault(f"both {listed([first.name, column.name])} give {key}", self.file))
        return matched, unknown

    def profiles(self, matched: Mapping[str, Column]) -> dict[str, Profile]:
        """Those that can be read."""
        profiles: dict[str, Profile] = {}
        own = {key: _stated(column, key) for key, column in matched.items()}
        for key, column in matched.items():
            try:
                profiles[key] = column.profile(key, self._unit(key, own), self._clock)
            except Unreadable as problem:
                self.faults.append(self._safely_advised(problem, key, own).fault(self.file, _advice))
        return profiles

    def _unit(self, key: str, own: Mapping[str, Measure | None]) -> str | None:
        """A given unit holds for all columns of its quantity; if some headers name it, not for those that differ."""
        wanted = key_measure(key)
        given = {unit: measure for unit in self._units if (measure := setting_measure(unit))}
        fitting = [unit for unit, measure in given.items() if wanted and measure.fits(wanted)]
        if named := [unit for unit in fitting if given[unit] == own[key]]:
            return named[0]
        is_as_stated = AS_STATED in self._units or self._purpose == "log"
        is_spared = own[key] is not None and (is_as_stated or any(given[unit] in own.values() for unit in fitting))
        if fitting and not is_spared:
            return fitting[0]
        return AS_STATED if is_as_stated else None

    def _safely_advised(self, problem: Unreadable, key: str, own: Mapping[str, Measure | None]) -> Unreadable:
        """One column's unit is advised only if it would settle all, and touch no column that does not state it."""
        measure = own[key]
        if measure is None or problem.choices != [("unit", measure.symbol, "")]:
            return problem
        wanted = {other: unit for other in own if (unit := key_measure(other))}
        touches = any(own[other] is None and measure.fits(unit) for other, unit in wanted.items())
        leaves = any(
            (stated := own[other]) and stated != measure and not stated.equals(wanted[other]) for other in wanted
        )
        if touches or leaves or self._units:
            return Unreadable(problem.cause, problem.place, ("unit", ";".join([*self._units, AS_STATED])))
        return problem


def _advice(key: str, value: str) -> str:
    return f"--read {shlex.quote(f'{key}={value}')}"


def _key_of(keys: Sequence[str], *names: str) -> str | None:
    found = next((found for name in names if name and (found := matching(name, keys))), [])
    return keys[found[0]] if len(found) == 1 else None


def _stated(column: Column, key: str) -> Measure | None:
    try:
        return next((statement.unit.measure for statement in column.statements(key)), None)
    except Unreadable:  # It is reported when the column is read.
        return None
