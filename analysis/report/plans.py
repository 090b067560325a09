"""The report on a plan: what its model expects, and what the plant made of it."""

import pandas as pd

from cogenloop.analysis.judging.wording import INDICATORS, number
from cogenloop.analysis.report import runs
from cogenloop.analysis.report.page import Section, render
from cogenloop.analysis.report.sections.findings import initial_state
from cogenloop.domain.plan import Plan
from cogenloop.domain.scenario import Scenario

_COMPARED = ("cost", "starts", "co2_t")


def report(plan: Plan, scenario: Scenario) -> str:
    title = f"{scenario.name}: the plan of {plan.controller or scenario.controller.kind}"
    state = [section for section in [initial_state(scenario)] if section]
    if plan.cost is None:
        return render(title, ["The plan is infeasible.", *plan.messages], state)
    lead = [f"The plan is {plan.status} in its own model, where it costs {number(plan.cost)}."]
    lead += [f"Note: {message}." for message in plan.messages]
    columns = {"Planned": [getattr(plan, key) for key in _COMPARED]}
    if plan.executed is not None:
        columns["In the plant"] = [plan.executed.summary[key] for key in _COMPARED]
    table = pd.DataFrame(columns, [INDICATORS[key] for key in _COMPARED], dtype=object)
    if plan.executed is None:
        lead.append("It was not executed, so nothing shows that it holds in the plant; `validate` executes a schedule.")
        return render(title, lead, [Section("The plan", table=table), *state])
    text = "The schedule was executed as it stands, on the true profiles and events. The figures below show the plant."
    return runs.report([plan.executed], title, lead, [Section("The plan", text, table)])
