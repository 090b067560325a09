"""The reward of a step, unless the user gives another."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from cogenloop.analysis.judging.prices import Prices
from cogenloop.verbs.scoring.rule import CHARGES

Reward = Callable[[Mapping[str, Any]], float]
"""Of a step's `info`."""


class CostReward(NamedTuple):
    """An episode's rewards sum to minus its adjusted cost, less the score's charges on temperatures and overloads."""

    prices: Prices
    values_stores: bool = True
    """Whether the last reward has the value of the energy that is left in store."""

    def __call__(self, info: Mapping[str, Any]) -> float:
        row = info["row"]
        per_h = (
            row["cost_per_h"]
            + self.prices.imbalance_per_mwh * row["abs_imbalance_mw"]
            + self.prices.unserved_heat_per_mwh * row["unserved_heat_mw"]
            + CHARGES["temperature_violation_kh"] * row["violation_k"]
            + CHARGES["line_overload_mwh"] * row["line_overload_mw"]
        )
        left = info["summary"]["stored_energy_value"] if self.values_stores and "summary" in info else 0.0
        return float(left - per_h * info["hours"])
