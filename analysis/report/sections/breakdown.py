"""A run's totals by unit, and its cost by part, worked out from the time series and the scenario's prices."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.switches import starts
from cogenloop.analysis.judging.times import to_seconds
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.domain.arrays import Floats
from cogenloop.domain.features import Commitment
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.profile import as_profile
from cogenloop.domain.units import TieLine, Unit

PARTS = ("fuel", "co2", "starts", "purchases", "sales", "fees", "settlement", "pumping", "other")


class Breakdown:
    """Prices and outputs are the means of each step, so the parts are exact unless both change within one.

    `other` is what the plant's own total leaves: the units' `cost`, and any such inexactness.
    The run must have at least one row.
    """

    def __init__(self, result: RunRecord) -> None:
        self._result, scenario = result, result.scenario
        of_units = ("p_mw", "heat_mw", "on", "set_p_mw", "position_mw")
        keys = [f"{unit.name}.{key}" for unit in scenario.units for key in of_units]
        keys += [f"{feed.name}.{key}" for feed in scenario.feeds for key in ("pump_mw", "supply_c", "return_c")]
        self._series = result.select([*keys, "fuel_mw"])
        self._edges_s = np.append(to_seconds(scenario.time, self._series.index), result.summary["simulated_s"])
        self._hours = np.diff(self._edges_s) / HOUR_S
        self._fuel_mw = self._burnt_mw()

    def cost(self) -> pd.Series:
        """By `PARTS`; they add up to the run's `cost`."""
        parts: dict[str, float] = defaultdict(float)
        for unit in self._result.scenario.units:
            for part, amount in self._costs(unit):
                parts[part] += amount
        parts["pumping"] = self._pumping_cost()
        parts["other"] = self._result.summary["cost"] - sum(parts.values())
        return pd.Series({part: parts[part] for part in PARTS})

    def units(self) -> pd.DataFrame:
        """A row for each unit, with NaN for what it does not have. Outputs are net."""
        return pd.DataFrame({unit.name: self._totals(unit) for unit in self._result.scenario.units}, dtype=float).T

    def running(self, unit: Unit) -> Floats:
        """The share of each step in which the unit was on; without an on/off state, whether it gave anything."""
        if unit.commitment:
            return self._column(f"{unit.name}.on")
        outputs_mw = np.abs([self._column(f"{unit.name}.{quantity}") for quantity in unit.quantities])
        return np.asarray(outputs_mw.max(axis=0) > self._result.scenario.tolerances.power_mw, float)

    def exchanged(self, tie: TieLine) -> list[tuple[float, float]]:
        """What really flowed in and what flowed out: each in MWh, and with its mean price."""
        real_mwh, price_per_mwh = self._hours * self._column(f"{tie.name}.p_mw"), tie.price_per_mwh.means(self._edges_s)
        ways_mwh = real_mwh.clip(min=0), -real_mwh.clip(max=0)
        return [(float(mwh.sum()), float(mwh @ price_per_mwh / (mwh.sum() or 1))) for mwh in ways_mwh]

    def _column(self, key: str) -> Floats:
        return np.nan_to_num(self._series[key].to_numpy(float)) if key in self._series else np.zeros(len(self._hours))

    def _totals(self, unit: Unit) -> dict[str, float]:
        totals: dict[str, Any] = {
            f"{key}h": self._hours @ self._column(f"{unit.name}.{key}") for key in unit.quantities
        }
        totals["cost"] = sum(amount for _, amount in self._costs(unit)) + self._own_cost(unit)
        if unit.converts:
            totals["running_h"] = self._hours @ self.running(unit)
        if unit.commitment:
            totals["starts"] = len(self._stops_s(unit, unit.commitment))
        if fuel := self._result.scenario.fuel_of(unit):
            totals["fuel_mwh"] = self._hours @ self._fuel_mw[unit.name]
            totals["co2_t"] = fuel.co2_t_per_mwh * totals["fuel_mwh"]
        if isinstance(unit, TieLine) and unit.co2_t_per_mwh:
            totals["co2_t"] = unit.co2_t_per_mwh * (self._hours @ self._column(f"{unit.name}.p_mw").clip(min=0))
        return {key: float(total) for key, total in totals.items()}

    def _burnt_mw(self) -> dict[str, Floats]:
        burnt_mw: dict[str, Floats] = {}
        idling_mw: dict[str, Floats] = {}
        for unit in self._result.scenario.units:
            if unit.fuel:
                p_mw, heat_mw = (self._column(f"{unit.name}.{quantity}") for quantity in ("p_mw", "heat_mw"))
                on, factor = self.running(unit), 1.0
                if site := self._result.scenario.site_of(unit):
                    supply_c, return_c = (self._column(f"{site.name}.{side}_c") for side in ("supply", "return"))
                    factor = unit.fuel.factor(site.header_at(supply_c), return_c)
                burnt_mw[unit.name] = factor * unit.fuel.burnt_mw(on, p_mw, heat_mw.clip(min=0))
                idling_mw[unit.name] = factor * (0.0 if unit.commitment else unit.fuel.fixed) * (1 - on)
        # A unit that is always on and gives nothing is idling, or has tripped. Only the plant's total tells which.
        unexplained_mw = self._column("fuel_mw") - sum(burnt_mw.values())
        share = (unexplained_mw / np.maximum(sum(idling_mw.values()), 1e-9)).clip(0, 1)
        return {name: mw + share * idling_mw[name] for name, mw in burnt_mw.items()}

    def _stops_s(self, unit: Unit, commitment: Commitment) -> list[float]:
        """For each start, how long the unit had been off."""
        return [off_for_s for _, off_for_s in starts(self.running(unit), self._edges_s, commitment)]

    def _costs(self, unit: Unit) -> Iterator[tuple[str, float]]:
        """By part, all but the unit's own `cost`."""
        scenario = self._result.scenario
        if fuel := scenario.fuel_of(unit):
            burnt_mwh = self._hours * self._fuel_mw[unit.name]
            yield "fuel", float(burnt_mwh @ fuel.price_per_mwh.means(self._edges_s))
            if scenario.co2_price_per_t:
                yield "co2", fuel.co2_t_per_mwh * float(burnt_mwh @ scenario.co2_price_per_t.means(self._edges_s))
        if commitment := unit.commitment:
            yield "starts", sum(map(commitment.cost_of_start, self._stops_s(unit, commitment)))
        if isinstance(unit, TieLine):
            yield from self._trade_costs(unit)

    def _own_cost(self, unit: Unit) -> float:
        fixed, *per_mwh = (as_profile(term).means(self._edges_s) for term in unit.cost.linear.values())
        p_mw, heat_mw = (self._column(f"{unit.name}.{quantity}") for quantity in ("p_mw", "heat_mw"))
        on = self.running(unit) if unit.commitment else 1.0
        return float(self._hours @ (fixed * on + unit.cost.running_per_h(p_mw, heat_mw, per_mwh)))

    def _trade_costs(self, tie: TieLine) -> Iterator[tuple[str, float]]:
        real_mwh = traded_mwh = self._hours * self._column(f"{tie.name}.p_mw")
        if tie.settles:
            traded_mwh = self._hours * self._column(f"{tie.name}.{'position' if tie.day_ahead else 'set_p'}_mw")
            gap_mwh, gap_fee = real_mwh - traded_mwh, tie.day_ahead.gap_fee_per_mwh if tie.day_ahead else 0.0
            at_gap_price = gap_mwh @ tie.gap_price_per_mwh.means(self._edges_s)
            yield "settlement", float(at_gap_price + gap_fee * abs(gap_mwh).sum())
        bought_mwh, sold_mwh = traded_mwh.clip(min=0), -traded_mwh.clip(max=0)
        price_per_mwh = tie.price_per_mwh.means(self._edges_s)
        yield "purchases", float(bought_mwh @ price_per_mwh)
        yield "sales", -float(sold_mwh @ price_per_mwh)
        if tie.day_ahead:
            bought_mwh, sold_mwh = real_mwh.clip(min=0), -real_mwh.clip(max=0)
        for fee, mwh in ((tie.import_fee_per_mwh, bought_mwh), (tie.export_fee_per_mwh, sold_mwh)):
            yield "fees", float(mwh @ as_profile(fee).means(self._edges_s))

    def _pumping_cost(self) -> float:
        scenario = self._result.scenario
        if not scenario.heat or not (pumps := scenario.heat.pumps):
            return 0.0
        pump_mwh = self._hours * sum(self._column(f"{feed.name}.pump_mw") for feed in scenario.feeds)
        return float(pump_mwh @ pumps.price_per_mwh.means(self._edges_s))
