"""What `check` shows of a scenario's inputs, so that a user can see that they were understood."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.wording import count, length, number
from cogenloop.cli.terminal import show_table
from cogenloop.domain.arrays import Floats
from cogenloop.domain.clock import Clock
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatUnit, PowerUnit, TieLine, Unit
from cogenloop.scenarios.reading.cells.quantities import key_measure
from cogenloop.scenarios.reading.column import ReadProfile

_SHORT_FACTOR, _AMPLE_FACTOR = 10, 100
_ROWS_PER_TABLE = 30


def show_inputs(scenario: Scenario) -> None:
    for site in scenario.sites:
        role = " (balancing)" if site is scenario.balancing_site and len(scenario.sites) > 1 else ""
        print(f"  site {site.name}{role}: {', '.join(unit.name for unit in scenario.units_at(site)) or 'no units'}")
    for fuel in scenario.fuels:
        burners = [unit.name for unit in scenario.units if scenario.fuel_of(unit) is fuel]
        price = f"{number(fuel.price_per_mwh.mean(0, scenario.time.duration_s))} per MWh"
        price += "" if fuel.price_per_mwh.is_constant else " on average"
        print(f"  fuel {fuel.name}, at {price} and {fuel.co2_t_per_mwh:g} t CO2/MWh: {', '.join(burners) or 'unused'}")
    for heading, rows in _profile_rows(scenario).items():
        print(f"\n{heading}")
        for first in range(0, len(rows), _ROWS_PER_TABLE):
            show_table(pd.DataFrame(rows[first : first + _ROWS_PER_TABLE]))


def magnitude_warnings(scenario: Scenario) -> Iterator[str]:
    """Demand and capacity that are so far apart that one of them is probably in another unit."""
    profiles, clock = scenario.profiles(), scenario.time
    ties = scenario.units_of(TieLine)
    for what, key, loads, units, export_mw in (
        ("heat", "heat_mw", scenario.heat_loads, scenario.units_of(HeatUnit), 0.0),
        ("power", "p_mw", scenario.power_loads, scenario.units_of(PowerUnit), -sum(min(t.p_min_mw, 0) for t in ties)),
    ):
        if not loads:
            continue
        peak_mw = float(_total([profiles[f"{load.name}.{key}"] for load in loads], clock)[0].max())
        most_mw = {unit.name: _most_mw(unit, key, clock) for unit in units}
        capacity_mw = sum(most_mw.values())
        # A tie-line's limit is often a mere large number, and so is no sign of the town's size.
        own_mw = sum(mw for name, mw in most_mw.items() if name not in {tie.name for tie in ties} and math.isfinite(mw))
        peak, hint = f"the demand for {what} peaks at {number(peak_mw)} MW", "check the unit of the profiles and limits"
        if peak_mw > _SHORT_FACTOR * capacity_mw:
            yield f"{peak}, but the units give at most {number(capacity_mw)} MW; {hint}"
        elif peak_mw > 0 and own_mw > _AMPLE_FACTOR * (peak_mw + export_mw):
            yield f"{peak}, but the units can give {number(own_mw)} MW; {hint}"


def _most_mw(unit: Unit, key: str, clock: Clock) -> float:
    if unit.offer is not None:
        return float(_total([unit.offer], clock)[0].max())
    region = unit.region
    if key == "heat_mw":
        return region.heat_max_mw
    ends_mw = [heat_mw for heat_mw in (region.heat_min_mw, region.heat_max_mw) if math.isfinite(heat_mw)]
    return max(0.0, *(region.p_range_mw(heat_mw)[1] for heat_mw in ends_mw))


def _total(profiles: list[Profile], clock: Clock) -> tuple[Floats, Floats]:
    """Their sum in each of its steps within the run, and the lengths of those steps."""
    scales: dict[int, float] = defaultdict(float)
    for profile in profiles:  # Hundreds of loads may share one array.
        scales[id(profile.values)] += profile.scale
    distinct = {id(p.values): Profile(p.edges_s, p.values, scales[id(p.values)]) for p in profiles}
    stack = ProfileStack(list(distinct.values()))
    edges_s = np.concatenate([[0], stack.breaks_s(0, clock.duration_s), [clock.duration_s]])
    return stack.at(edges_s[:-1]).sum(axis=0), np.diff(edges_s)


def _profile_rows(scenario: Scenario) -> dict[str, list[dict[str, object]]]:
    """A row for each column and use, under a heading for each file and span. Demands that share a column add up."""
    forecasts = {f"forecast of {key}": profile for key, profile in scenario.forecast.profiles.items()}
    sharing: dict[tuple[int, str, bool], dict[str, ReadProfile]] = defaultdict(dict)
    for key, profile in (scenario.profiles() | forecasts).items():
        if isinstance(profile, ReadProfile):
            sharing[id(profile.values), key.rpartition(".")[2], key in forecasts][key] = profile
    rows = defaultdict(list)
    for (_, quantity, _), members in sharing.items():
        key, first = next(iter(members.items()))
        adds_up = len(members) > 1 and quantity.endswith(("_mw", "_kg_per_s"))
        values, lengths_s = _total([*members.values()] if adds_up else [first], scenario.time)
        others = f" and {len(members) - 1:,} more" if len(members) > 1 else ""
        reading, measure = first.reading, key_measure(key)
        filled = f", {count(reading.filled_steps, 'gap')} filled" if reading.filled_steps else ""
        rows[_heading(first, scenario.time)].append(
            {"profile": key + others + ", in sum" * adds_up, "column": reading.column, "read as": reading.unit + filled}
            | {"least": values.min(), "mean": np.average(values, weights=lengths_s), "most": values.max()}
            | {"unit": measure.symbol if measure and measure.quantity != "ratio" else ""}
        )
    return rows


def _heading(profile: ReadProfile, clock: Clock) -> str:
    steps_s = np.diff(profile.edges_s)
    shortest, longest = length(float(steps_s.min())), length(float(steps_s.max()))
    step = shortest if shortest == longest else f"{shortest} to {longest}"
    span = f"{clock.label(profile.edges_s[0])} to {clock.label(profile.end_s)} {clock.timezone}"
    return f"{profile.reading.file}: {span}, in steps of {step}; times read as {profile.reading.zone}"
