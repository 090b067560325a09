"""The tables of a report on runs, and its footer."""

from collections.abc import Sequence

import pandas as pd

from cogenloop.analysis.judging.episodes import REJECTIONS, excess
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
from cogenloop.analysis.report.page import Alarm, Card, Section
from cogenloop.analysis.report.sections.marks import amount
from cogenloop.analysis.report.sections.story import adjusted, premium, state
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank

_MOST_OF_A_KIND = 25

# A row of the table is marked where the controller has an episode of these limits.
_EVIDENCE = {
    "imbalance_mwh": "imbalance",
    "unserved_heat_mwh": "unserved_heat",
    "temperature_violation_kh": ".*_c$",
    "worst_violation_k": ".*_c$",
    "line_overload_mwh": "limit_mw",
    "rejected_commands": "|".join(REJECTIONS),
    "dumped_heat_mwh": "cooler_mw",
    "voltage_violation_puh": "voltage",
}
_FAILURES = ("failed_solves", "failed_power_flows")
_OF_GRID = ("imbalance_mwh", "line_overload_mwh")
_OF_HEAT = ("unserved_heat_mwh", "temperature_violation_kh", "worst_violation_k", "rejected_commands")


def verdicts(results: Sequence[RunRecord]) -> Section | None:
    if len(results) == 1:
        return None
    fine = ["Every command was followed and every limit kept, within the tolerances."]
    cards = [
        Card(
            x.name,
            state(x),
            x.verdict.holds,
            (x.verdict.findings() or ([] if x.summary.get("from_log") else fine)) + x.verdict.assumptions(),
        )
        for x in results
    ]
    return Section("Verdicts in full", tolerance_sentence(results[0].scenario), cards=cards)


def indicators(results: Sequence[RunRecord]) -> Section:
    scenario, prices = results[0].scenario, results[0].summary["prices"]
    stores_heat = scenario.pipes or scenario.units_of(HeatTank)
    terms = [f"{money(prices['imbalance_per_mwh'], scenario.currency)} for imbalance"] if scenario.grid else []
    terms += [f"{money(prices['unserved_heat_per_mwh'], scenario.currency)} for unserved heat"] if scenario.heat else []
    terms += (
        [f"about {money(prices['stored_heat_per_mwh'], scenario.currency)} for heat taken from storage"]
        if stores_heat
        else []
    )
    if any(result.summary["stored_power_change_mwh"] for result in results):
        terms += [
            f"about {money(prices['stored_power_per_mwh'], scenario.currency)} for electricity taken from batteries"
        ]
    text = f"All measured in the plant. The adjusted cost adds, per MWh, {listing(terms)}; broken limits have no price."
    return Section("Indicators", text, indicator_table(results))


def indicator_table(results: Sequence[RunRecord]) -> pd.DataFrame:
    """A column for each controller. Beyond the main indicators, it has those that are not 0 throughout."""
    scenario = results[0].scenario
    main = {"cost", "adjusted_cost", *(_OF_GRID if scenario.grid else ()), *(_OF_HEAT if scenario.heat else ())}
    keys = [key for key in INDICATORS if key in main or any(abs(run.summary.get(key) or 0) > 5e-5 for run in results)]
    complete = [result for result in results if result.summary["status"] == COMPLETE]
    columns = {}
    for result in results:
        broken = pd.Series(result.verdict.episodes["limit"].unique(), dtype=str)
        cells: dict[str, str] = {"Verdict": state(result) if result.verdict.holds else Alarm(state(result))}
        for key in keys:
            value = result.summary.get(key)
            alarming = broken.str.match(_EVIDENCE[key]).any() if key in _EVIDENCE else key in _FAILURES and value
            cells[titled(key, scenario.currency)] = (Alarm if alarming else str)(
                "–" if value is None else number(value)
            )
            if key == "adjusted_cost" and len(complete) > 1:
                above = f"+{premium(result, min(complete, key=adjusted))}" if result in complete else "–"
                cells["Above the lowest"] = above
        columns[result.name] = pd.Series(cells, dtype=object)
    return pd.DataFrame(columns)


def episodes(results: Sequence[RunRecord]) -> Section | None:
    rows, total = [], sum(len(result.verdict.episodes) for result in results)
    for result in results:
        counted, step_s = result.verdict.episodes, result.scenario.time.electric_step_s
        worst_first = counted.loc[excess(counted).sort_values(ascending=False, kind="stable").index]
        rows += [
            {
                **({"Controller": result.name} if len(results) > 1 else {}),
                "Start": instant(episode.start, step_s),
                "Length": "–" if episode.limit in REJECTIONS else length(episode.length_s),
                "Element": episode.element,
                "What happened": LIMITS.get(episode.limit, episode.limit),
                "Bound": amount(episode.bound, episode.unit),
                "Worst": amount(episode.worst, episode.unit),
            }
            for episode in worst_first.groupby("limit").head(_MOST_OF_A_KIND).sort_index().itertuples()
        ]
    if not rows:
        return None
    text = f"{count(total, 'episode')} went beyond the tolerances. "
    if len(rows) < total:
        text += f"Listed are each controller's {_MOST_OF_A_KIND} worst of every kind; episodes.csv has them all. "
    text += "For a rejected command, the bound is the value held; for one that was cut, it is the command."
    return Section("Episodes", text, pd.DataFrame(rows))


def notes(results: Sequence[RunRecord]) -> Section | None:
    rows = [
        {
            **({"Controller": result.name} if len(results) > 1 else {}),
            "Time": instant(note.Index, result.scenario.time.electric_step_s),
            "Kind": note.kind.replace("_", " "),
            "Note": note.text,
        }
        for result in results
        for note in result.notes.groupby("kind").head(_MOST_OF_A_KIND).itertuples()
    ]
    total = sum(len(result.notes) for result in results)
    text = "Events in the plant, and what the controllers put on record."
    if len(rows) < total:
        text += f" Listed are each controller's first {_MOST_OF_A_KIND} of every kind; notes.csv has all {total:,}."
    return Section("Notes", text, pd.DataFrame(rows)) if rows else None


def initial_state(scenario: Scenario) -> Section | None:
    if not scenario.assumed:
        return None
    text = "The initial state comes from a log. This is what the log did not tell, and what was done about it."
    return Section("What was assumed of the log", text, pd.DataFrame({"Assumption": scenario.assumed}))


def footer(results: Sequence[RunRecord]) -> str:
    scenario, versions = results[0].scenario, results[0].summary["versions"]
    clock = scenario.time
    span = f"{length(clock.duration_s)} from {clock.label(0)} ({clock.timezone})"
    steps = f"electric step {length(clock.electric_step_s)}, heat step {length(clock.heat_step_s)}"
    made = ", ".join(f"{package} {version}" for package, version in versions.items())
    return f"{scenario.name}: {span}; {steps}; seed {scenario.seed}. {tolerance_sentence(scenario)} Run with {made}."
