"""What bids and quarter-hourly dispatch are worth, and the bids that the planner's tutorial quotes."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import cogenloop
from benchmarks.support import (
    ROOT,
    Job,
    Maker,
    Outcomes,
    Summary,
    change,
    reference_folder,
    seasons,
    sized,
    summary_of,
    table,
    yes_or_no,
)
from cogenloop.scenarios.builtin.catalog import copy_builtin

Pairs = dict[str, dict[str, Summary]]
"""By case, two runs of which the second is compared with the first."""


def _both_bids(scenario: cogenloop.Scenario) -> dict[str, Summary]:
    return {bids: summary_of(scenario, overrides={"controller.bids": bids}) for bids in ("fixed", "curves")}


def billund() -> Pairs:
    path = reference_folder() / "scenarios/billund/market.yaml"
    return {"A year from April 2025": _both_bids(cogenloop.load(path, sized([], ["time.duration=2d"])))}


def utility() -> Pairs:
    keys = {"controller.kind": "resolved", "units.tie.day_ahead": {"gate_closure": "12:00", "gap_fee_per_mwh": 30}}
    return {
        f"A week from {x['time.start'][:10]}": _both_bids(cogenloop.load("utility-year", x | keys)) for x in seasons()
    }


def hourly() -> Pairs:
    """The one day of `six-node`, again and again, at the prices of West Denmark's first quarter-hourly products."""
    prices = pd.read_csv(reference_folder() / "data/dk1_markets/quarter_hourly.csv", index_col=0).loc["2025-10-01":]
    with tempfile.TemporaryDirectory() as name:
        path, file = copy_builtin("six-node", Path(name)), Path(name, "profiles.csv")
        day = pd.read_csv(file, index_col=0)
        profiles = day.iloc[np.arange(len(prices)) % len(day)].set_axis(prices.index)
        profiles.assign(price=prices.iloc[:, 0], imbalance=prices.iloc[:, 1]).iloc[: 96 * 45].to_csv(file)
        tie = {"p_min_mw": -30, "p_max_mw": 30, "imbalance_price_per_mwh": f"{file}#imbalance"}
        keys = {"time.start": "2025-10-08", "time.duration": sized("28d", "1d"), "controller.horizon": "36h"}
        scenario = cogenloop.load(path, keys | {f"units.tie.{key}": value for key, value in tie.items()})
    pairs = {}
    for fee in (0, 20):
        market = {"gate_closure": "10:00", "product": "15min", "gap_fee_per_mwh": fee}
        traded = cogenloop.load(scenario, {"units.tie.day_ahead": market, "controller.bids": "fixed"})
        pairs[f"A fee of {fee} €/MWh on gaps"] = {kind: summary_of(traded, kind) for kind in ("async", "sync-slow")}
    return pairs


def tutorial() -> str:
    """The rows of bids.csv for the first product whose curve is a single step."""
    files = ROOT / "examples/planner"
    with tempfile.TemporaryDirectory() as folder:
        cogenloop.plan(files / "scenario.yaml", from_log=files / "yesterday.csv", out=folder, progress=False)
        bids = pd.read_csv(Path(folder, "bids.csv"), dtype=str)
    steps = [rows for _, rows in bids.groupby("time") if len(rows) == 2]
    return max(steps, key=lambda rows: np.ptp(rows["quantity_mw"].astype(float))).to_csv(index=False)


def _table(outcomes: Outcomes, job: str, choice: str) -> str:
    rows = []
    for case, runs in outcomes[job].items():
        first, _ = runs.values()
        for name, run in runs.items():
            title, against = (case, "") if run is first else ("", change(run["adjusted_cost"], first["adjusted_cost"]))
            effort = f"{run['settled_mwh']:,.0f}", yes_or_no(run["holds"]), f"{run['cpu_s']:.0f}"
            rows.append([title, f"`{name}`", f"{run['adjusted_cost']:,.0f}", against, *effort])
    return table(("Case", choice, "Adjusted cost", "Change", "Gap (MWh)", "Holds", "CPU time (s)"), rows)


def _billund_millions(outcomes: Outcomes, bids: str) -> str:
    (runs,) = outcomes["market-billund"].values()
    return f"{runs[bids]['adjusted_cost'] / 1e6:.1f}"


JOBS = {
    "market-billund": Job(4, billund),
    "market-utility": Job(8, utility),
    "market-hourly": Job(1, hourly),
    "market-tutorial": Job(0.2, tutorial),
}
FIGURES: dict[str, Maker] = {
    "market.billund": partial(_table, job="market-billund", choice="Bids"),
    "market.utility": partial(_table, job="market-utility", choice="Bids"),
    "market.hourly": partial(_table, job="market-hourly", choice="Controller"),
    "market.tutorial": lambda outcomes: f"```text\n{outcomes['market-tutorial']}```",
    **{f"market.billund-{bids}": partial(_billund_millions, bids=bids) for bids in ("fixed", "curves")},
}
