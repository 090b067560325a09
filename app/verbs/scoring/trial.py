"""One controller on one case."""

from collections.abc import Callable
from time import process_time
from typing import Any, NamedTuple

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.controller_specs import ControllerSpec, controller_spec
from cogenloop.jobs.execution import Storage, execute
from cogenloop.verbs.scoring.rule import figures_after

Row = dict[str, Any]


class Trial(NamedTuple):
    spec: ControllerSpec
    warm_up_s: int


def run_trial(trial: Trial, on_progress: Callable[[int], None] | None = None) -> Row:
    """Its `status`, and if that is complete, its figures. The first progress comes once the plant is ready."""
    # Compiling the models of the network must pass neither for the controller's time nor for a hang.
    scenario = trial.spec.scenario
    execute(controller_spec(cut_short(scenario, scenario.time.heat_step_s), "heating-curve"), Storage())
    if on_progress:
        on_progress(0)
    began_s = process_time()
    result = execute(trial.spec, Storage(), on_progress)
    if (status := result.summary["status"]) != COMPLETE:
        return {"status": status}
    return {"status": status, **figures_after(trial.warm_up_s, result), "cpu_s": process_time() - began_s}


def cut_short(scenario: Scenario, duration_s: int) -> Scenario:
    return scenario.model_copy(update={"time": scenario.time.model_copy(update={"duration_s": duration_s})})
