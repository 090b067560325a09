"""Sources that follow a temperature. Their heat is known only once the water has moved; power and cost follow it."""

from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatSource, PowerUnit
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace, sample


def followers_of(scenario: Scenario) -> list[HeatSource]:
    return [source for source in scenario.sources if source.follows == "temperature"]


class Followers:
    def __init__(self, scenario: Scenario) -> None:
        self._sources = followers_of(scenario)
        self._keys = [
            f"{source.name}.{quantity}"
            for source in self._sources
            for quantity in (("heat_mw", "p_mw") if isinstance(source, PowerUnit) else ("heat_mw",))
        ]
        self.recording, self.now_s = Recording([*self._keys, "cost_per_h"]), 0
        self.outputs: Trace = []
        initial = {
            f"{source.name}.{quantity}": getattr(source, f"initial_{quantity}", None)
            for source in self._sources
            for quantity in ("heat_mw", "p_mw")
        }
        self.readings: dict[str, float] = {key: value for key, value in initial.items() if value is not None}

    def advance(self, end_s: int, set_points: Trace, real_heat: Trace) -> None:
        edges_s = np.array([*(time_s for time_s, _ in real_heat), end_s], float)
        starts_s, columns, cost_per_h = edges_s[:-1], [], np.zeros(len(real_heat))
        for source in self._sources:
            (heat_mw,) = sample(real_heat, [f"{source.name}.heat_mw"], starts_s).T
            set_mw, available = sample(set_points, [f"{source.name}.set_p_mw", f"{source.name}.available"], starts_s).T
            p_mw = self._settle(source, edges_s, heat_mw, set_mw, available)
            columns += [heat_mw, p_mw] if isinstance(source, PowerUnit) else [heat_mw]
            # Cooling the water earns no fuel back.
            cost_per_h += (source.cost.fixed + source.cost.running_per_h(p_mw, heat_mw.clip(0))) * (available > 0)
        table = np.column_stack(columns)
        self.recording.enter(starts_s, np.column_stack([table, cost_per_h]))
        rows = zip(starts_s.tolist(), table.tolist(), strict=True)
        self.outputs += [(time_s, dict(zip(self._keys, row, strict=True))) for time_s, row in rows]
        self.now_s, self.readings = end_s, self.outputs[-1][1]

    def _settle(
        self, source: HeatSource, edges_s: Floats, heat_mw: Floats, set_mw: Floats, available: Floats
    ) -> Floats:
        """The power at the real heat. Whatever passes a limit goes on record."""
        regions = {share: source.region.derated(share) for share in set(available.tolist())}
        wanted_mw = np.nan_to_num(set_mw, nan=getattr(source, "initial_p_mw", None) or 0.0)
        steps = zip(map(regions.__getitem__, available.tolist()), wanted_mw.tolist(), heat_mw.tolist(), strict=True)
        table = np.array([(region.clip_p(p, heat), region.clip_heat(heat), heat) for region, p, heat in steps])
        p_mw, within_mw, real_mw = np.hsplit(table, 3)
        for limit, excess_mw in (("heat_min_mw", within_mw - real_mw), ("heat_max_mw", real_mw - within_mw)):
            self.recording.watch([source.name], limit, "MW", edges_s, within_mw, real_mw, excess_mw)
        self.recording.watch(
            [source.name], "region", "MW", edges_s, set_mw[:, None], p_mw, np.abs(p_mw - set_mw[:, None])
        )
        return p_mw[:, 0]

    def save_state(self) -> dict[str, Any]:
        return {"now_s": self.now_s, "readings": self.readings}

    def load_state(self, state: dict[str, Any]) -> None:
        self.now_s, self.readings = state["now_s"], state["readings"]
