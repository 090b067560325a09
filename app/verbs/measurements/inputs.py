"""What drives a replay: supply temperatures, flows and demands, from the log or else from the scenario."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.past import BYPASS
from cogenloop.domain.profile import Profile, as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.measurements import defects
from cogenloop.verbs.measurements.bypasses import bypass_flows
from cogenloop.verbs.measurements.logs import AMBIENT, QUANTITIES, AlignedLog
from cogenloop.verbs.measurements.notes import Notes, some

_LEAST_COOLING_K = 1.0
"""Across less, a heat meter says nothing about the flow."""


@dataclass
class Inputs:
    """A value for each row of the log, by key. A load that has no flow here throttles."""

    values: dict[str, Floats] = field(default_factory=dict)
    doubts: dict[str, Floats] = field(default_factory=dict)
    """By how much the values that bridge a gap may be off."""
    bypasses: dict[str, Floats] = field(default_factory=dict)
    """By site, the flow through its bypass."""

    @property
    def series(self) -> dict[str, Floats]:
        """The values and the bypasses' flows, by key."""
        return self.values | {f"{site}.{BYPASS}": flow for site, flow in self.bypasses.items()}

    def is_logged(self, key: str) -> bool:
        return key in self.doubts


def gather_inputs(scenario: Scenario, log: AlignedLog, notes: Notes, *, outlasting: bool = False) -> Inputs:
    """Raises `InputError` for what neither the log nor the scenario gives.

    With `outlasting`, the log may reach beyond the scenario's profiles, whose nearest values then hold.
    """
    feeds, loads = [x.name for x in scenario.feeds], [x.name for x in scenario.heat_loads]
    keys = [f"{name}.{quantity}" for name in feeds for quantity in ("supply_c", "flow_kg_per_s")]
    keys += [f"{name}.{quantity}" for name in loads for quantity in ("heat_mw", "flow_kg_per_s")] + [AMBIENT]
    logged = {key: log.columns[key] for key in keys if key in log.columns}
    frozen = {key: defects.frozen_input(values) for key, values in logged.items()}
    notes.add_rows("frozen", frozen, "the same value", "bridged by a straight line")
    derived = _from_heat_meters(scenario, log, [key for key in keys if key not in logged])
    notes.add("derived", list(derived), "not in the log", "worked out from heat = flow × heat capacity × cooling")
    logged |= derived
    notes.add_rows("gap", {key: np.isnan(x) for key, x in logged.items()}, "no value", "bridged by a straight line")

    inputs = Inputs()
    for key, values in logged.items():
        values, inputs.doubts[key] = defects.bridged(log.edges_s, np.where(frozen.get(key, False), np.nan, values))
        inputs.values[key] = values if key.endswith("_c") else values.clip(0)
    _add_from_scenario(inputs, scenario, log, notes, outlasting)
    _share_flows(inputs, scenario, log, notes)
    inputs.bypasses = bypass_flows(scenario, log.edges_s, inputs.values)
    return inputs


def _from_heat_meters(scenario: Scenario, log: AlignedLog, wanted: list[str]) -> dict[str, Floats]:
    assert scenario.heat is not None
    derived, nothing = {}, np.full(len(log.edges_s) - 1, np.nan)
    for name in (x.name for x in scenario.exchangers):
        supply_c, return_c, flow, heat_mw = (log.columns.get(f"{name}.{x}", nothing) for x in QUANTITIES)
        cooling_k, mw_per_kg_per_s_k = supply_c - return_c, scenario.heat.water.mw_per_kg_per_s_k
        derived[f"{name}.heat_mw"] = flow * mw_per_kg_per_s_k * cooling_k
        telling_k = np.where(cooling_k >= _LEAST_COOLING_K, cooling_k, np.nan)
        derived[f"{name}.flow_kg_per_s"] = heat_mw / (mw_per_kg_per_s_k * telling_k)
    return {key: derived[key] for key in wanted if key in derived and not np.isnan(derived[key]).all()}


