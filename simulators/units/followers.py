"""Sources that follow a temperature. Their heat is known only once the water has moved; power and cost follow it."""

import math
from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.region import Region
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource
from cogenloop.simulators.costs import RATES, RunningCosts, quota_columns
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace, network_step_s, sample
from cogenloop.simulators.units.regions import nearest_mode, present_modes, reserve_mw


def followers_of(scenario: Scenario) -> list[HeatSource]:
    return [source for source in scenario.sources if source.follows == "temperature"]


class Followers:
    def __init__(self, scenario: Scenario) -> None:
        self._sources, self._step_s = followers_of(scenario), network_step_s(scenario)
        self._costs = [RunningCosts(source, scenario) for source in self._sources]
        self._keys = [f"{source.name}.{quantity}" for source in self._sources for quantity in source.quantities[::-1]]
        self._reserve_asked = bool(scenario.grid and scenario.grid.reserve_mw)
        self._reserve_keys = [f"{x.name}.reserve_mw" for x in self._sources if x.holds_reserve and self._reserve_asked]
        self._rates = [*RATES, *quota_columns(scenario)]
        self.recording, self.now_s = Recording([*self._keys, *self._rates]), 0
        self.outputs: Trace = []
        initial = {
            f"{source.name}.{quantity}": getattr(source, f"initial_{quantity}")
            for source in self._sources
            for quantity in source.quantities
        }
        self.readings: dict[str, float] = {key: value for key, value in initial.items() if value is not None}

    def advance(self, end_s: int, set_points: Trace, real_heat: Trace) -> None:
        edges_s = np.array([*(time_s for time_s, _ in real_heat), end_s], float)
        starts_s, columns, reserves, rates = edges_s[:-1], [], [], np.zeros((len(self._rates), len(real_heat)))
        for source, costs in zip(self._sources, self._costs, strict=True):
            (heat_mw,) = sample(real_heat, [f"{source.name}.heat_mw"], starts_s).T
            keys = [f"{source.name}.{quantity}" for quantity in ("set_p_mw", "available", "on", "p_per_heat")]
            set_mw, available, on, p_per_heat = sample(set_points, keys, starts_s).T
            available = available * (on != 0)
            p_mw, spare_mw = self._settle(source, edges_s, heat_mw, set_mw, available, p_per_heat)
            columns += [heat_mw, p_mw][: len(source.quantities)]
            reserves += [spare_mw] if source.holds_reserve and self._reserve_asked else []
            prices = [profile.means(edges_s) for profile in costs.profiles]
            # Cooling the water earns no fuel back.
            rates += costs.with_quotas(costs.rates(prices, available > 0, p_mw, heat_mw.clip(0)))
        self.recording.enter(starts_s, np.column_stack([*columns, *rates]))
        keys, rows = self._keys + self._reserve_keys, np.column_stack(columns + reserves).tolist()
        for time_s, row in zip(starts_s.tolist(), rows, strict=True):
            self.outputs.append((time_s, dict(zip(keys, row, strict=True))))
        self.now_s = end_s
        if end_s % self._step_s == 0:
            self.readings = dict(zip(self._keys, rows[-1], strict=False))

    def _settle(
        self,
        source: HeatSource,
        edges_s: Floats,
        heat_mw: Floats,
        set_mw: Floats,
        available: Floats,
        p_per_heat: Floats,
    ) -> tuple[Floats, Floats]:
        """The power and the reserve at the real heat. Whatever passes a limit goes on record."""
        wanted_mw = np.nan_to_num(set_mw, nan=getattr(source, "initial_p_mw", None) or 0.0)
        rows, modes, state = [], list[Region](), b""
        for step, (heat, wanted) in enumerate(zip(heat_mw.tolist(), wanted_mw.tolist(), strict=True)):
            if state != (state := available[step].tobytes() + p_per_heat[step].tobytes()):
                modes = present_modes(source, float(available[step]), float(p_per_heat[step]))
            mode = nearest_mode(modes, heat, wanted)
            p = _power_mw(mode, heat, wanted)
            rows.append((p, mode.clip_heat(heat), heat, reserve_mw(modes, heat, p) if self._reserve_asked else 0.0))
        p_mw, within_mw, real_mw, spare_mw = np.hsplit(np.array(rows), 4)
        for limit, excess_mw in (("heat_min_mw", within_mw - real_mw), ("heat_max_mw", real_mw - within_mw)):
            self.recording.watch([source.name], limit, "MW", edges_s, within_mw, real_mw, excess_mw)
        self.recording.watch(
            [source.name], "region", "MW", edges_s, set_mw[:, None], p_mw, np.abs(p_mw - set_mw[:, None])
        )
        return p_mw[:, 0], spare_mw[:, 0]

    def save_state(self) -> dict[str, Any]:
        return {"now_s": self.now_s, "readings": self.readings}

    def load_state(self, state: dict[str, Any]) -> None:
        self.now_s, self.readings = state["now_s"], state["readings"]


def _power_mw(mode: Region, heat_mw: float, wanted_mw: float) -> float:
    """Where heat alone settles the power, it does so beyond the heat's range too, but the power keeps its sign."""
    within_mw = mode.clip_p(wanted_mw, heat_mw)
    if not mode.is_line:
        return within_mw
    ((slope, intercept_mw),) = mode.floors
    p_mw = slope * max(heat_mw, 0.0) + intercept_mw
    return p_mw if p_mw * math.copysign(1, within_mw or slope) > 0 else 0.0
