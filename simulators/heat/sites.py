"""Sites: what their units give, and the tanks and boilers whose heat the water settles.

Those are the balancing site's tanks and backup boilers, which local control moves from minute to minute, and
stratified tanks anywhere. Their real heat and its cost are recorded here.
"""

from typing import Any

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank, HeatUnit
from cogenloop.simulators.costs import RunningCosts
from cogenloop.simulators.heat.fuels import FuelFactors
from cogenloop.simulators.heat.headers import HEADER, Headers
from cogenloop.simulators.heat.pumping import bypassed_sites
from cogenloop.simulators.heat.steps import DOWN, FLOW_KG_PER_S, LEAST_KG_K_PER_S, TARGET_C, UP, Outcome
from cogenloop.simulators.heat.tanks import tank_records, thermometers
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace

_SAVED_OF_SITES = ("held_c", "spare_mwh", "fed_kg_per_s", "usual_return_c")
_SAVED_OF_TANKS = ("stored_mwh", "count", "layers")


class Sites:
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.heat is not None
        assert scenario.balancing_site is not None
        sites, balancing = scenario.sites, scenario.balancing_site.name
        self._names = [site.name for site in sites]
        tanks = [tank for tank in scenario.units_of(HeatTank) if tank.site == balancing or tank.is_stratified]
        moved = [*tanks, *scenario.backup]
        others = [unit for unit in scenario.units_of(HeatUnit) if unit not in moved]
        self._costs, self._fuels = [RunningCosts(unit, scenario) for unit in moved], FuelFactors(scenario)
        self._moved, self.tanks = [unit.name for unit in moved], [tank.name for tank in tanks]
        self._stratified = [number for number, tank in enumerate(tanks) if tank.is_stratified]
        self._commanded = [number for number, tank in enumerate(tanks) if tank.site != balancing]

        self.profiles = [site.supply_setpoint_c or Profile.constant(site.start_supply_c) for site in sites]
        self._prices: list[range] = []
        """By moved unit: the places of its prices among the profiles."""
        for costs in self._costs:
            self._prices.append(range(len(self.profiles), len(self.profiles) + len(costs.profiles)))
            self.profiles += costs.profiles
        self.profiles += self._fuels.profiles
        self.keys = [f"{name}.supply_c" for name in self._names]
        self.keys += [f"{name}.{quantity}" for quantity in ("available", "on") for name in self._moved]
        self.keys += [*(f"{unit.name}.heat_mw" for unit in (*moved, *others)), *self._fuels.keys]
        self.columns = [f"{name}.heat_mw" for name in (*self._names, *self._moved)]
        self.columns += [f"{self.tanks[number]}.top_c" for number in self._stratified]
        self.columns += ["heat_supplied_mw", "dumped_heat_mw", "backup_heat_mw", *self._fuels.columns]
        self.real_heat: Trace = []

        self._at_site = np.array([[x.site == name for name in self._names] for x in (*moved, *others)], float)
        self._low_mw = np.array([unit.region.heat_min_mw for unit in moved])
        self._high_mw = np.array([unit.region.heat_max_mw for unit in moved])
        self._cooler_mw = np.array([site.cooler_mw for site in sites])
        self._most_kg_per_s = np.array([site.flow_max_kg_per_s or np.inf for site in sites])
        self.headers = Headers(
            _header_records(scenario), tank_records(tanks, self._names), scenario.heat.water.mw_per_kg_per_s_k
        )
        for tank, record in zip(tanks, self.headers.tanks, strict=True):
            if scenario.past and tank.is_stratified and tank.name in scenario.past.tank_bottom_c:
                _lay_on(record, tank, scenario.past.tank_bottom_c[tank.name])
        self.readings = self._tank_readings()
        for unit in moved:
            off = unit.commitment and not unit.commitment.initially_on
            if off or unit.initial_heat_mw is not None:
                self.readings[f"{unit.name}.heat_mw"] = 0.0 if off else unit.initial_heat_mw or 0.0

    def _tank_readings(self) -> dict[str, float]:
        readings = {}
        for name, tank in zip(self.tanks, self.headers.tanks, strict=True):
            readings[f"{name}.stored_mwh"] = float(tank["stored_mwh"])
            if tank["count"]:
                keys = (f"{name}.{quantity}" for quantity in ("top_c", "usable_mwh", "usable_c"))
                readings |= dict(zip(keys, thermometers(tank), strict=True))
        return readings

    def _units(self, fed: Floats) -> tuple[Floats, Floats, Floats]:
        """By site, the heat that is set without the tanks'; by moved unit, the share that runs and the heat as set."""
        sites, moved, tanks = len(self._names), len(self._moved), len(self.tanks)
        states = np.fmin(fed[:, sites : sites + 2 * moved], 1.0)
        heat_mw = fed[:, sites + 2 * moved :][:, : len(self._at_site)]
        heat_mw = np.where(np.isnan(heat_mw), 0.0, heat_mw)
        return heat_mw[:, tanks:] @ self._at_site[tanks:], states[:, :moved] * states[:, moved:], heat_mw[:, :moved]

    def ask(self, profiles: Floats, fed: Floats, setpoints: Floats) -> tuple[Floats, Ints]:
        count, tanks, (units_mw, running, set_mw) = len(self._names), len(self.tanks), self._units(fed)
        setpoints[..., TARGET_C] = np.where(np.isnan(fed[:, :count]), profiles[:, :count], fed[:, :count])
        setpoints[..., LEAST_KG_K_PER_S] = units_mw / self.headers.mw_per_kg_per_s_k
        setpoints[..., FLOW_KG_PER_S] = self._most_kg_per_s
        room_mw = np.empty((*running.shape, 2))
        room_mw[..., DOWN], room_mw[..., UP] = (
            -self._low_mw * running,
            np.where(running > 0, self._high_mw, 0.0) * running,
        )
        room_mw[:, tanks:] += set_mw[:, tanks:, None] * [1, -1]
        if self._commanded:
            room_mw[:, self._commanded] = set_mw[:, self._commanded, None] * [-1, 1]
        prices = np.empty((len(fed), len(self._costs)))
        for number, costs in enumerate(self._costs):
            prices[:, number] = costs.per_mwh_heat([profiles[:, place] for place in self._prices[number]])
        return np.maximum(room_mw, 0.0), tanks + prices[:, tanks:].argsort(axis=1, kind="stable")

    def account(
        self, edges_s: Floats, profiles: Floats, fed: Floats, outcome: Outcome, gauges: Floats, recording: Recording
    ) -> list[Floats]:
        tanks, (units_mw, running, set_mw) = len(self.tanks), self._units(fed)
        dumped_mw, real_mw = outcome.dumped_mw, outcome.moved_mw.copy()
        real_mw[:, tanks:] += set_mw[:, tanks:]
        given_mw = units_mw - dumped_mw + outcome.moved_mw @ self._at_site[: len(self._moved)]
        recording.watch(
            self._names, "cooler_mw", "MW", edges_s, self._cooler_mw, dumped_mw, dumped_mw - self._cooler_mw
        )
        if self._commanded:
            names, asked_mw, gave_mw = (np.take(x, self._commanded, axis=-1) for x in (self.tanks, set_mw, real_mw))
            recording.watch(names.tolist(), "storage", "MW", edges_s, asked_mw, gave_mw, np.abs(gave_mw - asked_mw))
        totals = [x.sum(axis=1) for x in (given_mw, dumped_mw, np.maximum(outcome.moved_mw[:, tanks:], 0.0))]
        rates = self._fuels.extra_rates(
            profiles[:, len(self.profiles) - len(self._fuels.profiles) :],
            fed[:, len(self.keys) - len(self._fuels.keys) :],
            dict(zip(self._moved, real_mw.T, strict=True)),
            gauges,
        )
        for number, costs in enumerate(self._costs):
            prices = [profiles[:, place] for place in self._prices[number]]
            rates += costs.with_quotas(costs.rates(prices, running[:, number] > 0, 0.0, real_mw[:, number]))
        self.readings = {f"{name}.heat_mw": mw for name, mw in zip(self._moved, real_mw[-1].tolist(), strict=True)}
        self.readings |= self._tank_readings()
        return [given_mw, real_mw, outcome.top_c[:, self._stratified], np.array([*totals, *rates]).T]

    def save_state(self) -> dict[str, Any]:
        state = {name: self.headers.sites[name].copy() for name in _SAVED_OF_SITES}
        return state | {name: self.headers.tanks[name].copy() for name in _SAVED_OF_TANKS} | {"readings": self.readings}

    def load_state(self, state: dict[str, Any]) -> None:
        """What a checkpoint of 0.1 lacks is about bypasses and layers, which its scenario cannot have."""
        for records, names in ((self.headers.sites, _SAVED_OF_SITES), (self.headers.tanks, _SAVED_OF_TANKS)):
            for name in state.keys() & names:
                records[name] = state[name]
        self.readings = state["readings"]


