"""A log on one time grid, with the values that cannot be true taken out."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.wording import length
from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import Fault, InputError, closest
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.log import read_log
from cogenloop.scenarios.reading.cells.text import shown
from cogenloop.scenarios.yaml.layers import Assignments
from cogenloop.verbs.measurements.defects import impossible
from cogenloop.verbs.measurements.notes import Notes

AMBIENT = "heat.ambient_c"
QUANTITIES = ("supply_c", "return_c", "flow_kg_per_s", "heat_mw")

Ranges = Mapping[str, tuple[float, float]]
"""By key, the two values between which a reading can be true."""

_SPARSEST = 0.01
_MOST_HINTS = 10


@dataclass(frozen=True)
class AlignedLog:
    """Means between `edges_s` by key, with NaN in the gaps."""

    file: str
    edges_s: Floats
    columns: dict[str, Floats]


def load_log(
    source: Path | pd.DataFrame,
    scenario: Scenario,
    columns: Mapping[str, str] | None,
    read: Assignments,
    further: Ranges | None = None,
) -> tuple[AlignedLog, Notes]:
    """The network's columns, and any `further` ones."""
    file = shown(source) if isinstance(source, Path) else "log"
    keys = [f"{x.name}.{quantity}" for x in scenario.exchangers for quantity in QUANTITIES] + [AMBIENT]
    further = further or {}
    keys = list(dict.fromkeys([*further, *keys]))
    found = read_log(source, scenario.time, keys, columns=columns, settings=read)
    edges_s = _common_edges_s(list(found.profiles.values()), scenario, file, further)
    notes, logged, wrong = Notes(scenario.time, edges_s), {}, {}
    for key, profile in found.profiles.items():
        values = profile.scale * profile.values
        bad = (values <= further[key][0]) | (values >= further[key][1]) if key in further else impossible(key, values)
        wrong[key] = on_grid(profile.edges_s, bad.astype(float), edges_s) > 0
        logged[key] = on_grid(profile.edges_s, np.where(bad, np.nan, values), edges_s)
    notes.add_rows("impossible", wrong, "an impossible value", "treated as a gap")
    empty = [key for key, values in logged.items() if np.isnan(values).all()]
    notes.add("gap", empty, "no usable value at all", "ignored")
    _note_unused(found.unused, [key for key in keys if key not in logged], notes)
    return AlignedLog(file, edges_s, {key: values for key, values in logged.items() if key not in empty}), notes


def _common_edges_s(profiles: list[Profile], scenario: Scenario, file: str, further: Ranges) -> Floats:
    """The log's own rows; or where its columns have times of their own, even steps of their usual length."""
    if not profiles:
        example = next(iter(further)) if further else f"{scenario.heat_loads[0].name}.supply_c"
        raise InputError(Fault(f"no column has a name such as {example}; name each with --map COLUMN=KEY", file))
    start_s, end_s = min(x.edges_s[0] for x in profiles), max(x.end_s for x in profiles)
    step_s = float(np.median([np.median(np.diff(x.edges_s)) for x in profiles]))
    if max(len(x.values) for x in profiles) * step_s < _SPARSEST * (end_s - start_s):
        span = f"{scenario.time.label(start_s)} to {scenario.time.label(end_s)}"
        raise InputError(Fault(f"rows of {length(step_s)} cover almost none of {span}; look for a wrong time", file))
    if all(np.array_equal(x.edges_s, profiles[0].edges_s) for x in profiles):
        return profiles[0].edges_s
    step_s = max(1, round(step_s))
    return np.append(np.arange(start_s, end_s - step_s / 2, step_s), end_s)


def on_grid(own_s: Floats, values: Floats, edges_s: Floats) -> Floats:
    """Means of what is known; NaN where that is less than half of a step."""
    if np.array_equal(own_s, edges_s):
        return values
    padded_s, known = np.concatenate([[-np.inf], own_s, [np.inf]]), np.pad(~np.isnan(values), 1)
    total, share = (Profile(padded_s, x).means(edges_s) for x in (np.pad(np.nan_to_num(values), 1), known * 1.0))
    return total / np.where(share >= 0.5, share, np.nan)


def _note_unused(headers: list[str], free_keys: list[str], notes: Notes) -> None:
    meant = {header: key for header in headers[:_MOST_HINTS] if (key := closest(header, free_keys))}
    for header, key in meant.items():
        notes.add("unknown", [header], "names nothing that a replay uses", f"ignored; if it is {key}, use --map")
    notes.add("unknown", [x for x in headers if x not in meant], "names nothing that a replay uses", "ignored")
