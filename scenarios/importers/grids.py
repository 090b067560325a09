"""What the importers of grids share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from cogenloop.scenarios.importers.draft import Draft, Element

_ASSUMED_COST_PER_MWH = 30.0
UNREACHED_LINES = "Dropped lines that are cut off from the main network"


def add_line(draft: Draft, name: str, ends: tuple[str, str], x_pu: float, **keys: Any) -> None:
    if abs(x_pu) < 1e-9:
        draft.joints.append(ends)
        draft.note("Joined the buses of lines without reactance", 1)
        return
    if keys["r_pu"] < 0:
        keys["r_pu"] = 0.0
        draft.note("Assumed no resistance where it was negative", 1)
    if not 0 < (keys.get("limit_mw") or 0) < 1e9:
        keys["limit_mw"] = None
    draft.links.append({"name": name, "from": ends[0], "to": ends[1], "x_pu": x_pu, **keys})


def add_load(draft: Draft, name: str, bus: str, p_mw: float, q_mvar: float = 0.0) -> None:
    is_lagging = p_mw > 0 and q_mvar > 0
    draft.note("Dropped reactive loads that are leading or have no active part", bool(q_mvar) and not is_lagging)
    if p_mw:
        power_factor = p_mw / math.hypot(p_mw, q_mvar) if is_lagging else None
        draft.loads.append({"name": name, "bus": bus, "p_mw": p_mw, "power_factor": power_factor})


def add_generator(draft: Draft, name: str, bus: str, range_mw: tuple[float, float], cost: Element | None) -> None:
    if range_mw == (0, 0):
        draft.note("Dropped generators that give no active power", 1)
        return
    if cost is None:
        cost = {"p": _ASSUMED_COST_PER_MWH}
        draft.note(f"Assumed {_ASSUMED_COST_PER_MWH:g} per MWh for generators without a cost", 1)
    p_min_mw, p_max_mw = max(range_mw[0], -1e6), range_mw[1] if range_mw[1] < 1e9 else None
    limits = {"p_min_mw": p_min_mw or None, "p_max_mw": p_max_mw}
    draft.units.append({"name": name, "kind": "generator", "bus": bus, **limits, "cost": cost})


def polynomial_cost(draft: Draft, rising: Sequence[float], range_mw: tuple[float, float]) -> Element:
    """The cost of coefficients from the constant upwards."""
    fixed, p, pp, *higher = [*rising, 0.0, 0.0, 0.0]
    if pp >= 0 and not any(higher):
        return {"fixed": fixed or None, "p": p or None, "pp": pp or None}
    outputs_mw = np.linspace(max(range_mw[0], -1e6), min(range_mw[1], 1e6), 21)
    with np.errstate(all="ignore"):
        return fitted_cost(draft, outputs_mw.tolist(), np.polyval(rising[::-1], outputs_mw).tolist())


def fitted_cost(draft: Draft, outputs_mw: Sequence[float], costs_per_h: Sequence[float]) -> Element:
    """The convex quadratic, or for two points the line, nearest to the points."""
    if not outputs_mw or not np.all(np.abs([outputs_mw, costs_per_h]) < 1e15):
        raise OverflowError
    terms = min(len(set(outputs_mw)), 3)
    powers = np.vander(outputs_mw, terms, increasing=True)
    fit = lsq_linear(powers, costs_per_h, ([-np.inf, -np.inf, 0.0][:terms], np.inf), method="bvls")
    draft.note("Fitted convex quadratics to costs of another form", terms > 2)
    return {key: round(float(value), 9) or None for key, value in zip(("fixed", "p", "pp"), fit.x, strict=False)}
