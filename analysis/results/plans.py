"""Storing a plan with its execution, and reading it back."""

from pathlib import Path

from cogenloop.analysis.results.result import RUN_FILES, Result
from cogenloop.analysis.storage.bids import read_bids, write_bids
from cogenloop.analysis.storage.folders import REPORT, SUMMARY, read_json, reading, write_csv, write_json, write_text
from cogenloop.analysis.storage.inputs import provenance, read_scenario, write_inputs
from cogenloop.analysis.storage.storing import storing
from cogenloop.analysis.storage.tables import SCHEDULE, StoredTables, read_timed, write_tables
from cogenloop.domain.plan import Plan
from cogenloop.domain.scenario import Scenario

_VALUES = ("status", "cost", "variables", "build_s", "solve_s")
_LATER_VALUES = ("gap", "starts", "co2_t", "controller", "holds")
"""Plans of earlier releases lack some of these."""
_TABLES = {"schedule": SCHEDULE, "temperatures": "temperatures.csv", "prices": "prices.csv"}
PLAN_FILES = (*RUN_FILES, *_TABLES.values())


def write_plan(plan: Plan, scenario: Scenario, folder: Path | None) -> None:
    if folder is None:
        return
    from cogenloop.analysis.report.plans import report

    values = {key: getattr(plan, key) for key in (*_VALUES, *_LATER_VALUES)}
    with storing(folder, "plan", read) as draft:
        write_inputs(draft, scenario)
        if (run := plan.executed) is not None:
            write_tables(draft, [run.timeseries], [], run.episodes, run.notes)  # The schedule is the plan's.
            values["executed"] = run.summary
        for name, file in _TABLES.items():
            write_csv(draft / file, getattr(plan, name).rename_axis("time"))
        write_bids(draft, plan.bids)
        write_text(draft / REPORT, report(plan, scenario))
        write_json(draft / SUMMARY, {**values, "messages": plan.messages, **provenance(scenario)})


def read(folder: Path) -> Plan:
    summary, scenario = read_json(folder / SUMMARY), read_scenario(folder)
    zone = scenario.time.timezone
    with reading(folder):
        tables = {name: read_timed(folder / file, zone).astype(float) for name, file in _TABLES.items()}
    with reading(folder / SUMMARY):
        values = {key: summary[key] for key in _VALUES} | {key: summary.get(key) for key in _LATER_VALUES}
        if "executed" in summary:
            values["executed"] = Result(scenario, dict(summary["executed"]), StoredTables(folder, zone))
        values["bids"] = read_bids(folder, scenario.time)
        return Plan(**values, **tables, messages=tuple(summary["messages"]), assumed=scenario.assumed)


def page(folder: Path) -> str:
    from cogenloop.analysis.report.plans import report

    return report(read(folder), read_scenario(folder))
