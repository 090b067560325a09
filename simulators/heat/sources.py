"""Sources that heat water of their own at a node, with the tanks in their streams."""

from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank
from cogenloop.simulators.heat.feeds import flows_kg_per_s
from cogenloop.simulators.heat.gauges import HEAT_MW, KG_PER_S
from cogenloop.simulators.heat.headers import HEADER, Headers
from cogenloop.simulators.heat.steps import FLOW_KG_PER_S, LEAST_KG_K_PER_S, MOST_KG_K_PER_S, TARGET_C, Outcome
from cogenloop.simulators.heat.tanks import TANK
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace

_TAKEN = ("supply_c", "available", "on", "flow_kg_per_s", "heat_mw")


class Sources:
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.heat is not None
        sources, tanks = scenario.sources, scenario.units_of(HeatTank)
        self._names, self._mw_per_kg_per_s_k = [x.name for x in sources], scenario.heat.water.mw_per_kg_per_s_k
        self.profiles = [x.supply_setpoint_c or Profile.constant(x.start_supply_c) for x in sources]
        self.profiles += [source.flow_kg_per_s for source in sources]
        self.keys = [f"{name}.{quantity}" for quantity in _TAKEN for name in self._names]
        self.keys += [f"{tank.name}.heat_mw" for tank in tanks]
        self.columns, self.tanks = ["heat_supplied_mw", "heat_loss_mw"], list[str]()
        self.headers = Headers(np.zeros(0, HEADER), np.zeros(0, TANK), self._mw_per_kg_per_s_k)
        self.readings: dict[str, float] = {}
        self.real_heat: Trace = []
        self._follows_heat = np.array([source.follows == "heat" for source in sources])
        self._followers = {f"{x.name}.heat_mw": k for k, x in enumerate(sources) if x.follows == "temperature"}
        in_stream = [[tank.source == name for name in self._names] for tank in tanks]
        self._streams = np.array([*np.diag(self._follows_heat), *in_stream], float)
        self._heat_max_mw = np.array([source.region.heat_max_mw for source in sources])
        self._least = np.array([source.flow_min_kg_per_s or 0.0 for source in sources])
        self._most = np.array([source.flow_max_kg_per_s or np.inf for source in sources])

    def _fed_mw(self, fed: Floats) -> Floats:
        """By source, what it and its tanks put into the water; for one that follows temperature, the tanks' part."""
        heat_mw = fed[:, -len(self._streams) :]
        fed_mw: Floats = np.where(np.isnan(heat_mw), 0.0, heat_mw) @ self._streams
        return fed_mw

    def ask(self, profiles: Floats, fed: Floats, setpoints: Floats) -> tuple[Floats, Ints]:
        count, fed_mw = len(self._names), self._fed_mw(fed)
        supply_c, available, on, commanded = (fed[:, k * count : (k + 1) * count] for k in range(4))
        least_mw = most_mw = fed_mw
        if self._followers:
            # A temperature is held whatever heat that takes, unless the source is derated.
            fixed = self._follows_heat | (available == 0) | (on == 0)
            spare_mw = np.where(available < 1, self._heat_max_mw * np.where(fixed, 1.0, available), np.inf)
            least_mw, most_mw = np.where(fixed, fed_mw, -np.inf), np.where(fixed, fed_mw, fed_mw + spare_mw)
            setpoints[..., TARGET_C] = np.where(np.isnan(supply_c), profiles[:, :count], supply_c)
        setpoints[..., LEAST_KG_K_PER_S] = least_mw / self._mw_per_kg_per_s_k
        setpoints[..., MOST_KG_K_PER_S] = most_mw / self._mw_per_kg_per_s_k
        setpoints[..., FLOW_KG_PER_S] = flows_kg_per_s(profiles[:, count:], commanded, self._least, self._most)
        return np.empty((len(fed), 0, 2)), np.empty((len(fed), 0), np.int64)

    def account(
        self, edges_s: Floats, profiles: Floats, fed: Floats, outcome: Outcome, gauges: Floats, recording: Recording
    ) -> list[Floats]:
        count, fed_mw = len(self._names), self._fed_mw(fed)
        heat_mw, flowing = gauges[:, HEAT_MW, :count], gauges[:, KG_PER_S, :count] > 0
        # Heat that no water takes away still burns its fuel, and is lost on the spot.
        lost_mw = np.where(flowing, 0.0, fed_mw)
        recording.watch(self._names, "no_flow", "MW", edges_s, fed_mw, 0 * lost_mw, np.abs(lost_mw))
        if self._followers:
            own_mw = np.where(flowing, heat_mw - fed_mw, 0.0)[:, list(self._followers.values())]
            self.real_heat = [
                (time_s, dict(zip(self._followers, row, strict=True)))
                for time_s, row in zip(edges_s.tolist(), own_mw.tolist(), strict=False)
            ]
        return [(heat_mw + lost_mw).sum(axis=1, keepdims=True), lost_mw.sum(axis=1, keepdims=True)]

    def save_state(self) -> dict[str, Any]:
        return {}

    def load_state(self, state: dict[str, Any]) -> None:
        """They have no memory."""
