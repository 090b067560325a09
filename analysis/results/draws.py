"""The outcome of one schedule on many drawn truths, and how it is stored."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop.analysis.report import draws as report
from cogenloop.analysis.report.page import fragment
from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import REPORT, SUMMARY, read_json, reading, write_csv, write_json, write_text
from cogenloop.analysis.storage.inputs import INPUTS, read_scenario, write_inputs
from cogenloop.analysis.storage.storing import storing
from cogenloop.domain.draws import drawn_truth
from cogenloop.domain.scenario import Scenario

_TABLE, _LIMITS, _FANS = "draws.csv", "limits.csv", "fans.csv"
DRAW_FILES = (SUMMARY, INPUTS, REPORT, _TABLE, _LIMITS, _FANS)


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """How a schedule fared on drawn truths. `str()` gives it in plain sentences."""

    scenario: Scenario
    summary: dict[str, Any]
    """As in summary.json."""
    table: pd.DataFrame
    """A row for each draw: its status, whether it holds, the limit that broke first, and its indicators."""
    limits: pd.DataFrame
    """A row for each limit that broke: in what share of the draws, in what share first, when, and how far."""
    fans: pd.DataFrame
    """Percentiles over the draws, by `series` and `time`, beside the value for the scenario as stated."""

    def truth(self, draw: int) -> Scenario:
        """The scenario of one draw, to look at it closely with `validate`."""
        return drawn_truth(self.scenario, draw)

    def __str__(self) -> str:
        return "\n".join(report.findings(self.scenario, self.summary, self.limits))

    def __repr__(self) -> str:
        return f"<Draws on {self.scenario.name}: {self.summary['holding_draws']} of {self.summary['draws']} hold>"

    def _repr_html_(self) -> str:
        return fragment(str(self).splitlines(), report.limits_table(self.scenario, self.limits))


def write_draws(draws: Draws, folder: Path, made_from: str | None) -> None:
    with storing(folder, "draws", read, made_from=made_from) as draft:
        write_inputs(draft, draws.scenario)
        for file, table in ((_TABLE, draws.table), (_LIMITS, draws.limits), (_FANS, draws.fans)):
            write_csv(draft / file, table)
        write_text(draft / REPORT, _page(draws))
        write_json(draft / SUMMARY, draws.summary)


def read(folder: Path) -> Draws:
    summary, scenario = read_json(folder / SUMMARY), read_scenario(folder)

    def table(file: str, text: list[str], times: list[str]) -> pd.DataFrame:
        with reading(folder / file):
            return from_csv(folder / file, text=text, times=times, zone=scenario.time.timezone)

    return Draws(
        scenario,
        summary,
        table(_TABLE, ["status", "first_element", "first_limit"], ["first_start"]).set_index("draw"),
        table(_LIMITS, ["element", "limit", "unit"], ["earliest_start", "median_start"]),
        table(_FANS, ["series"], ["time"]),
    )


def page(folder: Path) -> str:
    with reading(folder):
        return _page(read(folder))


def _page(draws: Draws) -> str:
    return report.report(draws.scenario, draws.summary, draws.table, draws.limits, draws.fans)
