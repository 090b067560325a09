"""From the outcomes of the draws to shares, spreads and percentiles."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.draws import Draws
from cogenloop.analysis.storage.folders import plain
from cogenloop.analysis.storage.inputs import provenance
from cogenloop.analysis.storage.parts import Outcome
from cogenloop.domain.draws import is_uncertain
from cogenloop.domain.scenario import Scenario

_Z = NormalDist().inv_cdf(0.975)
_PERCENTILES = {"min": 0, "p05": 5, "p25": 25, "median": 50, "p75": 75, "p95": 95, "max": 100}
_LIMIT_COLUMNS = (
    "element",
    "limit",
    "share",
    "share_first",
    "earliest_start",
    "median_start",
    "bound",
    "worst",
    "unit",
)


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """At 95%: the shares p from which the observed one lies within 1.96 · √(p(1 − p) / trials)."""
    reach = _Z * math.sqrt(successes * (trials - successes) / trials + _Z**2 / 4)
    low, high = ((successes + _Z**2 / 2 + side) / (trials + _Z**2) for side in (-reach, reach))
    return low if successes else 0.0, high if successes < trials else 1.0


def gather(scenario: Scenario, stated: Outcome, outcomes: Mapping[int, Outcome], asked: int) -> Draws:
    """A draw that broke off is a row of the table, and counts in no figure. At least one must be complete."""
    outcomes = dict(sorted(outcomes.items()))
    complete = [outcome for outcome in outcomes.values() if outcome["status"] == COMPLETE]
    table = pd.DataFrame([_row(outcome) for outcome in outcomes.values()], pd.Index(outcomes, name="draw"))
    table["first_start"] = pd.to_datetime(table["first_start"], utc=True).dt.tz_convert(scenario.time.timezone)
    holding = sum(outcome["indicators"]["holds"] for outcome in complete)
    share = holding / len(complete)
    low, high = wilson_interval(holding, len(complete)) if is_uncertain(scenario) else (share, share)
    summary = {
        "status": COMPLETE if len(complete) == asked else f"only {len(complete):,} of {asked:,} draws were completed",
        "draws": len(complete),
        "holding_draws": holding,
        "holds_share": share,
        "holds_share_low": low,
        "holds_share_high": high,
        **_spread(table["cost"].dropna()),
        **_spread(table["adjusted_cost"].dropna()),
        "as_stated": stated["indicators"],
    }
    return Draws(scenario, plain(summary | provenance(scenario)), table, _limits(complete), _fans(stated, complete))


def _row(outcome: Outcome) -> dict[str, Any]:
    first = next(outcome["breaks"].itertuples(), None) if "breaks" in outcome else None
    named = {f"first_{key}": getattr(first, key, math.nan) for key in ("element", "limit", "start")}
    return {"status": outcome["status"], "holds": False, **named, **outcome.get("indicators", {})}


def _spread(values: pd.Series) -> dict[str, float]:
    figures = dict(zip(_PERCENTILES, np.percentile(values, list(_PERCENTILES.values())), strict=True))
    figures = {"mean": values.mean(), "std": values.std()} | figures
    return {f"{values.name}_{name}": value for name, value in figures.items()}


def _limits(outcomes: list[Outcome]) -> pd.DataFrame:
    """Limits that break at the same instant are all first."""
    breaks = [outcome["breaks"] for outcome in outcomes if len(outcome["breaks"])]
    if not breaks:
        return pd.DataFrame(columns=list(_LIMIT_COLUMNS))
    every = pd.concat([rows.assign(first=rows["start"] == rows["start"].min()) for rows in breaks], ignore_index=True)
    table = []
    for names, rows in every.groupby(["element", "limit"]):
        shares = len(rows) / len(outcomes), rows["first"].sum() / len(outcomes)
        starts = rows["start"].min(), rows["start"].quantile(0.5, interpolation="lower")
        table.append((*names, *shares, *starts, *rows.loc[rows["excess"].idxmax(), ["bound", "worst", "unit"]]))
    limits = pd.DataFrame(table, columns=list(_LIMIT_COLUMNS))
    return limits.sort_values(["share_first", "share"], ascending=False, ignore_index=True)


def _fans(stated: Outcome, outcomes: list[Outcome]) -> pd.DataFrame:
    """Of the series that are not zero throughout."""
    fans = []
    for name, as_stated in stated["series"].items():
        values = np.array([outcome["series"][name] for outcome in outcomes])
        if np.abs(values).max() > 5e-5 or name == "cost_so_far":
            bands = dict(zip(_PERCENTILES, np.percentile(values, list(_PERCENTILES.values()), axis=0), strict=True))
            fans.append(pd.DataFrame({"series": name, "time": as_stated.index, "stated": as_stated.array, **bands}))
    return pd.concat(fans, ignore_index=True)
