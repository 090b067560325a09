"""Tie-lines with an imbalance price, which take up the gap of their island within their limits."""

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit, TieLine


class Settlement:
    def __init__(self, scenario: Scenario) -> None:
        self._ties = [tie for tie in scenario.units_of(TieLine) if tie.imbalance_price_per_mwh is not None]
        self._units = [scenario.units_of(PowerUnit).index(tie) for tie in self._ties]
        self._buses = [scenario.buses.index(tie.bus) for tie in self._ties]
        self._limits_mw = [tie.region.p_range_mw(0.0) for tie in self._ties]
        self._co2_t_per_mwh = np.array([tie.co2_t_per_mwh for tie in self._ties])
        self.prices: list[Profile] = [tie.imbalance_price_per_mwh for tie in self._ties if tie.imbalance_price_per_mwh]
        self.feed_keys = [f"{tie.name}.available" for tie in self._ties]
        self.flow_keys = [f"{tie.name}.p_mw" for tie in self._ties]
        self.columns = [*self.flow_keys, "cost_per_h", "co2_t_per_h", "settled_mw"] if self._ties else []
        self.initial_readings = {f"{x.name}.p_mw": x.initial_p_mw for x in self._ties if x.initial_p_mw is not None}

    def settle(self, islands: Floats, p_mw: Floats, injected_mw: Floats, available: Floats, prices: Floats) -> Floats:
        """For one instant, change the units' power and the buses' injections in place. Returns the `columns`."""
        moved_mw = np.zeros(len(self._ties))
        for tie, (unit, bus, (low_mw, high_mw)) in enumerate(
            zip(self._units, self._buses, self._limits_mw, strict=True)
        ):
            share, surplus_mw = np.fmin(available[tie], 1.0), islands[islands[:, bus].argmax()] @ injected_mw
            real_mw = min(max(p_mw[unit] - surplus_mw, share * low_mw), share * high_mw) if share else 0.0
            moved_mw[tie], p_mw[unit] = real_mw - p_mw[unit], real_mw
            injected_mw[bus] += moved_mw[tie]
        flows_mw = p_mw[self._units]
        totals = prices @ moved_mw, self._co2_t_per_mwh @ np.maximum(flows_mw, 0.0), np.abs(moved_mw).sum()
        return np.concatenate([flows_mw, totals])
