"""Which limit cost a run the most under the score's rule, and where it was broken."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cogenloop.analysis.judging.episodes import REJECTIONS, TEMPERATURE_LIMITS, excess
from cogenloop.analysis.judging.prices import Prices
from cogenloop.analysis.judging.times import to_seconds
from cogenloop.analysis.judging.wording import LIMITS, instant, length, number
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.verbs.scoring.rule import CHARGES, hours_touched

BLAME = ("limits_charge", "costliest_limit", "costliest_charge", "costliest_detail")

_LIMITS_OF = {
    "temperature_violation_kh": TEMPERATURE_LIMITS,
    "unserved_heat_mwh": ("unserved_heat",),
    "imbalance_mwh": ("imbalance",),
    "line_overload_mwh": ("limit_mw",),
}
_WITHOUT_EPISODES = {"dumped_heat_mwh": "of heat were dumped", "settled_mwh": "were settled by the tie-line"}
_LEAST_CHARGE = 0.5
"""Anything less is rounding."""


def _charges_of(figures: Mapping[str, Any], prices: Prices) -> dict[str, float]:
    """By figure, with the two penalties that are part of the adjusted cost."""
    rates = CHARGES | {"imbalance_mwh": prices.imbalance_per_mwh, "unserved_heat_mwh": prices.unserved_heat_per_mwh}
    return {key: rate * figures[key] for key, rate in rates.items()}


def blame(run: RunRecord, warm_up_s: int, figures: Mapping[str, Any]) -> dict[str, Any]:
    """The values of `BLAME`: the sum of all charges, and the limit with the largest share of it."""
    charges = _charges_of(figures, Prices.from_summary(run.summary, run.scenario))
    starts_s = to_seconds(run.scenario.time, run.episodes["start"])
    episodes = run.episodes.assign(key=run.episodes["element"] + "." + run.episodes["limit"], start_s=starts_s)
    episodes = episodes[(starts_s >= warm_up_s) | (starts_s + episodes["length_s"] > warm_up_s)]
    by_limit = _shared(episodes, charges, warm_up_s) | {key: charges[key] for key in _WITHOUT_EPISODES}
    key = max(by_limit, key=by_limit.__getitem__)
    found: tuple[str, float, str]
    if by_limit[key] < _LEAST_CHARGE:
        found = "", 0.0, ""
    elif key in _WITHOUT_EPISODES:
        found = key, by_limit[key], f"{number(figures[key])} MWh {_WITHOUT_EPISODES[key]}"
    else:
        found = key, by_limit[key], _worst(episodes[episodes["key"] == key], run.scenario.time.electric_step_s)
    return dict(zip(BLAME, (sum(charges.values()), *found), strict=True))


def _shared(episodes: pd.DataFrame, charges: Mapping[str, float], warm_up_s: int) -> dict[str, float]:
    """By element and limit. An episode keeps only its worst value, so its share of a charge is an estimate."""
    scored_s = episodes["length_s"] - (warm_up_s - episodes["start_s"]).clip(lower=0)
    sizes, shares = excess(episodes) * scored_s, dict.fromkeys(episodes["key"], 0.0)
    for figure, limits in _LIMITS_OF.items():
        own = sizes[episodes["limit"].isin(limits) & (sizes > 0)]
        for key, size in own.groupby(episodes["key"]).sum().items():
            shares[str(key)] += charges[figure] * size / own.sum()
    broken = episodes[episodes["beyond_tolerance"]].groupby("key")
    hours = {str(key): hours_touched(own["start_s"], own["length_s"], warm_up_s) for key, own in broken}
    sharing = Counter(hour for touched in hours.values() for hour in touched)
    for key, touched in hours.items():
        shares[key] += sum(CHARGES["broken_hours"] / sharing[hour] for hour in touched)
    return shares


def _worst(episodes: pd.DataFrame, step_s: int) -> str:
    """Of one element and limit."""
    worst = episodes.loc[excess(episodes).fillna(0).idxmax()]
    what, when = LIMITS.get(worst["limit"], worst["limit"]), instant(worst["start"], step_s)
    if worst["limit"] in REJECTIONS:
        return f"{what}, {len(episodes):,} in all, first at {instant(episodes['start'].iloc[0], step_s)}"
    reached = f"{number(round(worst['worst'], 2))} {worst['unit']}"
    against = f" against {number(round(worst['bound'], 2))} {worst['unit']}" if worst["bound"] else ""
    return f"{what}, at worst {reached}{against}, in the {length(worst['length_s'])} from {when}"
