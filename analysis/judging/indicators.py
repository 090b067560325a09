"""The indicators of a run, from the rows that the plant recorded."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.episodes import REJECTIONS
from cogenloop.analysis.judging.ideal_tanks import IdealTank
from cogenloop.analysis.judging.prices import Prices
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import Battery, HeatTank, Store, Unit

_SUMMED = (
    *("cost_per_h", "abs_imbalance_mw", "unserved_heat_mw", "violation_k", "line_overload_mw"),
    *("heat_supplied_mw", "heat_delivered_mw", "heat_loss_mw"),
    *("fuel_mw", "co2_t_per_h", "starts_per_h", "backup_heat_mw", "dumped_heat_mw", "settled_mw"),
)


def _offered_mw(unit: Unit, offer: Profile, edges_s: Floats) -> Floats:
    """What planned maintenance takes away is not curtailed."""
    return offer.means(edges_s) * (unit.availability.means(edges_s) if unit.availability else 1.0)


class Tally:
    """Takes the time series block by block, keeping only sums, extremes and the last row."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._integrals: dict[str, float] = {}
        self._last = pd.Series(dtype=float)
        self._worst_violation_k = 0.0
        self._max_supply_c = -math.inf
        self._end_s = 0
        self._ideal_tanks = [IdealTank(scenario, x) for x in scenario.units_of(HeatTank) if not x.is_stratified]

    def add(self, series: pd.DataFrame, end_s: int) -> None:
        """Count rows indexed by seconds; the last of them is a whole step, unless the record ends at `end_s` first."""
        starts_s = series.index.to_numpy(float)
        self._end_s = min(end_s, int(starts_s[-1]) + self._scenario.time.electric_step_s)
        edges_s = np.append(starts_s, self._end_s)
        hours = np.diff(edges_s) / HOUR_S
        for name, rate in self._rates(series, edges_s).items():
            self._integrals[name] = self._integral(name) + float(np.nansum(rate * hours))
        self._worst_violation_k = max(self._worst_violation_k, float(series["worst_violation_k"].max()))
        self._max_supply_c = max(self._max_supply_c, float(series["max_supply_c"].max()))
        for tank in self._ideal_tanks:
            tank.follow(series)
        self._last = series.iloc[-1].copy()

    def indicators(self, episodes: pd.DataFrame, notes: pd.DataFrame, prices: Prices) -> dict[str, Any]:
        heat = self._heat_balance()
        stored_power_mwh = self._content_change_mwh(self._scenario.units_of(Battery))
        cost, imbalance_mwh, unserved_mwh = map(self._integral, ("cost_per_h", "abs_imbalance_mw", "unserved_heat_mw"))
        penalties = prices.imbalance_per_mwh * imbalance_mwh + prices.unserved_heat_per_mwh * unserved_mwh
        stores_mwh = {store.name: self._content_change_mwh([store]) for store in self._scenario.units_of(Store)}
        left = prices.stored_energy_value(float(self._last.get("pipe_heat_change_mwh", 0.0)), stores_mwh)
        noted = notes["kind"].value_counts()
        values = {
            "cost": cost,
            "adjusted_cost": cost + penalties - left,
            "imbalance_mwh": imbalance_mwh,
            "unserved_heat_mwh": unserved_mwh,
            "temperature_violation_kh": self._integral("violation_k"),
            "worst_violation_k": self._worst_violation_k,
            "max_supply_c": self._max_supply_c if self._scenario.heat and self._end_s else None,
            "line_overload_mwh": self._integral("line_overload_mw"),
            "rejected_commands": int(episodes["limit"].isin(REJECTIONS).sum()),
            "failed_solves": int(noted.get("failed_solve", 0)),
            **heat,
            "stored_power_change_mwh": stored_power_mwh,
            "stored_energy_value": left,
            "starts": round(self._integral("starts_per_h")),
            "fuel_mwh": self._integral("fuel_mw"),
            "co2_t": self._integral("co2_t_per_h"),
            "backup_heat_mwh": self._integral("backup_heat_mw"),
            "dumped_heat_mwh": self._integral("dumped_heat_mw"),
            "settled_mwh": self._integral("settled_mw"),
            "pump_energy_mwh": self._integral("pump_mw"),
            "curtailed_mwh": self._integral("curtailed_mw"),
            "relaxed_solves": int(noted.get("relaxed_solve", 0)),
            "episodes_beyond_tolerance": int(episodes["beyond_tolerance"].sum()),
            "simulated_s": self._end_s,
        }
        if self._ideal_tanks:
            values["ideal_tank_lift_k"] = max(tank.lift_k for tank in self._ideal_tanks)
        if self._scenario.grid and self._scenario.grid.power_flow == "ac":
            values["grid_loss_mwh"] = self._integral("grid_loss_mw")
            values["voltage_violation_puh"] = self._integral("voltage_violation_pu")
            values["failed_power_flows"] = int(noted.get("power_flow_failed", 0))
        return values | prices.summary()

    def _rates(self, series: pd.DataFrame, edges_s: Floats) -> dict[str, Floats]:
        """What is integrated over time."""
        scenario, grid = self._scenario, self._scenario.grid

        def block(names: Sequence[str], quantity: str) -> Floats:
            return np.asarray(series.reindex(columns=[f"{name}.{quantity}" for name in names]), dtype=float)

        rates = {name: series[name].to_numpy() for name in (*_SUMMED, "grid_loss_mw") if name in series}
        rates["tank_mw"] = block([tank.name for tank in scenario.units_of(HeatTank)], "heat_mw").sum(axis=1)
        rates["pump_mw"] = block([feed.name for feed in scenario.feeds], "pump_mw").sum(axis=1)
        if offers := {
            unit.output_key: _offered_mw(unit, unit.offer, edges_s) for unit in scenario.units if unit.offer is not None
        }:
            offered_mw = np.column_stack(list(offers.values()))
            given_mw = series.reindex(columns=list(offers)).to_numpy(float)
            rates["curtailed_mw"] = (offered_mw - given_mw).clip(min=0).sum(axis=1)
        if grid and grid.power_flow == "ac":
            voltage_pu = block(scenario.buses, "voltage_pu")
            within_pu = voltage_pu.clip(grid.voltage_min_pu or 0.0, grid.voltage_max_pu or math.inf)
            rates["voltage_violation_pu"] = np.nansum(np.abs(voltage_pu - within_pu), axis=1)
        return rates

    def _heat_balance(self) -> dict[str, float]:
        """supplied = delivered + loss + stored change + residual, around the pipes and tanks together.

        Dumped heat never enters either, so it is no part of what is supplied.
        """
        tank_output_mwh = self._integral("tank_mw")
        tank_change_mwh = self._content_change_mwh(self._scenario.units_of(HeatTank))
        supplied_mwh = self._integral("heat_supplied_mw") - tank_output_mwh
        delivered_mwh = self._integral("heat_delivered_mw")
        loss_mwh = self._integral("heat_loss_mw") - tank_output_mwh - tank_change_mwh
        stored_mwh = float(self._last.get("pipe_heat_change_mwh", 0.0)) + tank_change_mwh
        return {
            "heat_supplied_mwh": supplied_mwh,
            "heat_delivered_mwh": delivered_mwh,
            "heat_loss_mwh": loss_mwh,
            "stored_heat_change_mwh": stored_mwh,
            "energy_residual_mwh": supplied_mwh - delivered_mwh - loss_mwh - stored_mwh,
        }

    def _content_change_mwh(self, stores: Sequence[Store]) -> float:
        return math.fsum(self._last.get(f"{unit.name}.stored_mwh", unit.start_mwh) - unit.start_mwh for unit in stores)

    def _integral(self, name: str) -> float:
        return self._integrals.get(name, 0.0)
