"""The report on a score: each case between its baselines, and what was charged."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.judging.wording import INDICATORS, number
from cogenloop.analysis.report.page import Section, render
from cogenloop.analysis.report.panels import Panels, line
from cogenloop.analysis.report.style import ALARM, Spec, as_text, colours

_TITLES = INDICATORS | {"score": "Score", "broken_hours": "Hours with a broken limit", "cpu_s": "CPU (s)"}
_OVERVIEW = (
    *("score", "cost", "co2_t", "starts", "broken_hours"),
    *("temperature_violation_kh", "unserved_heat_mwh", "cpu_s"),
)
_ENDS = {0: ("heating-curve", "#332288"), 100: ("resolved with perfect foresight", "#009e73")}


def report(summary: Mapping[str, Any], table: pd.DataFrame) -> str:
    scores = "The figures are those after each case's warm-up. Below 0, a score bends towards −100."
    charges = (
        "A score places the charged cost between those of the two baselines. It is the adjusted cost, which has the "
        "penalties on imbalance and unserved heat, plus the charges in these columns."
    )
    sections = [
        Section("Cases", scores, overview(summary, table), _bars(summary["controller"], table)),
        Section("What was charged", charges, _charges(summary, table)),
    ]
    settings = [f"It ran with {', '.join(summary['overrides'])}."] if summary["overrides"] else []
    return render(f"The score of {summary['controller']}", [*findings(summary, table), *settings], sections)


def findings(summary: Mapping[str, Any], table: pd.DataFrame) -> list[str]:
    failed = table.loc[table["status"] != COMPLETE, "status"]
    return [
        f"{summary['controller']} scores {number(round(summary['score'], 1))} on the suite {summary['suite']}.",
        f"0 is {_ENDS[0][0]}, and 100 is {_ENDS[100][0]}.",
        *(f"{case} failed, and counts as −100: {status.rstrip('.')}." for case, status in failed.items()),
    ]


def overview(summary: Mapping[str, Any], table: pd.DataFrame) -> pd.DataFrame:
    rows = table[list(_OVERVIEW)].astype(float)
    rows.loc["all"] = pd.Series({key: summary[key] for key in _OVERVIEW}, dtype=float)
    return rows.round({"score": 1, "cpu_s": 1}).rename(columns=_TITLES).rename_axis("Case").reset_index()


def _charges(summary: Mapping[str, Any], table: pd.DataFrame) -> pd.DataFrame:
    columns = {_TITLES["adjusted_cost"]: table["adjusted_cost"]}
    columns |= {f"{_TITLES[key]} × {price:g}": table[key] * price for key, price in summary["charges"].items()}
    columns |= {"Charged cost": table["charged_cost"]}
    columns |= {f"At {end}": table[f"charged_cost_at_{end}"] for end in _ENDS}
    return pd.DataFrame(columns).rename_axis("Case")


def _bars(controller: str, table: pd.DataFrame) -> Spec:
    panels, cases = (
        Panels([{"title": {"text": "Score"}}], [""], {"type": "category"}, 240),
        list(map(as_text, table.index)),
    )
    own = colours([*(name for name in ("heating-curve", "resolved") if name != controller), controller])[controller]
    marker = {"color": [own if status == COMPLETE else ALARM for status in table["status"]]}
    bars = {"type": "bar", "x": cases, "y": table["score"].round(1).tolist(), "marker": marker, "width": 0.4}
    panels.add(0, 0, {"name": as_text(controller), **bars})
    for end, (name, colour) in _ENDS.items():
        level = line(name, colour, {"x": cases, "y": [end] * len(cases)}, dash="dash") | {"mode": "lines+markers"}
        panels.add(0, 0, level, legend=True)
    return panels.figure()
