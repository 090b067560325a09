"""The figures of docs/market.md: `python -m benchmarks.market`, or name some of its tables."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

import cogenloop
from benchmarks.release import SEASONS
from benchmarks.support import print_table, reference_folder
from cogenloop.scenarios.builtin.catalog import copy_builtin

BIDS = ("fixed", "curves")


def _row(scenario: cogenloop.Scenario, controller: str | None, bids: str) -> list[str]:
    began_s = process_time()
    summary = cogenloop.run(scenario, controller, overrides={"controller.bids": bids}, progress=False).summary
    figures = summary["adjusted_cost"], summary["settled_mwh"], process_time() - began_s
    return [*(f"{figure:,.0f}" for figure in figures), "yes" if summary["holds"] else "no"]


def billund() -> Iterator[list[str]]:
    scenario = cogenloop.load(reference_folder() / "scenarios/billund/market.yaml")
    return ([f"Billund's year, `{bids}`", *_row(scenario, None, bids)] for bids in BIDS)


def utility() -> Iterator[list[str]]:
    market = {"units.tie.day_ahead": {"gate_closure": "12:00", "gap_fee_per_mwh": 30}}
    for day in SEASONS:
        scenario = cogenloop.load("utility-year", {"time.start": f"2026-{day}", "time.duration": "7d"} | market)
        yield from ([f"`utility`, a week from {day}, `{bids}`", *_row(scenario, "resolved", bids)] for bids in BIDS)


def hourly() -> Iterator[list[str]]:
    """The one day of `six-node`, again and again, at the prices of West Denmark's first quarter-hourly products."""
    prices = pd.read_csv(reference_folder() / "data/dk1_markets/quarter_hourly.csv", index_col=0).loc["2025-10-01":]
    with tempfile.TemporaryDirectory() as name:
        path, table = copy_builtin("six-node", Path(name)), Path(name, "profiles.csv")
        day = pd.read_csv(table, index_col=0)
        profiles = day.iloc[np.arange(len(prices)) % len(day)].set_axis(prices.index)
        profiles.assign(price=prices.iloc[:, 0], imbalance=prices.iloc[:, 1]).iloc[: 96 * 45].to_csv(table)
        tie = {"p_min_mw": -30, "p_max_mw": 30, "imbalance_price_per_mwh": f"{table}#imbalance"}
        keys = {"time.start": "2025-10-08", "time.duration": "28d", "controller.horizon": "36h"}
        scenario = cogenloop.load(path, keys | {f"units.tie.{key}": value for key, value in tie.items()})
    for fee in (0, 20):
        market = {"gate_closure": "10:00", "product": "15min", "gap_fee_per_mwh": fee}
        traded = cogenloop.load(scenario, {"units.tie.day_ahead": market})
        yield from ([f"A fee of {fee}, `{kind}`", *_row(traded, kind, "fixed")] for kind in ("async", "sync-slow"))


if __name__ == "__main__":
    for table in (billund, utility, hourly):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print_table(("Run", "Adjusted cost", "Gap (MWh)", "CPU (s)", "Holds"), table())
