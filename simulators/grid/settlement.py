"""Tie-lines that take up the gap of their island within their limits, and what that gap costs."""

from collections.abc import Mapping

from cogenloop.domain.arrays import Floats
from cogenloop.domain.profile import Profile, as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import PowerUnit, TieLine

_PRICES_PER_TIE = 4


class Settlement:
    def __init__(self, scenario: Scenario) -> None:
        ties, units = [x for x in scenario.units_of(TieLine) if x.settles], scenario.units_of(PowerUnit)
        self._ties = [(x, units.index(x), scenario.buses.index(x.bus), *x.region.p_range_mw(0.0)) for x in ties]
        self.prices: list[Profile] = [price for tie in ties for price in _prices_of(tie)]
        position_keys = [f"{tie.name}.position_mw" for tie in scenario.markets]
        self.feed_keys = [*(f"{tie.name}.available" for tie in ties), *position_keys]
        self.flow_keys = [f"{tie.name}.p_mw" for tie in ties]
        self.columns = [*self.flow_keys, *position_keys, "cost_per_h", "co2_t_per_h", "settled_mw"] if ties else []
        self.initial_readings = {f"{x.name}.p_mw": x.initial_p_mw for x in ties if x.initial_p_mw is not None}

    def settle(
        self, islands: Floats, p_mw: Floats, injected_mw: Floats, fed: Mapping[str, float], prices: Floats
    ) -> list[float]:
        """Change the units' power and the buses' injections in place, tie after tie. Returns the `columns`."""
        flows_mw, positions_mw, cost_per_h, co2_t_per_h, settled_mw = [], [], 0.0, 0.0, 0.0
        for number, (tie, unit, bus, low_mw, high_mw) in enumerate(self._ties):
            gap_price, price, *fees = prices[_PRICES_PER_TIE * number :][:_PRICES_PER_TIE].tolist()
            share, set_mw = fed.get(f"{tie.name}.available", 1.0), float(p_mw[unit])
            surplus_mw = float(islands[islands[:, bus].argmax()] @ injected_mw)
            real_mw = p_mw[unit] = min(max(set_mw - surplus_mw, share * low_mw), share * high_mw) if share else 0.0
            injected_mw[bus] += real_mw - set_mw
            flows_mw.append(real_mw)
            traded_mw = set_mw
            if tie.day_ahead:
                # The unit has paid the price and the fees on what was set. Here that becomes what is really due.
                positions_mw.append(traded_mw := fed.get(f"{tie.name}.position_mw", 0.0))
                cost_per_h += price * (traded_mw - set_mw) + _fees_per_h(real_mw, *fees) - _fees_per_h(set_mw, *fees)
                cost_per_h += tie.day_ahead.gap_fee_per_mwh * abs(real_mw - traded_mw)
            cost_per_h += gap_price * (real_mw - traded_mw)
            co2_t_per_h += tie.co2_t_per_mwh * max(real_mw, 0.0)
            settled_mw += abs(real_mw - traded_mw)
        return [*flows_mw, *positions_mw, cost_per_h, co2_t_per_h, settled_mw] if self._ties else []


def _prices_of(tie: TieLine) -> list[Profile]:
    """Of the gap; and of a position, with the fees on imports and exports."""
    traded = tie.price_per_mwh, tie.import_fee_per_mwh, tie.export_fee_per_mwh
    return [tie.gap_price_per_mwh, *(as_profile(price if tie.day_ahead else 0.0) for price in traded)]


def _fees_per_h(p_mw: float, import_per_mwh: float, export_per_mwh: float) -> float:
    return p_mw * (import_per_mwh if p_mw > 0 else -export_per_mwh)
