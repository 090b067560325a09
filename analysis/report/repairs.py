"""What a repair changed in a schedule, and what that costs."""

import pandas as pd

from cogenloop.analysis.judging.wording import count, instant, money, titled
from cogenloop.analysis.report.page import Section, render
from cogenloop.analysis.report.panels import Panels, axis, line
from cogenloop.analysis.report.style import FAINT, LINE, Spec, label
from cogenloop.analysis.report.time_axis import TimeAxis
from cogenloop.analysis.storage.record import RunRecord

_COMPARED = (
    "cost",
    "adjusted_cost",
    "imbalance_mwh",
    "unserved_heat_mwh",
    "temperature_violation_kh",
    "rejected_commands",
)
_UNITS = {"p_mw": "MW of power", "heat_mw": "MW of heat", "supply_c": "°C", "flow_kg_per_s": "kg/s", "on": "1 is on"}
_MOST_PANELS, _FIRST_PANELS = 12, 3


def report(original: RunRecord, repaired: RunRecord, changes: pd.DataFrame) -> str:
    scenario, both = original.scenario, {"as given": original, "repaired": repaired}
    verdict = "Executed in the plant, the repaired schedule holds."
    if not repaired.verdict.holds:
        verdict = "No schedule that holds was found; this is the least-violating one."
    before, after = (run.summary["adjusted_cost"] for run in both.values())
    costs = {"Adjusted cost as given": before, "Repaired": after, "Change": after - before}
    lead = [verdict, *repaired.verdict.findings()]
    lead += [
        f"The repair changes the commands in {count(len(changes), 'column')}." if len(changes) else "It is unchanged."
    ]
    lead += [f"As given: {sentence}" for sentence in original.verdict.findings()]
    names = {key: titled(key, scenario.currency) for key in _COMPARED} | {"holds": "Holds"}
    indicators = {name: {names[key]: run.summary[key] for key in names} for name, run in both.items()}
    sections = [Section("Before and after", table=pd.DataFrame(indicators, dtype=object))]
    if len(changes):
        keys = list(changes["largest_change"].abs().nlargest(_MOST_PANELS).index)
        table = changes.assign(largest_at=[instant(at, scenario.time.electric_step_s) for at in changes["largest_at"]])
        table = table.rename(columns=lambda key: key.replace("_", " ").capitalize()).rename_axis("Command")
        text = "In MW, or K for a temperature; a unit that is on counts as 1."
        rest = _commands(original, repaired, keys[_FIRST_PANELS:]) if keys[_FIRST_PANELS:] else None
        largest = Section("The largest changes", figure=_commands(original, repaired, keys[:_FIRST_PANELS]))
        sections = [largest, Section("What changed", text, table, rest), *sections]
    facts = {name: money(cost, scenario.currency) for name, cost in costs.items()}
    return render(f"{scenario.name}: a repaired schedule", lead, sections, good=repaired.verdict.holds, facts=facts)


def _commands(original: RunRecord, repaired: RunRecord, keys: list[str]) -> Spec:
    clock = original.scenario.time
    time_axis = TimeAxis(clock, clock.duration_s)
    rows = [axis(label(key.rpartition(".")[0]), _UNITS.get(key.rpartition(".")[2], "MW")) for key in keys]
    panels = Panels(rows, [""], time_axis.axis(), max(120, 300 // len(keys)))
    for row, key in enumerate(keys):
        for name, result, colour, width in (("as given", original, FAINT, 4), ("repaired", repaired, LINE, 1.5)):
            steps = time_axis.steps(result.schedule[key], clock.duration_s)
            panels.add(row, 0, line(name, colour, steps, width), legend=True)
    return panels.figure()
