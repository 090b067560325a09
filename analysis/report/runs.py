"""The report on one run or on several side by side."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from cogenloop.analysis.judging.wording import length
from cogenloop.analysis.report.page import Section, fragment, render
from cogenloop.analysis.report.sections import (
    costs,
    expected,
    market,
    network,
    operation,
    outputs,
    pumps,
    recorded,
    stores,
    story,
    tables,
    temperatures,
    totals,
    worst,
)
from cogenloop.analysis.report.sections.run_set import RunSet
from cogenloop.analysis.storage.record import RunRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# In the order of the page. Each gives nothing where the scenario has nothing of the kind.
_SECTIONS = {
    "worst": worst.worst,
    "overview": totals.overview,
    "by_unit": operation.by_unit,
    "running": operation.running,
    "costs": costs.costs,
    "cost_gap": costs.cost_gap,
    "units": costs.units,
    "stored_energy": stores.stored_energy,
    "position": market.position,
    "recorded": recorded.recorded,
    "prices": market.prices,
    "power": outputs.power,
    "heat": outputs.heat,
    "regions": outputs.regions,
    "temperatures": temperatures.temperatures,
    "violations": temperatures.violation_map,
    "pumps": pumps.pumps,
    "network": network.network,
    "imbalance": totals.imbalance,
}


def report(
    results: Sequence[RunRecord], what: str = "", lead: Sequence[str] = (), facts: Mapping[str, str] = {}
) -> str:
    """A page that is about more than the runs says `what` it is about, and puts its own `lead` and `facts` first."""
    run_set, first = RunSet(results), results[0]
    drawn = {name: section for name, section in _drawn(run_set).items() if not section.is_blank}
    headline, *ranking = story.verdict(results)
    if len(results) == 1:
        what, pictures = what or first.name, ["worst", "by_unit"]
        told, facts, cards = story.happened(*run_set), {**facts, **story.facts(first)}, []
        good: bool | None = first.verdict.holds
    else:
        what = "back-test" if first.summary.get("from_log") else f"{len(results)} controllers compared"
        pictures = ["overview"] * any(len(run.episodes) for run in run_set) + ["cost_gap"]
        told, cards, good = ranking, story.cards(run_set), None
    picture = next((drawn.pop(name) for name in pictures if name in drawn), None)
    details = [
        *(tables.verdicts(results), tables.episodes(results), *drawn.values(), tables.indicators(results)),
        *(tables.notes(results), tables.initial_state(run_set.scenario)),
    ]
    clock = run_set.scenario.time
    return render(
        f"{run_set.scenario.name}: {what}, {length(clock.duration_s)} from {clock.label(0)}",
        [headline, *lead, *told],
        [picture, *details],
        good=good,
        facts=facts,
        cards=cards,
        colours=run_set.colours,
        footer=tables.footer(results),
    )


def figures(results: Sequence[RunRecord]) -> dict[str, "Figure"]:
    """Also those that the page leaves out as blank, so that a program can count on a name."""
    from plotly.graph_objects import Figure

    return {name: Figure(section.figure) for name, section in _drawn(RunSet(results)).items() if section.figure}


def brief(results: Sequence[RunRecord]) -> str:
    """The verdict and the indicators as HTML for a notebook."""
    return fragment(story.verdict(results), tables.indicator_table(results))


def _drawn(run_set: RunSet) -> dict[str, Section]:
    drawn = {name: draw(run_set) for name, draw in _SECTIONS.items()}
    for run in run_set.begun:
        drawn["expected" if len(run_set) == 1 else f"expected by {run.result.name}"] = expected.expected(run_set, run)
    # What was expected says why, so it follows the pictures of what happened.
    first = ["worst", "overview", "by_unit", *(name for name in drawn if name not in _SECTIONS)]
    return {name: section for name in dict.fromkeys([*first, *drawn]) if (section := drawn[name])}
