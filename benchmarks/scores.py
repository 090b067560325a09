"""Redo the score's stored baselines, and the tables in docs/score.md: `python -m benchmarks.scores`.

Any further built-in controllers that are named get a row too.
"""

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.support import ROOT
from cogenloop.analysis.judging.wording import number
from cogenloop.domain.fields import HOUR_S
from cogenloop.jobs.cluster import run_jobs
from cogenloop.jobs.controller_specs import controller_spec
from cogenloop.jobs.execution import Storage, execute
from cogenloop.verbs.scoring import baselines
from cogenloop.verbs.scoring.suite import CASES, SUITE, scored_scenario, warm_up_s
from cogenloop.verbs.scoring.trial import Row, Trial, cut_short, run_trial
from cogenloop.verbs.scoring.verb import tabulate

PAGE = ROOT / "docs/score.md"
TITLES = {"at_0": "`heating-curve`", "at_100": "`resolved`, perfect foresight"}
OTHERS = ("resolved", "single-bus", "async")
PROBE_S = 2 * HOUR_S
LEAST_GAP = 0.02
"""Of the charged cost. Between baselines that lie closer, a score would be noise."""


def probe(name: str) -> dict[str, float]:
    """The baselines' adjusted cost on the first hours of a case, by which a quick test sees that they have changed."""
    specs = baselines.baseline_specs(cut_short(scored_scenario(name), PROBE_S))
    return {end: execute(spec, Storage()).summary["adjusted_cost"] for end, spec in specs.items()}


def run_all(others: Sequence[str]) -> dict[str, dict[str, Row]]:
    """By controller and case."""
    trials = {}
    for name in CASES:
        scenario = scored_scenario(name)
        specs = baselines.baseline_specs(scenario) | {kind: controller_spec(scenario, kind) for kind in others}
        trials |= {(controller, name): Trial(spec, warm_up_s(name)) for controller, spec in specs.items()}
    rows = {}
    for key, row in run_jobs(run_trial, trials):
        rows[key] = row
        print(*key, row["status"], number(row.get("charged_cost", float("nan"))), flush=True)
    return {controller: {name: rows[controller, name] for name in CASES} for controller in (*TITLES, *others)}


def stored_case(name: str, rows: dict[str, dict[str, Row]]) -> dict[str, Any]:
    ends = {end: dict(rows[end][name]) for end in TITLES}
    for end, row in ends.items():
        if (status := row.pop("status")) != "complete":
            sys.exit(f"Nothing was stored: {TITLES[end]} failed on {name}: {status}")
        del row["cpu_s"]
    if (gap := 1 - ends["at_100"]["charged_cost"] / ends["at_0"]["charged_cost"]) < LEAST_GAP:
        print(f"The baselines of {name} lie only {gap:.1%} apart; the suite needs another case in its place.")
    return {"digest": baselines.digest(scored_scenario(name)), "probe": probe(name), **ends}


def cases_table(stored: dict[str, Any]) -> list[list[str]]:
    table = [["Case", "Scored", "Warm-up", "Trip", "Charged cost at 0", "At 100", "Training"]]
    for name, case in CASES.items():
        clock, (unit, _, repair_h) = scored_scenario(name).time, case.trip
        scored = f"{case.scored_h} h from {clock.label(warm_up_s(name))}"
        costs = [f"{stored[name][end]['charged_cost']:,.0f}" for end in TITLES]
        training = f"{case.training_h} h from {case.training_start[:10]}"
        table.append([f"`{name}`", scored, f"{case.warm_up_h} h", f"`{unit}`, {repair_h} h", *costs, training])
    return table


def controllers_table(rows: dict[str, dict[str, Row]], stored: dict[str, Any]) -> list[list[str]]:
    tables = {controller: tabulate(by_case, stored) for controller, by_case in rows.items()}
    lines = [["Controller", "Score", *(f"`{name}`" for name in CASES)]]
    for controller, table in sorted(tables.items(), key=lambda pair: -pair[1]["score"].mean()):
        by_case = [number(round(x.score)) if x.status == "complete" else "fails" for x in table.itertuples()]
        title = TITLES.get(controller, f"`{controller}`")
        lines.append([title, f"**{number(round(table['score'].mean()))}**", *by_case])
    return lines


def with_table(page: str, table: list[list[str]]) -> str:
    """In place of the page's table that has the same first heading."""
    head, *body = (f"| {' | '.join(row)} |\n" for row in table)
    text = "".join([head, f"|{'---|' * len(table[0])}\n", *body])
    page, found = re.subn(rf"^\| {table[0][0]} \|.*\n(?:\|.*\n)*", lambda _: text, page, flags=re.MULTILINE)
    assert found == 1
    return page


def main() -> None:
    rows = run_all([*OTHERS, *sys.argv[1:]])
    stored = {name: stored_case(name, rows) for name in CASES}
    content = {"suite": SUITE, "command": "python -m benchmarks.scores", "cases": stored}
    Path(str(baselines.FILE)).write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
    page = with_table(PAGE.read_text(encoding="utf-8"), cases_table(stored))
    PAGE.write_text(with_table(page, controllers_table(rows, stored)), encoding="utf-8")


if __name__ == "__main__":
    main()
