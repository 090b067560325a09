"""One controller on one case."""

from collections.abc import Callable
from time import process_time
from typing import Any, NamedTuple

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.result import Result, to_plain
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.controller_specs import ControllerSpec, controller_spec
from cogenloop.jobs.execution import Storage, execute
from cogenloop.verbs.scoring.blame import blame
from cogenloop.verbs.scoring.rule import figures_after

Row = dict[str, Any]


class Trial(NamedTuple):
    spec: ControllerSpec
    warm_up_s: int


def run_trial(trial: Trial, on_progress: Callable[[int], None] | None = None) -> Row:
    """Its `status`, and if that is complete, its figures. The first progress comes once the plant is ready."""
    return _executed(trial, on_progress)[0]


def explained_trial(trial: Trial, on_progress: Callable[[int], None] | None = None) -> Row:
    """As `run_trial`, with the limit that cost most, and with the `run` as far as it went."""
    row, result = _executed(trial, on_progress)
    if row["status"] == COMPLETE:
        row |= blame(result, trial.warm_up_s, row)
    return row | ({"run": to_plain(result)} if len(result.timeseries) else {})


def _executed(trial: Trial, on_progress: Callable[[int], None] | None) -> tuple[Row, Result]:
    # Compiling the models of the network must pass neither for the controller's time nor for a hang.
    scenario = trial.spec.scenario
    execute(controller_spec(cut_short(scenario, scenario.time.heat_step_s), "heating-curve"), Storage())
    if on_progress:
        on_progress(0)
    began_s = process_time()
    result = execute(trial.spec, Storage(), on_progress)
    if (status := result.summary["status"]) != COMPLETE:
        return {"status": status}, result
    return {"status": status, **figures_after(trial.warm_up_s, result), "cpu_s": process_time() - began_s}, result


def cut_short(scenario: Scenario, duration_s: int) -> Scenario:
    return scenario.model_copy(update={"time": scenario.time.model_copy(update={"duration_s": duration_s})})
