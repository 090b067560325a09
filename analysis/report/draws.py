"""The report on a schedule under uncertainty: how often it holds, what breaks first, and fan charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE, tolerance_sentence
from cogenloop.analysis.judging.wording import (
    INDICATORS,
    LIMITS,
    count,
    instant,
    length,
    listing,
    money,
    number,
    titled,
)
from cogenloop.analysis.report.page import Section, render
from cogenloop.analysis.report.panels import Panels, axis, line
from cogenloop.analysis.report.style import ALARM, INK, LINE, Spec, as_text, label, translucent
from cogenloop.analysis.report.time_axis import TimeAxis
from cogenloop.domain.draws import is_uncertain
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import TieLine

_BANDS = (("all draws", "min", "max", 0.12), ("90% of draws", "p05", "p95", 0.22), ("50% of draws", "p25", "p75", 0.35))
_AXES = {
    "heat_demand_mw": axis("Heat demand", "MW"),
    "unserved_heat_mw": axis("Unserved heat", "MW"),
    "backup_heat_mw": axis("Backup heat", "MW"),
    "dumped_heat_mw": axis("Dumped heat", "MW"),
    "power_demand_mw": axis("Power demand", "MW"),
    "imbalance_mw": axis("Imbalance", "MW"),
    "settled_mw": axis("Settled gap", "MW"),
    "temperature_margin_k": axis("Temperature margin", "K"),
    "line_loading_percent": axis("Fullest line", "% of limit"),
    "cost_so_far": axis("Cost so far", "less as stated"),
}
_BOUNDS = {"temperature_margin_k": 0.0, "line_loading_percent": 100.0}
_SPREAD = {"min": "Least", "p05": "5%", "median": "Median", "p95": "95%", "max": "Most", "mean": "Mean"}
_MOST_ROWS = 200


def report(
    scenario: Scenario, summary: Mapping[str, Any], table: pd.DataFrame, limits: pd.DataFrame, fans: pd.DataFrame
) -> str:
    done, failed = table[table["status"] == COMPLETE], table[table["status"] != COMPLETE]
    text = "The adjusted cost adds penalties for imbalance and unserved heat, and values the energy left in store."
    spread = Section("The cost in each draw", text, figure=_histogram(done, scenario.currency))
    sections = [spread, Section("Spread of cost", table=_costs(summary, scenario.currency))]
    if len(limits):
        text = "Times are those at which a limit first broke in a draw. Limits that break together are all first."
        sections[:0] = [
            Section(
                "When the schedule breaks",
                "The share of the draws in which a limit has broken.",
                None,
                _breaking(scenario, done),
            ),
            Section("What breaks", text, limits_table(scenario, limits.head(_MOST_ROWS))),
        ]
    text = (
        "The bands hold all, 90% and 50% of the draws at each time. The temperature margin is that of the element "
        "nearest to a limit; a mean over a step can hide a short violation. Series that stay at zero are left out."
    )
    sections.append(Section("Fan charts", text, figure=_fans(scenario, fans)))
    if len(failed):
        sections.append(Section("Failed draws", "They count in no figure above.", failed[["status"]].head(_MOST_ROWS)))
    costs = {key: money(summary[f"adjusted_cost_{key}"], scenario.currency) for key in ("mean", "p05", "p95")}
    facts = {
        "Adjusted cost as stated": money(summary["as_stated"]["adjusted_cost"], scenario.currency),
        "Mean over the draws": costs["mean"],
        "In 90% of the draws": f"{costs['p05']} to {costs['p95']}",
    }
    return render(
        f"{scenario.name}: a schedule on {count(summary['draws'], 'draw')}",
        [*findings(scenario, summary, limits), _what_is_drawn(scenario)],
        sections,
        good={1: True, 0: False}.get(summary["holds_share"]) if summary["status"] == COMPLETE else False,
        facts=facts,
        footer=tolerance_sentence(scenario),
    )


def findings(scenario: Scenario, summary: Mapping[str, Any], limits: pd.DataFrame) -> list[str]:
    share, low, high = (_percent(summary[f"holds_share{end}"]) for end in ("", "_low", "_high"))
    sureness = f"95% interval {low} to {high}" if is_uncertain(scenario) else "all draws are the same"
    holding = f"{summary['holding_draws']:,} of {count(summary['draws'], 'draw')}"
    sentences = [
        f"The schedule holds in {holding}: {share} ({sureness}).",
        f"On the scenario as stated, it {'holds' if summary['as_stated']['holds'] else 'does not hold'}.",
        *(
            f"Its {INDICATORS[key].lower()} is {money(summary[f'{key}_mean'], scenario.currency)} on average, and from "
            f"{number(summary[f'{key}_p05'])} to {number(summary[f'{key}_p95'])} in 90% of the draws."
            for key in ("cost", "adjusted_cost")
        ),
    ]
    if summary["status"] != COMPLETE:
        sentences.insert(0, f"The study is incomplete: {summary['status']}.")
    for first in limits.head(1).itertuples():
        what, when = LIMITS.get(first.limit, first.limit), instant(first.earliest_start, scenario.time.electric_step_s)
        sentences.append(
            f"What most often breaks first is {first.element} ({what}), in {_percent(first.share_first)} of the "
            f"draws and from {when} on."
        )
    settles = any(tie.settles for tie in scenario.units_of(TieLine))
    if not settles and is_uncertain(scenario) and limits["limit"].head(1).eq("imbalance").any():
        sentences.append("No tie-line has an imbalance_price_per_mwh, so nothing takes up a gap in the grid.")
    return sentences


def limits_table(scenario: Scenario, limits: pd.DataFrame) -> pd.DataFrame:
    step_s = scenario.time.electric_step_s
    heads = ["Element", "Limit", "Breaks in", "First in", "Earliest", "Median", "Bound", "Worst", "Unit"]
    rows = [
        (
            *(x.element, LIMITS.get(x.limit, x.limit), _percent(x.share), _percent(x.share_first)),
            *(instant(x.earliest_start, step_s), instant(x.median_start, step_s), x.bound, x.worst, x.unit),
        )
        for x in limits.itertuples()
    ]
    return pd.DataFrame(rows, columns=heads)


def _percent(share: float) -> str:
    """What is nearly all or nearly none is not rounded to it."""
    return f"{100 * share:.{3 if 0 < min(share, 1 - share) < 0.001 else 1}f}".removesuffix(".0") + "%"


def _what_is_drawn(scenario: Scenario) -> str:
    errors = [f"{key} by {_percent(deviation)}" for key, deviation in scenario.uncertainty.items() if deviation]
    memory = length(scenario.forecast.correlation_time_s)
    parts = [f"{listing(errors)} (standard deviations, changing over {memory})"] if errors else []
    if events := sum(bool(event.mean_time_between_s) for event in scenario.events):
        parts.append(f"the times of {count(events, 'random event')}")
    return f"From the seed {scenario.seed}, the draws vary {listing(parts) or 'nothing'}."


def _costs(summary: Mapping[str, Any], currency: str | None) -> pd.DataFrame:
    rows = {
        titled(key, currency): {"As stated": summary["as_stated"][key]}
        | {title: summary[f"{key}_{name}"] for name, title in (_SPREAD | {"std": "Deviation"}).items()}
        for key in ("cost", "adjusted_cost")
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _histogram(done: pd.DataFrame, currency: str | None) -> Spec:
    panels = Panels(
        [{"title": {"text": "Draws"}}], [""], {"title": {"text": as_text(titled("adjusted_cost", currency))}}, 340
    )
    for name, holds, colour in (("holds", True, LINE), ("does not hold", False, ALARM)):
        if costs := done.loc[done["holds"] == holds, "adjusted_cost"].round(2).tolist():
            panels.add(0, 0, {"type": "histogram", "name": name, "x": costs, "marker": {"color": colour}}, legend=True)
    figure = panels.figure()
    figure["layout"] |= {"barmode": "stack", "bargap": 0.05}
    return figure


def _breaking(scenario: Scenario, done: pd.DataFrame) -> Spec:
    starts, clock = done["first_start"].dropna().value_counts().sort_index().cumsum(), scenario.time
    times = _time_axis(scenario).of(pd.DatetimeIndex([clock.origin, *starts.index, clock.stamp(clock.duration_s)]))
    shares = 100 * np.array([0, *starts, starts.iloc[-1]]) / len(done)
    panels = Panels([axis("Broken by then", "% of draws", rangemode="tozero")], [""], _time_axis(scenario).axis(), 360)
    panels.add(0, 0, line("broken by then", ALARM, {"x": times, "y": shares}, 2))
    return panels.figure()


def _fans(scenario: Scenario, fans: pd.DataFrame) -> Spec:
    by_series = {str(name): rows for name, rows in fans.groupby("series", sort=False)}
    axes = [_AXES.get(name) or axis(label(name.removesuffix(".stored_mwh")), "MWh stored") for name in by_series]
    panels = Panels(axes, [""], _time_axis(scenario).axis(), 150)
    for row, (name, rows) in enumerate(by_series.items()):
        times = [*_time_axis(scenario).of(rows["time"]), *_time_axis(scenario).at([scenario.time.duration_s])]
        values = rows.drop(columns=["series", "time"]).astype(float)
        if name == "cost_so_far":  # Its spread would vanish beside its growth.
            values = values.sub(values["stated"], axis=0)
        at = {key: {"x": times, "y": np.append(column, column.iloc[-1])} for key, column in values.items()}
        for band, low, high, opacity in _BANDS:
            fill = {"fill": "tonexty", "fillcolor": translucent(LINE, opacity), "hoverinfo": "skip"}
            panels.add(row, 0, line(band, LINE, at[low], 0) | {"legendgroup": band, "hoverinfo": "skip"})
            panels.add(row, 0, line(band, LINE, at[high], 0) | fill, legend=True)
        panels.add(row, 0, line("median", LINE, at["median"]), legend=True)
        panels.add(row, 0, line("as stated", INK, at["stated"], 1, dash="dot"), legend=True)
        if name in _BOUNDS:
            ends = {"x": [times[0], times[-1]], "y": [_BOUNDS[name]] * 2}
            panels.add(row, 0, line("limit", ALARM, ends, 1, dash="dash"), legend=True)
    return panels.figure()


def _time_axis(scenario: Scenario) -> TimeAxis:
    return TimeAxis(scenario.time, scenario.time.duration_s)
