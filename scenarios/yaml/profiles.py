"""The profiles that a scenario names."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault
from cogenloop.domain.profile import Profile
from cogenloop.scenarios.reading.cells.numbers import is_error_value, is_number
from cogenloop.scenarios.reading.cells.quantities import Measure, key_measure
from cogenloop.scenarios.reading.cells.rows import frame_cells, read_cells
from cogenloop.scenarios.reading.cells.text import locate, shown
from cogenloop.scenarios.reading.problem import Unreadable
from cogenloop.scenarios.reading.series import SeriesFile
from cogenloop.scenarios.reading.settings import ProfileFile, SeriesSettings
from cogenloop.scenarios.yaml.binding import REFUSED, read_model
from cogenloop.scenarios.yaml.tables import spelled_out
from cogenloop.scenarios.yaml.tree import Node


class ProfileReader:
    """Reads each file and column of one scenario once, and puts each fault on record once.

    Without a clock, because `time` has a fault of its own, it checks only what does not depend on one.
    """

    def __init__(self, clock: Clock | None, faults: list[Fault], earlier: Clock | None = None) -> None:
        self._clock, self._faults = clock, faults
        self._shift_s = (earlier.origin - clock.origin).total_seconds() if clock and earlier else 0.0
        self._series: dict[tuple[Path, ProfileFile], SeriesFile | None] = {}
        self._profiles: dict[tuple[Path, ProfileFile, Measure | None], Profile | None] = {}
        self._reported: set[Fault] = set()

    def read(self, node: Node, key: str) -> Node:
        """The node with its profile for a value."""
        profile = None
        try:
            profile = self._profile(node, key)
        except Unreadable as problem:
            self._faults.append(node.fault(problem.cause))
        return node.holding(profile or REFUSED)

    def _profile(self, node: Node, key: str) -> Profile | None:
        match node.value:
            case Profile():
                return self._moved(node.value, key)
            case pd.Series():
                series = SeriesFile(frame_cells(node.value.to_frame("values")), SeriesSettings())
                return series.find("values").profile(key, None, _needed(self._clock, key)) if self._clock else None
            case int() | float() if not isinstance(node.value, bool) and abs(node.value) < 1e300:
                return Profile.constant(node.value)
            case str() if is_number(node.value) and "," not in node.value and " " not in node.value:
                return self._profile(node.holding(float(node.value)), key)
            case str() if is_error_value(node.value) or node.value.startswith("="):  # A formula without a result.
                raise Unreadable(f"expected a number, not {node.described}")
            case dict():
                return self._from_file(node, key)
            case str() if not is_number(node.value.partition(" ")[0]) or "#" in node.value:
                return self._from_file(spelled_out(node, "column"), key)
        raise Unreadable(f"expected a number such as 1.5, or FILE#COLUMN, not {node.described}")

    def _moved(self, profile: Profile, key: str) -> Profile:
        """A profile that was read before keeps its instants when the start moves."""
        if self._shift_s:
            profile = replace(profile, edges_s=profile.edges_s + self._shift_s)
        if self._clock and (profile.edges_s[0] > 0 or profile.end_s < _needed(self._clock, key).duration_s):
            start, end = (self._clock.label(edge_s) for edge_s in profile.edges_s[[0, -1]])
            raise Unreadable(f"the profile runs from {start} to {end}, which does not cover the run")
        return profile

    def _from_file(self, node: Node, key: str) -> Profile | None:
        reference = read_model(ProfileFile, node, self._faults)
        if reference is None:
            return None
        path = locate(reference.file, node["file"].origin.folder)
        identity = path, reference, key_measure(key)
        if identity not in self._profiles:
            self._profiles[identity] = None
            try:
                if series := self._open(path, reference):
                    column = series.find(reference.column)
                    if self._clock:
                        profile = column.profile(key, reference.unit, _needed(self._clock, key))
                        self._profiles[identity] = replace(profile, reading=replace(profile.reading, file=path.name))
            except Unreadable as problem:
                self._report(problem, node, path, reference)
        return self._profiles[identity]

    def _open(self, path: Path, reference: ProfileFile) -> SeriesFile | None:
        identity = path, reference.model_copy(update={"column": None, "unit": None})
        if identity not in self._series:
            self._series[identity] = None
            self._series[identity] = SeriesFile(read_cells(path, reference), reference, file=shown(path))
        return self._series[identity]

    def _report(self, problem: Unreadable, node: Node, path: Path, reference: ProfileFile) -> None:
        """A fault at a place in the file is reported there; any other where the file is named."""
        if (bare := problem.fault(shown(path))) not in self._reported:
            self._reported.add(bare)
            fault = problem.fault(shown(path), lambda key, value: _written(reference, key, value))
            self._faults.append(fault if problem.place else node.fault(str(fault)))


def _needed(clock: Clock, key: str) -> Clock:
    """The time that a profile must cover. How far a position must reach is checked with its market."""
    return clock.model_copy(update={"duration_s": 1}) if key == "position_mw" else clock


def _written(reference: ProfileFile, key: str, value: str) -> str:
    """The reference with one more setting, whole, so that it can be pasted in place of the old one."""
    given = {"file": reference.file, "column": reference.column} | reference.model_dump(exclude={key})
    texts = {name: str(item).lower() if isinstance(item, bool) else item for name, item in given.items()} | {key: value}
    return "{" + ", ".join(f"{name}: {_scalar(str(text))}" for name, text in texts.items() if text is not None) + "}"


def _scalar(text: str) -> str:
    is_plain = re.fullmatch(r"(?:[\w/°]|[-.]+[\w/])[\w/°=;+. ()-]*", text) and text != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)
