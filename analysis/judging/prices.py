"""The prices behind `adjusted_cost`. They follow from the scenario alone, so every controller meets the same ones."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any, NamedTuple, Self

from cogenloop.analysis.judging.costs import highest_prices
from cogenloop.analysis.judging.valuation.dispatch import PIPES, Valuation
from cogenloop.domain.judging import Floor
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.settings import ControllerSettings
from cogenloop.domain.snapshot import fingerprint
from cogenloop.domain.units import Battery, HeatTank, Quantity, Store

_ABOVE_HIGHEST = 2.0
_DIGITS = 6
"""Beyond these, a price has only the solver's noise."""

_latest: dict[str, "Prices"] = {}


class Prices(NamedTuple):
    imbalance_per_mwh: float
    unserved_heat_per_mwh: float
    stored_heat_per_mwh: float
    """Of the heat in the pipes; without pipes, the mean over the tanks."""
    stored_power_per_mwh: float
    """The mean over the batteries; without any, it is not used."""
    by_store: dict[str, float]
    valuation: Valuation | None = None
    """Where all prices of stored energy come from it."""

    @classmethod
    def from_summary(cls, summary: Mapping[str, Any], scenario: Scenario) -> Self:
        """The first release had one price for all heat and one for all batteries."""
        four = {key: summary["prices"][key] for key in cls._fields[:4]}
        alike = {tank.name: four["stored_heat_per_mwh"] for tank in scenario.units_of(HeatTank)}
        alike |= {battery.name: four["stored_power_per_mwh"] for battery in scenario.units_of(Battery)}
        return cls(**four, by_store=summary.get("store_prices_per_mwh", alike))

    def summary(self) -> dict[str, Any]:
        return {"prices": dict(zip(self._fields[:4], self, strict=False)), "store_prices_per_mwh": self.by_store}

    def stored_energy_value(self, pipes_mwh: float, stores_mwh: Mapping[str, float]) -> float:
        """Of changes in content. It is never more than the cheapest way to them adds to the cost, starts included."""
        value = self.stored_heat_per_mwh * pipes_mwh + sum(
            self.by_store[name] * mwh for name, mwh in stores_mwh.items()
        )
        extra_cost = self.valuation.extra_cost({PIPES: pipes_mwh, **stores_mwh}) if self.valuation else None
        return value if extra_cost is None else min(value, extra_cost)


def prices_of(scenario: Scenario) -> Prices:
    """The scenario's penalties, with those that it leaves open worked out. The runs of a comparison share the work."""
    key = fingerprint(scenario.model_copy(update={"controller": ControllerSettings(), "seed": 0}))
    if (prices := _latest.get(key)) is None:
        _latest.clear()
        prices = _latest[key] = _work_out(scenario)
    return prices


def _work_out(scenario: Scenario) -> Prices:
    penalties, stores = scenario.penalties, scenario.units_of(Store)
    power, heat = highest_prices(scenario)
    shortfall: dict[Quantity, float] = {
        "p_mw": _above(power, penalties.imbalance_per_mwh),
        "heat_mw": _above(heat, penalties.unserved_heat_per_mwh),
    }
    stated = {"p_mw": penalties.stored_power_per_mwh, "heat_mw": penalties.stored_heat_per_mwh}
    quantities = {store.name: store.quantities[0] for store in stores} | ({PIPES: "heat_mw"} if scenario.pipes else {})
    prices = {name: price for name, quantity in quantities.items() if (price := stated[quantity]) is not None}
    valuation, all_open = None, not prices
    if len(prices) < len(quantities):
        # However low the stated penalties are, the optimum serves all demand that it can.
        dear: dict[Quantity, float] = {
            "p_mw": max(shortfall["p_mw"], power + 1),
            "heat_mw": max(shortfall["heat_mw"], heat + 1),
        }
        valuation = Valuation(scenario, dear)
        prices = {name: round(price, _DIGITS) for name, price in valuation.slopes_per_mwh.items()} | prices

    def typical(quantity: Quantity) -> float:
        own = [price for name, price in prices.items() if quantities[name] == quantity]
        if own:
            return fmean(own)
        mean_per_mwh = round(valuation.mean_per_mwh.get(quantity, 0.0), _DIGITS) if valuation else 0.0
        return mean_per_mwh if (price := stated[quantity]) is None else price

    by_store = {store.name: prices[store.name] for store in stores}
    stored = prices.get(PIPES, typical("heat_mw")), typical("p_mw")
    return Prices(shortfall["p_mw"], shortfall["heat_mw"], *stored, by_store, valuation if all_open else None)


def _above(highest_per_mwh: float, penalty_per_mwh: float) -> float:
    if isinstance(penalty_per_mwh, Floor) and highest_per_mwh >= penalty_per_mwh:
        return round(_ABOVE_HIGHEST * float(highest_per_mwh), _DIGITS)
    return float(penalty_per_mwh)
