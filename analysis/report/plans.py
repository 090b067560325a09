"""The report on a plan: what its model expects, and what the plant made of it."""

from cogenloop.analysis.judging.wording import count, money, number
from cogenloop.analysis.report import runs
from cogenloop.analysis.report.page import render
from cogenloop.analysis.report.sections.tables import initial_state
from cogenloop.domain.plan import Plan
from cogenloop.domain.scenario import Scenario


def report(plan: Plan, scenario: Scenario) -> str:
    what = f"the plan of {plan.controller or scenario.controller.kind}"
    title, sections = f"{scenario.name}: {what}", [None, initial_state(scenario)]
    if plan.cost is None:
        return render(title, ["The plan is infeasible.", *plan.messages], sections, good=False)
    cost = money(plan.cost, scenario.currency)
    told = f"The plan is {plan.status} in its own model, where it costs {cost}"
    if plan.starts or plan.co2_t:
        told += f", has {count(plan.starts or 0, 'start')} and emits {number(plan.co2_t or 0.0)} t of CO₂"
    notes, facts = [f"Note: {message}." for message in plan.messages], {"Planned cost": cost}
    if plan.executed is None:
        unproven = "It was not executed, so nothing shows that it holds in the plant; `validate` executes a schedule."
        return render(title, [f"{told}.", unproven, *notes], sections, facts=facts)
    return runs.report([plan.executed], what, [f"{told}. All else here is what the plant made of it.", *notes], facts)