def _lay_on(record: Any, tank: HeatTank, bottom_c: float) -> None:
    """Share the tank's content between its hot water and water at `bottom_c`, if there are such shares."""
    top_c, mean_c = tank.initial_c or record["hot_c"], record["cold_c"] + tank.start_mwh / tank.mwh_per_k
    if bottom_c < mean_c - 1e-6 and mean_c < top_c - 1e-6:
        hot = tank.mwh_per_k * (mean_c - bottom_c) / (top_c - bottom_c)
        record["count"], record["layers"][:2] = 2, [(tank.mwh_per_k - hot, bottom_c), (hot, top_c)]


def _header_records(scenario: Scenario) -> Any:
    records = np.zeros(len(scenario.sites), HEADER)
    for record, site in zip(records, scenario.sites, strict=True):
        record["bypass"], record["keep_warm_kg_per_s"] = -1, site.keep_warm_kg_per_s
        record["least_c"], record["ramp_k_per_s"] = (
            site.header_at(-np.inf),
            (site.supply_ramp_k_per_h or np.inf) / HOUR_S,
        )
        record["held_c"] = record["usual_return_c"] = site.start_supply_c
        record["units_mw"] = sum(_heat_before_mw(unit, scenario) for unit in scenario.units_at(site))
    bypassed = bypassed_sites(scenario)
    records["bypass"][bypassed] = len(scenario.exchangers) + np.arange(len(bypassed))
    return records


def _heat_before_mw(unit: HeatUnit, scenario: Scenario) -> float:
    """Its stated initial output; else what is on offer over the first heat step, as the demand is taken."""
    if unit.commitment and not unit.commitment.initially_on:
        return 0.0
    if unit.initial_heat_mw is not None:
        return unit.initial_heat_mw
    return max(unit.offer.mean(0, scenario.time.heat_step_s), 0.0) if unit.offer else 0.0
