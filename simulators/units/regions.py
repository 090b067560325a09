"""Where a unit can operate at present: its modes, as far as it is available, and at its present COP."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from cogenloop.domain.features import VaryingCop
from cogenloop.domain.region import Region
from cogenloop.domain.units import Unit
from cogenloop.simulators.recording import NOISE


def nearest_mode(modes: Sequence[Region], heat_mw: float, p_mw: float) -> Region:
    """The one nearest to a point, heat first."""
    if len(modes) == 1:
        return modes[0]
    heat_gaps_mw = [abs(mode.clip_heat(heat_mw) - heat_mw) for mode in modes]
    nearest = (mode for mode, gap_mw in zip(modes, heat_gaps_mw, strict=True) if gap_mw <= min(heat_gaps_mw) + NOISE)
    return min(nearest, key=lambda mode: abs(mode.clip_p(p_mw, heat_mw) - p_mw))


def reserve_mw(modes: Sequence[Region], heat_mw: float, p_mw: float) -> float:
    """How much more power any mode can give at this heat."""
    fitting = (mode for mode in modes if abs(mode.clip_heat(heat_mw) - heat_mw) <= NOISE)
    return max([0.0, *(mode.p_range_mw(heat_mw)[1] - p_mw for mode in fitting)])


def present_modes(unit: Unit, available: float, p_per_heat: float) -> list[Region]:
    """`p_per_heat` is that of a varying COP, and else NaN."""
    if math.isnan(p_per_heat):
        return [mode.derated(available) for mode in unit.mode_regions]
    whole = unit.region
    return [Region.of_heat(whole.heat_min_mw, whole.heat_max_mw, p_per_heat).derated(available)]


class SteppedCop:
    """A varying COP, fixed for each electric step: at the mean of its profile, and the header expected half-way."""

    def __init__(self, cop: VaryingCop, step_s: int, header_c: Callable[[float], float] | None) -> None:
        self._cop, self._step_s, self._header_c = cop, step_s, header_c
        self._p_per_heat, self.until_s = math.nan, 0.0

    def p_per_heat(self, now_s: float) -> float:
        if now_s >= self.until_s:
            start_s = now_s - now_s % self._step_s
            self.until_s, profile = start_s + self._step_s, self._cop.profile
            changes = profile.next_edge_s(start_s) < self.until_s
            value = profile.mean(start_s, self.until_s) if changes else profile.at(start_s)
            header_c = self._header_c(start_s + self._step_s / 2) if self._header_c else math.nan
            self._p_per_heat = float(self._cop.p_per_heat(value, header_c))
        return self._p_per_heat

    def save_state(self) -> dict[str, Any]:
        return {"p_per_heat": self._p_per_heat, "until_s": self.until_s}

    def load_state(self, state: dict[str, Any]) -> None:
        self._p_per_heat, self.until_s = state["p_per_heat"], state["until_s"]
