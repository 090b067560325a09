"""Bids as a table, with a row for each point of each product's curve."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from cogenloop.analysis.judging.times import to_stamps
from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import reading, write_csv
from cogenloop.domain.clock import Clock
from cogenloop.domain.market import Bid

BIDS = "bids.csv"


def bid_table(bids: Iterable[Bid], clock: Clock) -> pd.DataFrame:
    """By the start of the product. A fixed quantity has no price."""
    rows = [
        (x.start_s, x.tie, x.issued_s, *own)
        for x in bids
        for own in zip(x.prices_per_mwh, x.quantities_mw, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["time", "tie", "issued", "price_per_mwh", "quantity_mw"])
    stamps = {name: to_stamps(clock, table[name]) for name in ("time", "issued")}
    return table.assign(**stamps).astype({"price_per_mwh": float, "quantity_mw": float}).set_index("time")


def write_bids(folder: Path, table: pd.DataFrame) -> None:
    if len(table):
        write_csv(folder / BIDS, table)


def read_bids(folder: Path, clock: Clock) -> pd.DataFrame:
    if not (path := folder / BIDS).exists():
        return bid_table([], clock)
    with reading(path):
        return from_csv(path, text=["tie"], times=["time", "issued"], zone=clock.timezone).set_index("time")
