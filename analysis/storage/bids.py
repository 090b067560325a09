"""The file of a run's or a plan's bids."""

from pathlib import Path

import pandas as pd

from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import reading, write_csv
from cogenloop.domain.clock import Clock
from cogenloop.domain.market import bid_table

BIDS = "bids.csv"


def write_bids(folder: Path, table: pd.DataFrame) -> None:
    if len(table):
        write_csv(folder / BIDS, table)


def read_bids(folder: Path, clock: Clock) -> pd.DataFrame:
    if not (path := folder / BIDS).exists():
        return bid_table([], clock)
    with reading(path):
        return from_csv(path, text=["tie"], times=["time", "issued"], zone=clock.timezone).set_index("time")
