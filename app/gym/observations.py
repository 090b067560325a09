"""From measurements and a forecast to one vector of numbers near -1 to 1."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cogenloop.domain.clock import Clock
from cogenloop.domain.control import Observation
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.fields import DAY_S, HOUR_S, format_duration, parse_duration
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, Store
from cogenloop.gym.scales import USUAL_SUPPLY_C, Scales, Span

BOUND = 10.0
"""No entry is beyond this, in either direction."""

_USUAL_LEADS_S = tuple(hours * HOUR_S for hours in (1, 2, 4, 8, 16, 24))
_RETURN_C, _AIR_C, _COP, _SHARE = Span(20, 80), Span(-20, 40), Span(0, 8), Span(0, 1)
_PER_HUNDRED = Span(-100, 100)


class Observations:
    """The clock, then the measurements, then each forecast as means between successive lead times."""

    def __init__(self, system: Scenario, scales: Scales, leads: Sequence[str] | None = None) -> None:
        self._edges_s = _lead_edges_s(system, leads)
        self._set_clock(system.time)
        self._measured = dict(_measured(system, scales))
        forecasts = list(_forecasts(system, scales))
        self._profiles = [key for _, keys, _ in forecasts for key in keys]
        self._firsts = np.cumsum([0, *(len(keys) for _, keys, _ in forecasts)])[:-1]
        ends = [format_duration(end_s) for end_s in self._edges_s[1:]]
        spans = dict.fromkeys(("day_sine", "day_cosine"), Span(-1, 1)) | {"heat_step_elapsed": _SHARE} | self._measured
        spans |= {f"{name}@{end}": span for name, _, span in forecasts for end in ends}
        self.keys = list(spans)
        lows, highs = np.array(list(spans.values()), float).T
        self._middles, self._reaches = (lows + highs) / 2, np.where(highs > lows, (highs - lows) / 2, 1.0)
        self._compressed = np.flatnonzero([span is _PER_HUNDRED for span in spans.values()])
        # Once its minimum times are over, it no longer matters how long ago a unit switched.
        self._highest = np.array([1.0 if key.endswith(".switched_s") else BOUND for key in spans])

    def _set_clock(self, clock: Clock) -> None:
        origin = clock.origin
        self._clock, self._start_of_day_s = clock, origin.hour * HOUR_S + origin.minute * 60 + origin.second

    def vector(self, observation: Observation, forecast: Forecast) -> NDArray[np.float32]:
        """What has not been measured yet reads as 0 before it is scaled."""
        if observation.system.time is not self._clock:  # An episode may have a start of its own.
            self._set_clock(observation.system.time)
        time_s, measured, heat_step_s = observation.time_s, observation.measured, self._clock.heat_step_s
        angle = 2 * math.pi * (self._start_of_day_s + time_s) / DAY_S
        now = [math.sin(angle), math.cos(angle), time_s % heat_step_s / heat_step_s]
        now += [measured.get(key, 0.0) for key in self._measured]
        values = np.array(now)
        if self._profiles and len(self._edges_s) > 1:
            expected = np.add.reduceat(forecast.means(self._profiles, time_s + self._edges_s), self._firsts)
            values = np.concatenate([values, expected.ravel()])
        values = (values - self._middles) / self._reaches
        values[self._compressed] = np.arcsinh(values[self._compressed])
        return np.asarray(np.fmin(np.fmax(values, -BOUND), self._highest), np.float32)


def _lead_edges_s(system: Scenario, leads: Sequence[str] | None) -> NDArray[np.float64]:
    if leads is None:
        return np.unique([0.0, system.time.electric_step_s, *_USUAL_LEADS_S])
    try:
        edges_s = [0, *map(parse_duration, [leads] if isinstance(leads, str) else leads)]
    except ValueError as error:
        raise InputError(Fault(str(error), place="leads")) from None
    if any(early_s >= late_s for early_s, late_s in pairwise(edges_s)):
        raise InputError(Fault("each must be longer than the one before, as in ['1h', '6h']", place="leads"))
    return np.array(edges_s, float)


def _measured(system: Scenario, scales: Scales) -> Iterator[tuple[str, Span]]:
    for unit in system.units:
        for quantity in unit.quantities:
            low_mw, high_mw = scales.power(unit) if quantity == "p_mw" else scales.heat(unit)
            yield f"{unit.name}.{quantity}", Span(min(low_mw, 0.0), max(high_mw, 0.0))
        yield f"{unit.name}.available", _SHARE
        if commitment := unit.commitment:
            yield f"{unit.name}.on", _SHARE
            yield f"{unit.name}.switched_s", Span(0, max(commitment.min_up_s, commitment.min_down_s, HOUR_S))
    for store in system.units_of(Store):
        yield f"{store.name}.stored_mwh", Span(0, store.capacity_mwh)
        if isinstance(store, HeatTank) and store.is_stratified:
            yield f"{store.name}.top_c", Span(store.cold_c or 0.0, store.hot_c or 0.0)
    for element in system.exchangers:
        yield f"{element.name}.supply_c", Span(*USUAL_SUPPLY_C)
        yield f"{element.name}.return_c", _RETURN_C
    for feed in system.feeds:
        yield f"{feed.name}.flow_kg_per_s", _PER_HUNDRED
    for line in system.lines:
        limit_mw = line.limit_mw or scales.power_mw
        yield f"{line.name}.flow_mw", Span(-limit_mw, limit_mw)
        yield f"{line.name}.in_service", _SHARE


def _forecasts(system: Scenario, scales: Scales) -> Iterator[tuple[str, list[str], Span]]:
    """A name, the profiles that it sums, and its span: the two total demands, and every other profile that varies."""
    demands = {
        "heat_demand_mw": ([f"{load.name}.heat_mw" for load in system.heat_loads], Span(0, scales.heat_mw)),
        "power_demand_mw": ([f"{load.name}.p_mw" for load in system.power_loads], Span(0, scales.power_mw)),
    }
    yield from ((name, keys, span) for name, (keys, span) in demands.items() if keys)
    loads = {load.name for load in system.heat_loads} | {load.name for load in system.power_loads}
    by_ending = {
        "supply_setpoint_c": Span(*USUAL_SUPPLY_C),
        "_c": _AIR_C,
        ".cop": _COP,
        ".availability": _SHARE,
        "_mw": Span(0, scales.power_mw),
    }
    offers = {f"{unit.name}.available_mw" for unit in system.units if unit.quantities == ("heat_mw",)}
    for key, profile in system.profiles().items():
        if not profile.is_constant and key.rpartition(".")[0] not in loads:
            span = next((span for ending, span in by_ending.items() if key.endswith(ending)), _PER_HUNDRED)
            yield key, [key], Span(0, scales.heat_mw) if key in offers else span
