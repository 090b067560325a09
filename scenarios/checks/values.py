"""Values are plausible, and lie within their own element's limits."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cogenloop.domain.clock import Clock, check_on_clock
from cogenloop.domain.disturbances import Event
from cogenloop.domain.errors import Fault
from cogenloop.domain.profile import Profile
from cogenloop.domain.settings import ControllerSettings
from cogenloop.domain.units import Unit
from cogenloop.scenarios.yaml.binding import bind
from cogenloop.scenarios.yaml.elements import units_of
from cogenloop.scenarios.yaml.tree import Node


class _Range(NamedTuple):
    low: float
    high: float
    hint: str = ""


# By how a key's path ends; the first that fits holds. They are wide, and catch mostly values in the wrong unit.
_PLAUSIBLE = {
    ".heat_mw": _Range(0, 1e5, "is it in MW?"),
    ".available_mw": _Range(0, 1e6, "is it in MW?"),
    ".availability": _Range(0, 1, "write a share, such as 0.8 for 80%"),
    ".min_mwh": _Range(0, 1e12),
    "_fee_per_mwh": _Range(0, 1e12),
    ".reserve_mw": _Range(0, 1e6, "is it in MW?"),
    ".limit_mw": _Range(0, 1e12),
    "_max_mw": _Range(-1e6, 1e12),
    "_mw": _Range(-1e6, 1e6, "is it in MW?"),
    "_kg_per_s": _Range(0, 1e6, "is it in kg/s?"),
    "_max_c": _Range(-100, 1e4),
    "_min_c": _Range(-1e4, 230, "is it in kelvin?"),
    "_c": _Range(-100, 230, "is it in kelvin?"),
    ".diameter_m": _Range(1e-3, 10, "is it in metres?"),
    ".length_m": _Range(1e-6, 1e6, "is it in metres?"),
    ".roughness_m": _Range(0, 0.02, "is it in metres?"),
    ".steel_thickness_m": _Range(0, 0.1, "is it in metres?"),
    ".casing_thickness_m": _Range(0, 0.1, "is it in metres?"),
    ".insulation_thickness_m": _Range(0, 1, "is it in metres?"),
    ".insulation_w_per_m_k": _Range(1e-3, 5, "is it in W/(m K)?"),
    ".soil_w_per_m_k": _Range(0.05, 20, "is it in W/(m K)?"),
    ".depth_m": _Range(0, 30, "is it in metres?"),
    ".co2_t_per_mwh": _Range(0, 5, "is it in tonnes per MWh?"),
    ".loss_w_per_m_k": _Range(0, 1e4),
    ".density_kg_per_m3": _Range(500, 2000, "is it in kg/m³?"),
    ".heat_capacity_j_per_kg_k": _Range(1000, 1e4, "is it in J/(kg K)?"),
    ".viscosity_pa_s": _Range(1e-6, 0.1, "is it in Pa s?"),
    ".per_supply_k": _Range(-0.1, 0.1, "write a share, such as 0.003 for 0.3% a kelvin"),
    ".per_return_k": _Range(-0.1, 0.1, "write a share, such as 0.003 for 0.3% a kelvin"),
    ".design_delta_k": _Range(0.1, 200),
    ".cop": _Range(0.1, 100, "a COP is the heat for each unit of electricity, such as 3"),
    ".seed": _Range(0, math.inf),
    "": _Range(-1e12, 1e12),
}


def check_values(tree: Node, clock: Clock | None) -> Iterator[Fault]:
    controller = bind(ControllerSettings, tree["controller"], []) or ControllerSettings()
    ahead_s = controller.horizon_s + (controller.outlook_s or 0)
    for section in _sections(tree):
        for key, node in section.entries.items():
            plausible = next(bounds for end, bounds in _PLAUSIBLE.items() if f".{key}".endswith(end))
            yield from _outside(node, plausible, clock, ahead_s, scale=_scale(section, key))
            low, high = section.number(key), section.number(upper := key.replace("_min_", "_max_"))
            if low is not None and high is not None and low > high:
                yield node.fault(f"the minimum, {low:g}, is above {upper}, {high:g}")
    for line in tree["grid"]["lines"].items:
        if (x_pu := line.number("x_pu")) is not None and abs(x_pu) < 1e-9:
            yield line["x_pu"].fault("a line needs a reactance; give a small one, or name both ends as one bus")
    for unit in units_of(tree, Unit):
        yield from _check_own_limits(unit, "unit", clock)
    for site in tree["heat"]["sites"].items:
        yield from _check_own_limits(site, "site", clock)
    for deviation in tree["uncertainty"].entries.values():
        yield from _outside(deviation, _Range(0, 1, "write a share, such as 0.08 for 8%"), clock)
    for event in tree["events"].items:
        yield from _check_event(event, clock)


def _sections(tree: Node) -> Iterator[Node]:
    """Every mapping but those whose keys are the user's: a controller's options, and `uncertainty`."""
    for child in tree.items or (node for key, node in tree.entries.items() if key not in ("options", "uncertainty")):
        yield from _sections(child)
    if tree.entries:
        yield tree


def _scale(section: Node, key: str) -> float:
    scale = section.number("scale") if key in ("p_mw", "heat_mw") else None
    return 1.0 if scale is None else abs(scale)


def _outside(node: Node, bounds: _Range, clock: Clock | None, ahead_s: int = 0, scale: float = 1.0) -> Iterator[Fault]:
    """A profile counts during the run and as far beyond it as a controller looks."""
    value, when = node.value, ""
    if isinstance(value, Profile):
        profile, end_s = value, clock.duration_s + ahead_s if clock else math.inf
        with np.errstate(all="ignore"):
            values = profile.values * profile.scale * scale
        used = (profile.edges_s[1:] > 0) & (profile.edges_s[:-1] < end_s)
        step = np.argmax(used & ~((values >= bounds.low) & (values <= bounds.high)))
        value = values[step] if used[step] else None
        when = f" at {clock.label(max(profile.edges_s[step], 0))}" if clock and not profile.is_constant else ""
    elif not isinstance(value, int | float) or not abs(value) < 1e300 or (value <= 0 and 0 <= bounds.low < 1):
        return  # The models refuse these, and say why.
    if value is None or bounds.low <= value <= bounds.high:
        return
    if value < 0 == bounds.low:
        yield node.fault(f"must not be negative, but is {value:g}{when}")
    else:
        side = f"below {bounds.low:g}" if value < bounds.low else f"above {bounds.high:g}"
        yield node.fault(
            f"{value:g}{when} is {side}" + (f"; {bounds.hint}" if bounds.hint else ", which is not plausible")
        )


def _check_own_limits(node: Node, what: str, clock: Clock | None) -> Iterator[Fault]:
    for keys, low_key, high_key in (
        (("supply_setpoint_c", "initial_supply_c"), "supply_min_c", "supply_max_c"),
        (("initial_mwh", "min_mwh", "final_mwh"), "", "capacity_mwh"),
    ):
        low, high = node.number(low_key), node.number(high_key)
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        for key in keys if low <= high else ():
            yield from _outside(node[key], _Range(low, math.inf, f"that is the {what}'s {low_key}"), clock)
            yield from _outside(node[key], _Range(-math.inf, high, f"that is the {what}'s {high_key}"), clock)


def _check_event(node: Node, clock: Clock | None) -> Iterator[Fault]:
    event = bind(Event, node.holding({"at": node["at"]}), [])
    if clock and event and event.at and not isinstance(event.at, int):
        try:
            check_on_clock(event.at, clock.timezone)
        except ValueError as error:
            yield node["at"].fault(str(error))
