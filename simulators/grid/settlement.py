"""Tie-lines with an imbalance price, which take up the gap of their island within their limits."""

from collections.abc import Mapping

from cogenloop.domain.arrays import Floats
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit, TieLine


class Settlement:
    def __init__(self, scenario: Scenario) -> None:
        ties, units = [x for x in scenario.units_of(TieLine) if x.imbalance_price_per_mwh], scenario.units_of(PowerUnit)
        self._ties = [(x, units.index(x), scenario.buses.index(x.bus), *x.region.p_range_mw(0.0)) for x in ties]
        self.prices: list[Profile] = [tie.imbalance_price_per_mwh for tie in ties if tie.imbalance_price_per_mwh]
        self.feed_keys = [f"{tie.name}.available" for tie in ties]
        self.flow_keys = [f"{tie.name}.p_mw" for tie in ties]
        self.columns = [*self.flow_keys, "cost_per_h", "co2_t_per_h", "settled_mw"] if ties else []
        self.initial_readings = {f"{x.name}.p_mw": x.initial_p_mw for x in ties if x.initial_p_mw is not None}

    def settle(
        self, islands: Floats, p_mw: Floats, injected_mw: Floats, fed: Mapping[str, float], prices: Floats
    ) -> list[float]:
        """Change the units' power and the buses' injections in place, tie after tie. Returns the `columns`."""
        flows_mw, cost_per_h, co2_t_per_h, settled_mw = [], 0.0, 0.0, 0.0
        for (tie, unit, bus, low_mw, high_mw), key, price in zip(
            self._ties, self.feed_keys, prices.tolist(), strict=False
        ):
            share, set_mw = fed.get(key, 1.0), float(p_mw[unit])
            surplus_mw = float(islands[islands[:, bus].argmax()] @ injected_mw)
            real_mw = p_mw[unit] = min(max(set_mw - surplus_mw, share * low_mw), share * high_mw) if share else 0.0
            injected_mw[bus] += real_mw - set_mw
            flows_mw.append(real_mw)
            cost_per_h += price * (real_mw - set_mw)
            co2_t_per_h += tie.co2_t_per_mwh * max(real_mw, 0.0)
            settled_mw += abs(real_mw - set_mw)
        return [*flows_mw, cost_per_h, co2_t_per_h, settled_mw] if self._ties else []
