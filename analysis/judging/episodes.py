"""Episodes: the stretches of time in which a limit was passed or a command not followed."""

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.times import to_stamps
from cogenloop.domain.judging import Tolerances
from cogenloop.domain.scenario import Scenario

REJECTED = "hold"
"""The limit of the episode that a rejected command leaves."""

REJECTIONS = (REJECTED, "min_up", "min_down")

TEMPERATURE_LIMITS = ("supply_min_c", "supply_max_c", "return_min_c", "return_max_c")

_AVERAGED = (*TEMPERATURE_LIMITS, "unserved_heat", "cooler_mw", "no_flow", "head_max_kpa", "heat_min_mw", "heat_max_mw")
"""The limits of the heat network, in which nobody would notice the briefest episodes."""

_TOUCHING_S = 1e-6


def merge(pieces: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Join the pieces that the plant cut at its steps into the table that users see, in order of time."""
    pieces = pieces.astype(dict.fromkeys(("start_s", "end_s", "bound", "worst"), float))
    pieces = pieces.sort_values(["element", "limit", "start_s"], ignore_index=True)
    alike = pieces.groupby(["element", "limit"]).ngroup()
    reached_s = pieces["end_s"].groupby(alike).cummax().groupby(alike).shift()
    continues = (pieces["start_s"] <= reached_s + _TOUCHING_S) & ~pieces["limit"].isin(REJECTIONS)
    episode = (~continues).cumsum()
    spans = {
        "start_s": pieces["start_s"].groupby(episode).transform("min"),
        "end_s": pieces["end_s"].groupby(episode).transform("max"),
    }
    worst = pieces.assign(**spans).loc[excess(pieces).fillna(0).groupby(episode).idxmax()]
    worst = worst.sort_values(["start_s", "element", "limit"], ignore_index=True)
    return pd.DataFrame(
        {
            "element": worst["element"].astype(str),
            "limit": worst["limit"].astype(str),
            "start": to_stamps(scenario.time, worst["start_s"]),
            "length_s": (worst["end_s"] - worst["start_s"]).round(3),
            "bound": worst["bound"],
            "worst": worst["worst"],
            "unit": worst["unit"].astype(str),
            "beyond_tolerance": _beyond(worst, scenario.tolerances),
        }
    )


def excess(episodes: pd.DataFrame) -> pd.Series:
    """How far each episode went past its bound."""
    return (episodes["worst"] - episodes["bound"]).abs()


def _beyond(episodes: pd.DataFrame, tolerances: Tolerances) -> pd.Series:
    by_unit = {"°C": tolerances.temperature_k, "MW": tolerances.power_mw, "pu": tolerances.voltage_pu}
    by_unit["MWh"] = tolerances.power_mw  # For one hour.
    allowed = np.array([by_unit.get(unit, 0.0) for unit in episodes["unit"]])
    shares = (episodes["end_s"] - episodes["start_s"]) / tolerances.averaging_s if tolerances.averaging_s else 1.0
    weights = np.where(episodes["limit"].isin(_AVERAGED), np.minimum(shares, 1.0), 1.0)
    return (weights * excess(episodes) > allowed) | episodes["limit"].isin(REJECTIONS)
