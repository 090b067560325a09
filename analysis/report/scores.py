"""The report on a score: each case between its baselines, and what was charged."""

from collections.abc import Collection, Mapping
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


def report(summary: Mapping[str, Any], table: pd.DataFrame, kept: Collection[str] = ()) -> str:
    """`kept` are the cases whose runs lie in folders beside the page."""
    scores = "The figures are those after each case's warm-up. Below 0, a score bends towards −100."
    charges = (
        "A score places the charged cost between those of the two baselines. It is the adjusted cost, which has the "
        "penalties on imbalance and unserved heat, plus the charges in these columns."
    )
    sections = [
        Section("Cases", scores, overview(summary, table), _bars(summary["controller"], table)),
        Section("What was charged", charges, _charges(summary, table)),
    ]
    if "costliest_limit" in table:
        text = "For each case, the limit with the largest share of the charges. The report of its run shows the rest."
        sections.insert(1, Section("Where the points went", text, _costliest(table, kept)))
    settings = [f"It ran with {', '.join(summary['overrides'])}."] if summary["overrides"] else []
    return render(f"The score of {summary['controller']}", [*findings(summary, table), *settings], sections)


def findings(summary: Mapping[str, Any], table: pd.DataFrame) -> list[str]:
    failed = table.loc[table["status"] != COMPLETE, "status"]
    return [
        f"{summary['controller']} scores {number(round(summary['score'], 1))} on the suite {summary['suite']}.",
        f"0 is {_ENDS[0][0]}, and 100 is {_ENDS[100][0]}.",
        *(f"{case} failed, and counts as −100: {status.rstrip('.')}." for case, status in failed.items()),
        *_lowest(table[table["status"] == COMPLETE]),
    ]


def _lowest(table: pd.DataFrame) -> list[str]:
    """Why the worst of the finished cases went as it did. Scores of earlier releases do not say."""
    if table.empty or "costliest_limit" not in table:
        return []
    case = table.loc[table["score"].idxmin()]
    charged, baseline = (number(round(case[key])) for key in ("charged_cost", "charged_cost_at_0"))
    opening = f"The lowest finished case, {case.name}," if len(table) > 1 else case.name
    costs = f"{opening} has a charged cost of {charged}, against {baseline} for {_ENDS[0][0]}."
    if not case["costliest_limit"]:
        return [f"{costs} Nothing of it is a charge for a limit: it is all the cost of running the plant."]
    return [
        f"{costs} Of that, {number(round(case['limits_charge']))} are charges, and the rest is running the plant.",
        f"The limit that cost most there is {case['costliest_limit']}, with about "
        f"{number(round(case['costliest_charge']))}: {case['costliest_detail']}.",
    ]


def overview(summary: Mapping[str, Any], table: pd.DataFrame) -> pd.DataFrame:
    rows = table[list(_OVERVIEW)].astype(float)
    rows.loc["all"] = pd.Series({key: summary[key] for key in _OVERVIEW}, dtype=float)
    if "costliest_limit" in table:
        rows["Costliest limit"] = [*table["costliest_limit"], summary["costliest_limit"] or ""]
    return rows.round({"score": 1, "cpu_s": 1}).rename(columns=_TITLES).rename_axis("Case").reset_index()


def _costliest(table: pd.DataFrame, kept: Collection[str]) -> pd.DataFrame:
    columns = {
        "All charges": table["limits_charge"].round(),
        "Costliest limit": table["costliest_limit"],
        "Its share": table["costliest_charge"].round(),
        "What happened": table["costliest_detail"].where(table["status"] == COMPLETE, table["status"]),
        "Report of the run": [f"{case}/report.html" if case in kept else "" for case in table.index],
    }
    return pd.DataFrame(columns).rename_axis("Case")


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
