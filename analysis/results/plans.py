"""Storing a plan, and reading it back."""

from pathlib import Path

from cogenloop.analysis.storage.folders import SUMMARY, read_json, reading, write_csv, write_json
from cogenloop.analysis.storage.inputs import INPUTS, provenance, read_scenario, write_inputs
from cogenloop.analysis.storage.storing import storing
from cogenloop.analysis.storage.tables import read_timed
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.plan import Plan
from cogenloop.domain.scenario import Scenario

_VALUES = ("status", "cost", "variables", "build_s", "solve_s")
_LATER_VALUES = ("gap", "starts", "co2_t")
"""Plans of the first release lack these."""
_TABLES = {"schedule": "schedule.csv", "temperatures": "temperatures.csv", "prices": "prices.csv"}
PLAN_FILES = (SUMMARY, INPUTS, *_TABLES.values())


def write_plan(plan: Plan, scenario: Scenario, folder: Path | None) -> None:
    if folder is None:
        return
    values = {key: getattr(plan, key) for key in (*_VALUES, *_LATER_VALUES)}
    with storing(folder, "plan", read) as draft:
        write_inputs(draft, scenario)
        for name, file in _TABLES.items():
            write_csv(draft / file, getattr(plan, name).rename_axis("time"))
        write_json(draft / SUMMARY, {**values, "messages": plan.messages, **provenance(scenario)})


def read(folder: Path) -> Plan:
    summary, zone = read_json(folder / SUMMARY), read_scenario(folder).time.timezone
    with reading(folder):
        tables = {name: read_timed(folder / file, zone).astype(float) for name, file in _TABLES.items()}
    with reading(folder / SUMMARY):
        values = {key: summary[key] for key in _VALUES} | {key: summary.get(key) for key in _LATER_VALUES}
        return Plan(**values, **tables, messages=tuple(summary["messages"]))


def page(folder: Path) -> str:
    raise InputError(Fault("a plan has no report; `validate` executes its schedule and draws one", str(folder)))
