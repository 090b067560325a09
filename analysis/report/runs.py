"""The report on one run or on several side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cogenloop.analysis.report.page import Section, fragment, render
from cogenloop.analysis.report.sections import costs, findings, network, operation, outputs, pumps, temperatures, totals
from cogenloop.analysis.report.sections.run_set import RunSet
from cogenloop.analysis.storage.record import RunRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# In the order of the page. Each gives nothing where the scenario has nothing of the kind.
_SECTIONS = {
    "overview": totals.overview,
    "by_unit": operation.by_unit,
    "running": operation.running,
    "costs": costs.costs,
    "units": costs.units,
    "power": outputs.power,
    "heat": outputs.heat,
    "temperatures": temperatures.temperatures,
    "pumps": pumps.pumps,
    "imbalance": totals.imbalance,
    "regions": outputs.regions,
    "stored_energy": totals.stored_energy,
    "prices": totals.prices,
    "violations": temperatures.violation_map,
    "network": network.network,
}


def report(
    results: Sequence[RunRecord], title: str = "", lead: Sequence[str] = (), first: Sequence[Section] = ()
) -> str:
    """A page that is about more than the runs has its own `title`, and puts its `lead` and sections `first`."""
    run_set = RunSet(results)
    overview, *details = _drawn(run_set).values()
    verdicts = findings.verdicts(results) if len(results) > 1 else None
    lists = [findings.episodes(results), findings.notes(results), findings.initial_state(run_set.scenario)]
    sections = [
        section for section in (*first, verdicts, overview, findings.indicators(results), *details, *lists) if section
    ]
    what = f"{len(results)} controllers compared" if verdicts else results[0].name
    title = title or f"{run_set.scenario.name}: {'back-test' if results[0].summary.get('from_log') else what}"
    return render(
        title, [*lead, *findings.lead(results)], sections, colours=run_set.colours, footer=findings.footer(results)
    )


def figures(results: Sequence[RunRecord]) -> dict[str, "Figure"]:
    from plotly.graph_objects import Figure

    return {name: Figure(section.figure) for name, section in _drawn(RunSet(results)).items() if section.figure}


def brief(results: Sequence[RunRecord]) -> str:
    """The verdict and the indicators as HTML for a notebook."""
    return fragment(findings.lead(results), findings.indicator_table(results))


def _drawn(run_set: RunSet) -> dict[str, Section]:
    return {name: section for name, draw in _SECTIONS.items() if (section := draw(run_set))}
