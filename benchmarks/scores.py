"""The score's stored baselines, and the built-in controllers' scores. `python -m benchmarks.scores` renews both."""

import json
import sys
from pathlib import Path
from typing import Any

from benchmarks.support import Job, Maker, Outcomes, sized, table
from cogenloop.analysis.judging.wording import number
from cogenloop.domain.fields import HOUR_S
from cogenloop.jobs.controller_specs import ControllerSpec, controller_spec
from cogenloop.jobs.execution import Storage, execute
from cogenloop.verbs.scoring import baselines
from cogenloop.verbs.scoring.suite import CASES, SUITE, scored_scenario, warm_up_s
from cogenloop.verbs.scoring.trial import Row, Trial, cut_short, run_trial
from cogenloop.verbs.scoring.verb import tabulate

TITLES = {"at_0": "`heating-curve`", "at_100": "`resolved`, perfect foresight"}
OTHERS = ("resolved", "single-bus", "async")
PROBE_S = 2 * HOUR_S
LEAST_GAP = 0.02
"""Of the charged cost. Between baselines that lie closer, a score would be noise."""
_NAMES = sized(list(CASES), list(CASES)[3:4])


def probe(name: str) -> dict[str, float]:
    """The baselines' adjusted cost on the first hours of a case, by which a quick test sees that they have changed."""
    specs = baselines.baseline_specs(cut_short(scored_scenario(name), PROBE_S))
    return {end: execute(spec, Storage()).summary["adjusted_cost"] for end, spec in specs.items()}


def _trial(spec: ControllerSpec, name: str) -> Row:
    return run_trial(Trial(spec, warm_up_s(name)))


def _stored_case(name: str) -> dict[str, Any]:
    ends = {end: _trial(spec, name) for end, spec in baselines.baseline_specs(scored_scenario(name)).items()}
    for end, row in ends.items():
        if (status := row.pop("status")) != "complete":
            sys.exit(f"Nothing was stored: {TITLES[end]} failed on {name}: {status}")
        del row["cpu_s"]
    if (gap := 1 - ends["at_100"]["charged_cost"] / ends["at_0"]["charged_cost"]) < LEAST_GAP:
        print(f"The baselines of {name} lie only {gap:.1%} apart; the suite needs another case in its place.")
    return {"digest": baselines.digest(scored_scenario(name)), "probe": probe(name), **ends}


def renew_baselines() -> dict[str, Any]:
    content = {"suite": SUITE, "command": "python -m benchmarks.scores", "cases": {x: _stored_case(x) for x in _NAMES}}
    if len(_NAMES) == len(CASES):
        Path(str(baselines.FILE)).write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
    return content


def run_others() -> dict[str, dict[str, Row]]:
    """By controller and case."""
    return {kind: {x: _trial(controller_spec(scored_scenario(x), kind), x) for x in _NAMES} for kind in OTHERS}


def _cases_table(_: Outcomes) -> str:
    stored, rows = baselines.stored(), []
    for name, case in CASES.items():
        clock, (unit, _at, repair_h) = scored_scenario(name).time, case.trip
        scored = f"{case.scored_h} h from {clock.label(warm_up_s(name))}"
        costs = [f"{stored[name][end]['charged_cost']:,.0f}" for end in TITLES]
        training = f"{case.training_h} h from {case.training_start[:10]}"
        rows.append([f"`{name}`", scored, f"{case.warm_up_h} h", f"`{unit}`, {repair_h} h", *costs, training])
    return table(("Case", "Scored", "Warm-up", "Trip", "Charged cost at 0", "At 100", "Training"), rows)


def _controllers_table(outcomes: Outcomes) -> str:
    others, stored = outcomes["score-controllers"], baselines.stored()
    names = list(others[OTHERS[0]])
    runs = {title: {x: stored[x][end] | {"status": "complete"} for x in names} for end, title in TITLES.items()}
    runs |= {f"`{kind}`": by_case for kind, by_case in others.items()}
    tables, rows = {title: tabulate(by_case, stored) for title, by_case in runs.items()}, []
    for title, scores in sorted(tables.items(), key=lambda pair: -pair[1]["score"].mean()):
        by_case = [number(round(x.score)) if x.status == "complete" else "fails" for x in scores.itertuples()]
        rows.append([title, f"**{number(round(scores['score'].mean()))}**", *by_case])
    return table(("Controller", "Score", *(f"`{name}`" for name in names)), rows)


JOBS = {"score-baselines": Job(1.5, renew_baselines), "score-controllers": Job(5.5, run_others)}
FIGURES: dict[str, Maker] = {"score.cases": _cases_table, "score.controllers": _controllers_table}

if __name__ == "__main__":
    from benchmarks.figures import main

    main(["score", *sys.argv[1:]])
