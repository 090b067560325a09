"""What `resolved` saves: through a year of real data, and through a week of each season of the made-up year."""

import resource
import tempfile
from functools import partial
from typing import Any

import yaml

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
)

FAIR_CURVE = ROOT / "benchmarks/cases/utility-2023.yaml"
"""Its `controller` section has the heating curve that suits the real year."""
_BASELINE = "single-bus"
_COLUMNS = {"Cost": "cost", "Unserved heat (MWh)": "unserved_heat_mwh", "Starts": "starts", "CO₂ (t)": "co2_t"}


def real_year() -> cogenloop.Scenario:
    settings = yaml.safe_load(FAIR_CURVE.read_text(encoding="utf-8"))["controller"]
    overrides = {f"controller.{key}": value for key, value in settings.items()} | sized({}, {"time.duration": "6h"})
    return cogenloop.load(reference_folder() / "scenarios/town/utility.yaml", overrides)


def through_real_year(controller: str) -> list[Summary]:
    """The run streams to a folder, as a user's year would, and its time includes the report."""
    scenario = real_year()
    cogenloop.run(scenario, controller, overrides=["time.duration=1h"], progress=False)  # Compiling is not measured.
    with tempfile.TemporaryDirectory() as folder:
        summary = summary_of(scenario, controller, out=folder)
    return [summary | {"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}]


def through_made_up_weeks() -> dict[str, list[Summary]]:
    weeks = [cogenloop.load("utility-year", week) for week in seasons()]
    return {name: [summary_of(week, name) for week in weeks] for name in (_BASELINE, "resolved", "heating-curve")}


def _runs(outcomes: Outcomes, year: str) -> dict[str, Any]:
    if year == "made-up":
        return outcomes["year-made-up"]
    return {name: outcomes[f"year-real-{name}"] for name in (_BASELINE, "resolved")}


def _sum(summaries: list[Summary], key: str) -> float:
    return sum(summary[key] for summary in summaries)


def _change(outcomes: Outcomes, year: str, name: str = "resolved") -> str:
    runs = _runs(outcomes, year)
    return change(_sum(runs[name], "adjusted_cost"), _sum(runs[_BASELINE], "adjusted_cost"))


def _broken_days(outcomes: Outcomes, year: str, name: str) -> str:
    summaries = _runs(outcomes, year)[name]
    return f"{_sum(summaries, 'broken_days')} of {_sum(summaries, 'days')}"


def _table(outcomes: Outcomes, year: str) -> str:
    header = "Controller", "Adjusted cost", f"Against `{_BASELINE}`", *_COLUMNS, "Days with a broken limit", "Limits"
    rows = [
        [
            f"`{name}`",
            f"{_sum(summaries, 'adjusted_cost'):,.0f}",
            "" if name == _BASELINE else _change(outcomes, year, name),
            *(f"{_sum(summaries, key):,.{int(key.endswith('_mwh'))}f}" for key in _COLUMNS.values()),
            _broken_days(outcomes, year, name),
            ", ".join(sorted({f"`{limit}`" for summary in summaries for limit in summary["broken_limits"]})),
        ]
        for name, summaries in _runs(outcomes, year).items()
    ]
    return table(header, rows)


def _headline(outcomes: Outcomes) -> str:
    titles = {"real": "The real demand, weather and prices of 2023", "made-up": "A made-up week in each season"}
    header = "Data", "Cost of `resolved` against `single-bus`", "Days with a broken limit, `resolved`", "`single-bus`"
    rows = [
        [title, _change(outcomes, year), *(_broken_days(outcomes, year, name) for name in ("resolved", _BASELINE))]
        for year, title in titles.items()
    ]
    return table(header, rows)


def _effort(outcomes: Outcomes, name: str) -> str:
    (summary,) = outcomes[f"year-real-{name}"]
    return f"{summary['cpu_s'] / 60:.0f} minutes and {summary['peak_mb']:,.0f} MB"


JOBS = {
    "year-real-resolved": Job(7, partial(through_real_year, "resolved")),
    "year-real-single-bus": Job(9, partial(through_real_year, _BASELINE)),
    "year-made-up": Job(3.5, through_made_up_weeks),
}
FIGURES: dict[str, Maker] = {
    "year.headline": _headline,
    **{f"year.{year}": partial(_table, year=year) for year in ("real", "made-up")},
    **{f"year.effort-{name}": partial(_effort, name=name) for name in (_BASELINE, "resolved")},
}
