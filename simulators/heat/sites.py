"""Sites: what their units give, and the tanks and backup boilers that local control moves at the balancing one.

Those tanks and boilers follow the water from minute to minute, so their real heat and its cost are recorded here.
"""

from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, HeatUnit
from cogenloop.simulators.costs import RATES, RunningCosts
from cogenloop.simulators.heat.headers import HEADER, TANK, Headers
from cogenloop.simulators.heat.steps import DOWN, FLOW_KG_PER_S, LEAST_KG_K_PER_S, TARGET_C, UP, Outcome
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace

_SAVED = ("held_c", "spare_mwh")


class Sites:
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.heat is not None
        assert scenario.balancing_site is not None
        sites, boilers = scenario.sites, scenario.backup
        self._names, self._balancing = [site.name for site in sites], sites.index(scenario.balancing_site)
        tanks = [tank for tank in scenario.units_of(HeatTank) if tank.site == scenario.balancing_site.name]
        moved = [*tanks, *boilers]
        commanded = [*boilers, *(unit for unit in scenario.units_of(HeatUnit) if unit not in moved)]
        self._costs = [RunningCosts(unit, scenario) for unit in moved]

        self.profiles = [site.supply_setpoint_c or Profile.constant(site.start_supply_c) for site in sites]
        self.profiles += [costs.fuel_price for costs in self._costs]
        self.keys = [f"{name}.supply_c" for name in self._names]
        self.keys += [f"{unit.name}.{quantity}" for quantity in ("available", "on") for unit in moved]
        self.keys += [f"{unit.name}.heat_mw" for unit in commanded]
        self.tanks, self._moved_keys = [tank.name for tank in tanks], [f"{unit.name}.heat_mw" for unit in moved]
        self.columns = [*(f"{name}.heat_mw" for name in self._names), *self._moved_keys]
        self.columns += ["heat_supplied_mw", "dumped_heat_mw", "backup_heat_mw", *(RATES if moved else ())]
        self.real_heat: Trace = []

        self._at_site = np.array([[x.site == name for name in self._names] for x in commanded], float)
        self._at_site = self._at_site.reshape(len(commanded), len(sites))
        self._low_mw = np.array([unit.region.heat_min_mw for unit in moved])
        self._high_mw = np.array([unit.region.heat_max_mw for unit in moved])
        self._cooler_mw = np.array([site.cooler_mw for site in sites])
        self._most_kg_per_s = np.array([site.flow_max_kg_per_s or np.inf for site in sites])

        before_mw = np.array([_heat_before_mw(unit, scenario) for unit in commanded]) @ self._at_site
        headers = [
            ((site.supply_ramp_k_per_h or np.inf) / HOUR_S, site.start_supply_c, 0.0, heat_mw)
            for site, heat_mw in zip(sites, before_mw, strict=True)
        ]
        stores = [
            (x.capacity_mwh, x.charge_efficiency, x.discharge_efficiency, x.loss_per_h, x.start_mwh) for x in tanks
        ]
        self.headers = Headers(np.array(headers, HEADER), np.array(stores, TANK), scenario.heat.water.mw_per_kg_per_s_k)
        self.readings = {f"{tank.name}.stored_mwh": tank.start_mwh for tank in tanks}
        for unit in moved:
            off = unit.commitment and not unit.commitment.initially_on
            if off or unit.initial_heat_mw is not None:
                self.readings[f"{unit.name}.heat_mw"] = 0.0 if off else unit.initial_heat_mw or 0.0

    def _units(self, fed: Floats) -> tuple[Floats, Floats, Floats]:
        """The units' heat by site; and of those that local control moves, the share that runs and the heat as set."""
        sites, moved, tanks = len(self._names), len(self._low_mw), len(self.tanks)
        states, heat_mw = np.fmin(fed[:, sites : sites + 2 * moved], 1.0), fed[:, sites + 2 * moved :]
        heat_mw = np.where(np.isnan(heat_mw), 0.0, heat_mw)
        set_mw = np.zeros((len(fed), moved))
        set_mw[:, tanks:] = heat_mw[:, : moved - tanks]
        return heat_mw @ self._at_site, states[:, :moved] * states[:, moved:], set_mw

    def ask(self, profiles: Floats, fed: Floats, setpoints: Floats) -> tuple[Floats, Ints]:
        count, (units_mw, running, set_mw) = len(self._names), self._units(fed)
        setpoints[..., TARGET_C] = np.where(np.isnan(fed[:, :count]), profiles[:, :count], fed[:, :count])
        setpoints[..., LEAST_KG_K_PER_S] = units_mw / self.headers.mw_per_kg_per_s_k
        setpoints[..., FLOW_KG_PER_S] = self._most_kg_per_s
        room_mw = np.empty((*running.shape, 2))
        room_mw[..., DOWN] = set_mw - self._low_mw * running
        room_mw[..., UP] = np.where(running > 0, self._high_mw, 0.0) * running - set_mw
        prices = np.empty((len(fed), len(self._costs)))
        for number, costs in enumerate(self._costs):
            prices[:, number] = costs.per_mwh_heat(profiles[:, count + number])
        tanks = len(self.tanks)
        return np.maximum(room_mw, 0.0), tanks + prices[:, tanks:].argsort(axis=1, kind="stable")

    def account(
        self, edges_s: Floats, profiles: Floats, fed: Floats, outcome: Outcome, gauges: Floats, recording: Recording
    ) -> list[Floats]:
        count, tanks, (units_mw, running, set_mw) = len(self._names), len(self.tanks), self._units(fed)
        dumped_mw, real_mw = outcome.dumped_mw, set_mw + outcome.moved_mw
        given_mw = units_mw - dumped_mw
        given_mw[:, self._balancing] += outcome.moved_mw.sum(axis=1)
        recording.watch(
            self._names, "cooler_mw", "MW", edges_s, self._cooler_mw, dumped_mw, dumped_mw - self._cooler_mw
        )
        totals = [x.sum(axis=1) for x in (given_mw, dumped_mw, np.maximum(outcome.moved_mw[:, tanks:], 0.0))]
        rates = [
            costs.rates(profiles[:, count + number], running[:, number] > 0, 0.0, real_mw[:, number])
            for number, costs in enumerate(self._costs)
        ]
        totals += [sum(rate) for rate in zip(*rates, strict=True)]
        self.readings = dict(zip(self._moved_keys, real_mw[-1].tolist(), strict=True))
        self.readings |= {
            f"{x}.stored_mwh": mwh for x, mwh in zip(self.tanks, outcome.stored_mwh[-1].tolist(), strict=True)
        }
        return [given_mw, real_mw, np.array(totals).T]

    def save_state(self) -> dict[str, Any]:
        sites = {name: self.headers.sites[name].copy() for name in _SAVED}
        return sites | {"stored_mwh": self.headers.tanks["stored_mwh"].copy(), "readings": self.readings}

    def load_state(self, state: dict[str, Any]) -> None:
        for name in _SAVED:
            self.headers.sites[name] = state[name]
        self.headers.tanks["stored_mwh"], self.readings = state["stored_mwh"], state["readings"]


def _heat_before_mw(unit: HeatUnit, scenario: Scenario) -> float:
    """Its stated initial output; else what is on offer over the first heat step, as the demand is taken."""
    if unit.commitment and not unit.commitment.initially_on:
        return 0.0
    if unit.initial_heat_mw is not None:
        return unit.initial_heat_mw
    return max(unit.offer.mean(0, scenario.time.heat_step_s), 0.0) if unit.offer else 0.0
