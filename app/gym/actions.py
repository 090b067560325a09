"""From an action, with each entry between -1 and 1, to the plant's commands."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cogenloop.domain.control import command_keys
from cogenloop.domain.errors import Fault, InputError, suggest
from cogenloop.domain.region import Region
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, HeatUnit, PowerUnit, Unit
from cogenloop.gym.scales import Scales, Span

Choice = Sequence[str] | Mapping[str, tuple[float, float] | None]
"""Keys of commands; or by key, the values for -1 and 1, or None for the usual ones."""

# The state settles whether there is any output, and the heat settles the range of power.
_ORDER = ("on", "heat_mw", "p_mw", "supply_c", "flow_kg_per_s")


class _Entry(NamedTuple):
    place: int
    owner: str
    quantity: str
    step_s: int
    span: Span
    region: Region | None
    """For power whose range depends on the heat."""


class Actions:
    """An entry counts only at the steps at which its command may change, so no command comes within a hold time."""

    def __init__(self, system: Scenario, scales: Scales, chosen: Choice | None = None) -> None:
        chosen = _usual_keys(system) if chosen is None else [chosen] if isinstance(chosen, str) else chosen
        spans = dict(chosen) if isinstance(chosen, Mapping) else dict.fromkeys(chosen)
        if not spans:
            raise InputError(Fault("there is no command for an action to give", place="actions"))
        self.keys = list(spans)
        entries = [_entry(system, scales, place, key, span) for place, (key, span) in enumerate(spans.items())]
        self._entries = sorted(zip(self.keys, entries, strict=True), key=lambda pair: _ORDER.index(pair[1].quantity))

    def commands(self, action: ArrayLike, time_s: int, before: Mapping[str, float]) -> dict[str, float]:
        """All commands in force once the action is taken. Entries beyond -1 and 1 count as those."""
        values, commands = self._checked(action), dict(before)
        for key, (place, owner, quantity, step_s, span, region) in self._entries:
            if time_s % step_s:
                continue
            if quantity == "on":
                commands[key] = float(values[place] > 0)
            elif quantity in ("heat_mw", "p_mw") and commands.get(f"{owner}.on") == 0:
                commands[key] = 0.0
            else:
                if region and (heat_mw := commands.get(f"{owner}.heat_mw")) is not None:
                    span = Span(*region.p_range_mw(heat_mw))
                commands[key] = span.at(min(max(values[place], -1.0), 1.0))
        return commands

    def _checked(self, action: ArrayLike) -> list[float]:
        try:
            values: list[float] = np.asarray(action, float).reshape(len(self.keys)).tolist()
        except (TypeError, ValueError):
            values = [math.nan]
        if any(map(math.isnan, values)):
            cause = f"{action!r:.80} is not {len(self.keys)} numbers, one for each of {', '.join(self.keys)}"
            raise InputError(Fault(cause, place="action"))
        return values


def _usual_keys(system: Scenario) -> list[str]:
    keys = [f"{unit.name}.{quantity}" for unit in system.units for quantity in _free_quantities(system, unit)]
    return keys + [f"{site.name}.supply_c" for site in system.sites if site.supply_setpoint_c is None]


def _free_quantities(system: Scenario, unit: Unit) -> list[str]:
    """Those that nothing else settles. What the weather offers is all taken."""
    site = system.balancing_site
    if unit.offer is not None or (site and isinstance(unit, HeatTank) and unit.site == site.name):
        return []
    free: list[str] = list(unit.quantities)
    if len(free) == 2 and (unit.region.is_line or unit.varying_cop):
        free.remove("p_mw")
    if any(source.name == unit.name and source.follows == "temperature" for source in system.sources):
        free[-1] = "supply_c"
    return ["on", *free] if unit.commitment else free


def _entry(system: Scenario, scales: Scales, place: int, key: str, stated: tuple[float, float] | None) -> _Entry:
    if key not in (known := command_keys(system)):
        hint = suggest(str(key), known) or f"; commands look like '{known[0]}'"
        raise InputError(Fault(f"there is no command '{key}'{hint}", place="actions"))
    owner, _, quantity = key.rpartition(".")
    unit, step_s, span = (
        next((unit for unit in system.units if unit.name == owner), None),
        system.time.heat_step_s,
        None,
    )
    if quantity == "on" and unit:
        step_s, span = system.switch_step_s(unit), Span(0.0, 1.0)
    elif quantity == "p_mw" and isinstance(unit, PowerUnit):
        step_s, span = system.electric_step_s(unit), scales.power(unit)
    elif quantity == "heat_mw" and isinstance(unit, HeatUnit):
        step_s, span = system.heat_step_s(unit), scales.heat(unit)
    elif quantity == "supply_c":
        step_s = system.heat_step_s(unit) if isinstance(unit, HeatUnit) else step_s
        span = scales.supply(next(feed for feed in system.feeds if feed.name == owner))
    if stated is not None or span is None:
        return _Entry(place, owner, quantity, step_s, _stated_span(key, stated), None)
    has_region = unit and quantity == "p_mw" and len(unit.quantities) == 2 and not unit.varying_cop
    return _Entry(place, owner, quantity, step_s, span, unit.region if unit and has_region else None)


def _stated_span(key: str, stated: tuple[float, float] | None) -> Span:
    try:
        low, high = map(float, stated or ())
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low <= high < math.inf:
        raise InputError(Fault(f"give the least and the most of '{key}', as in {{'{key}': (0, 100)}}", place="actions"))
    return Span(low, high)
