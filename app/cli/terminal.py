"""What the commands print. Users' names go out as plain text, never as markup."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cogenloop.analysis.judging.wording import COSTS, count, length, money, number, with_currency
from cogenloop.domain.fields import format_duration
from cogenloop.domain.plan import Plan
from cogenloop.domain.scenario import Scenario

if TYPE_CHECKING:
    from cogenloop.analysis.results.result import Result
    from cogenloop.verbs.repairs import Repair

_INDICATORS = (
    "cost",
    "adjusted_cost",
    "imbalance_mwh",
    "unserved_heat_mwh",
    "temperature_violation_kh",
    "worst_violation_k",
    "max_supply_c",
    "line_overload_mwh",
    "rejected_commands",
    "failed_solves",
)
_WHERE_NOT_ZERO = ("starts", "fuel_mwh", "co2_t", "backup_heat_mwh", "dumped_heat_mwh", "settled_mwh")
_MOST_ROWS = 30


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return str(value.strftime("%Y-%m-%d %H:%M:%S" if value.second else "%Y-%m-%d %H:%M"))
    return number(value) if isinstance(value, int | float) else "–" if value is None else str(value)


def show_table(frame: pd.DataFrame, rest_in: Path | None = None) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, (name, column) in enumerate(frame.items()):
        is_text = position == 0 or all(isinstance(value, str) for value in column)
        table.add_column(Text(str(name)), justify="left" if is_text else "right", overflow="fold")
    for row in frame.head(_MOST_ROWS).astype(object).itertuples(index=False):
        table.add_row(*(Text(_cell(value)) for value in row))
    # In a pipe or a log, nothing should be folded to fit.
    Console(width=None if sys.stdout.isatty() else 240).print(table)
    if len(frame) > _MOST_ROWS:
        print(f"and {len(frame) - _MOST_ROWS:,} more" + (f", in {rest_in}" if rest_in else ""))
    print()


def show_results(results: Sequence["Result"]) -> None:
    occurring = [key for key in _WHERE_NOT_ZERO if any(number(result.summary[key]) != "0" for result in results)]
    keys = [*_INDICATORS, *occurring, "holds"]
    columns = {result.name: pd.Series([result.summary.get(key) for key in keys], dtype=object) for result in results}
    currency = results[0].scenario.currency
    titles = [f"{key} ({currency})" if currency and key in COSTS else key for key in keys]
    show_table(pd.DataFrame({"": titles} | columns))
    for result in results:
        for text in result.notes.loc[result.notes["kind"] == "warning", "text"].unique()[:3]:
            print(f"{result.name}: {text}")


def show_verdict(result: "Result", folder: Path) -> None:
    print(f"{result.verdict}\n")
    episodes = result.verdict.episodes
    if len(episodes):
        shown = episodes.assign(length=episodes["length_s"].map(length))
        show_table(shown[["element", "limit", "start", "length", "bound", "worst", "unit"]], folder / "episodes.csv")


def show_plan(plan: Plan, currency: str | None) -> None:
    if plan.controller:
        print(f"Controller: {plan.controller}")
    if plan.cost is None:
        show_lines(["The plan is infeasible.", *plan.messages])
        return
    effort = f"{count(plan.variables, 'variable')}, built in {plan.build_s:.2f} s, solved in {plan.solve_s:.2f} s"
    print(f"{plan.status.capitalize()} plan: cost {with_currency(f'{plan.cost:,.2f}', currency)} ({effort}).")
    if plan.status == "feasible":
        gap = "unknown" if plan.gap is None else f"{100 * plan.gap:.3g}%"
        print(f"It keeps every limit, but a cheaper plan may exist: the gap is {gap}.")
    if plan.starts or plan.co2_t:
        print(f"It has {count(plan.starts or 0, 'start')} and emits {number(plan.co2_t or 0.0)} t of CO₂.")
    show_lines(f"Note: {message}." for message in plan.messages)
    if plan.executed is not None:
        cost = with_currency(f"{plan.executed.summary['cost']:,.2f}", currency)
        print(f"In the plant it costs {cost}.")


def show_scenario(scenario: Scenario) -> None:
    clock = scenario.time
    electric, heat = format_duration(clock.electric_step_s), format_duration(clock.heat_step_s)
    print(f"{scenario.name} is valid: {length(clock.duration_s)} from {clock.label(0)} {clock.timezone}.")
    if scenario.grid:
        sizes = f"buses {len(scenario.buses)}, lines {len(scenario.lines)}, loads {len(scenario.power_loads)}"
        print(f"  grid every {electric}: {sizes}")
    if scenario.heat:
        sizes = f"nodes {len(scenario.nodes)}, pipes {len(scenario.pipes)}, loads {len(scenario.heat_loads)}"
        print(f"  heat every {heat}: {sizes}" + (f", sites {len(scenario.sites)}" if scenario.sites else ""))
    kinds = pd.Series([unit.kind for unit in scenario.units]).value_counts(sort=False)
    print("  units: " + ", ".join(f"{kind} {amount}" for kind, amount in kinds.items()))


def show_lines(lines: Iterable[str]) -> None:
    for line in lines:
        print(line)


def show_repair(repair: "Repair", folder: Path) -> None:
    if repair.original.verdict.holds:
        print("There is nothing to repair.\n")
    elif repair.repaired.verdict.holds:
        extra = money(repair.extra_cost, repair.original.scenario.currency)
        print(f"The repaired schedule holds. It changes the adjusted cost by {extra}.\n")
    else:
        print("No schedule that holds was found. In the least-violating one:")
        show_lines([*repair.repaired.verdict.findings(), ""])
    if len(repair.changes):
        show_table(repair.changes.reset_index())
    show_results([repair.original, repair.repaired])
    print(f"Repaired schedule: {folder / 'repaired' / 'schedule.csv'}\nChanges: {folder / 'repaired' / 'changes.html'}")


def show_sweep(table: pd.DataFrame, folder: Path) -> None:
    keys = list(table.columns[: table.columns.get_loc("status")])
    figures = [key for key in ("adjusted_cost", "imbalance_mwh", "temperature_violation_kh") if key in table]
    if "currency" in table and "currency" not in keys and figures:
        figures.insert(1, "currency")
    show_table(table[keys + figures].astype(dict.fromkeys(keys, str)), folder / "sweep.csv")
    for status, amount in table.loc[table["status"] != "complete", "status"].value_counts().head(5).items():
        print(f"{count(amount, 'case')} failed: {status}")


def show_studies(tables: Mapping[str, pd.DataFrame]) -> None:
    from cogenloop.analysis.report.studies import TITLES

    for key in ("table2", "figure11", "table3", "table4"):
        print(TITLES[key])
        show_table(tables[key].reset_index())