def _add_from_scenario(inputs: Inputs, scenario: Scenario, log: AlignedLog, notes: Notes, outlasting: bool) -> None:
    assert scenario.heat is not None
    profiles: dict[str, Profile | None] = {f"{x.name}.supply_c": x.supply_setpoint_c for x in scenario.feeds}
    for load in scenario.heat_loads:
        profiles[f"{load.name}.heat_mw"] = load.heat_mw.scaled(load.scale)
        if load.control != "throttle":
            profiles[f"{load.name}.flow_kg_per_s"] = load.flow_kg_per_s
    profiles = {
        key: x for key, x in (profiles | {AMBIENT: scenario.heat.ambient_c}).items() if key not in inputs.values
    }
    if lacking := [key for key, profile in profiles.items() if profile is None]:
        cause = f"the log lacks {some(lacking)}, and the scenario has no supply_setpoint_c in its place"
        raise InputError(Fault(f"{cause}; add the column, or name it with --map COLUMN=KEY", log.file))
    given = {key: profile for key, profile in profiles.items() if profile}
    known = {*given, *inputs.values}
    aims = {
        f"{load.name}.return_setpoint_c": as_profile(load.return_setpoint_c)
        for load in scenario.heat_loads
        if f"{load.name}.flow_kg_per_s" not in known and not scenario.heat.design_point(load)
    }
    soils = {f"{x.name}.ambient_c": x.ambient_c for x in scenario.pipes if x.ambient_c}
    _check_cover(given | aims | soils, scenario, log, notes if outlasting else None)
    inputs.values |= {key: profile.means(log.edges_s) for key, profile in given.items()}
    notes.add("assumed", [key for key in given if key != AMBIENT], "not in the log", "taken from the scenario")


def _check_cover(profiles: dict[str, Profile], scenario: Scenario, log: AlignedLog, notes: Notes | None) -> None:
    """With `notes`, a profile that is too short is noted, and not refused."""
    start_s, end_s = log.edges_s[[0, -1]]
    short = [key for key, x in profiles.items() if x.edges_s[0] > start_s or x.end_s < end_s]
    if notes is not None:
        notes.add("assumed", short, "the scenario's profile does not cover the log", "its nearest value holds")
    elif short:
        own, theirs = (
            " to ".join(map(scenario.time.label, edges_s[[0, -1]]))
            for edges_s in (log.edges_s, profiles[short[0]].edges_s)
        )
        cause = f"the log runs from {own} and lacks {some(short)}, which the scenario gives only from {theirs}"
        raise InputError(Fault(cause, log.file))


def _share_flows(inputs: Inputs, scenario: Scenario, log: AlignedLog, notes: Notes) -> None:
    """Give every feed a flow. The plant reads those as shares of what the loads take."""
    values, nothing = inputs.values, np.zeros(len(log.edges_s) - 1)
    feeds = {f"{x.name}.flow_kg_per_s": x for x in scenario.feeds}
    loads = [f"{x.name}.flow_kg_per_s" for x in scenario.heat_loads]
    open_feeds, open_loads = ([key for key in keys if not inputs.is_logged(key)] for keys in (feeds, loads))
    throttling = [key for key in loads if key not in values]
    notes.add("assumed", throttling, "not in the log", "left to the substation's throttle")
    fed, taken = (sum((values[x] for x in keys if inputs.is_logged(x)), nothing) for keys in (feeds, loads))
    fed = fed - sum(bypass_flows(scenario, log.edges_s, values).values(), nothing)  # That water reaches no load.

    def share(keys: list[str], total: Floats, weight: Callable[[str], Floats]) -> None:
        weights = np.array([weight(key) for key in keys]) + 1e-12
        values.update(zip(keys, total.clip(0) * weights / weights.sum(axis=0), strict=True))

    def planned(key: str) -> Floats:
        return getattr(feeds[key], "flow_kg_per_s", Profile.constant(1)).means(log.edges_s)

    if not open_feeds:
        if open_loads and not throttling:
            share(open_loads, fed - taken, values.__getitem__)
            notes.add("assumed", open_loads, "not in the log", "scaled to take the rest of the metered flow")
    elif len(feeds) == 1 or (len(open_feeds) == len(feeds) and not scenario.sites):
        values |= {key: planned(key) for key in feeds}
        notes.add("assumed", open_feeds * (len(feeds) > 1), "not in the log", "shared as in the scenario")
    elif not throttling and (len(open_feeds) == 1 or not scenario.sites):
        share(open_feeds, sum((values[key] for key in loads), nothing) - fed, planned)
        notes.add("derived", open_feeds, "not in the log", "what the loads take beyond the metered sources' flows")
    else:
        cause = f"the log lacks {some(open_feeds)}, so it does not tell how much of the water each place feeds in"
        raise InputError(Fault(f"{cause}; add the column, or name it with --map COLUMN=KEY", log.file))
