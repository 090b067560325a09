"""See what really happens when a combined heat and power schedule is executed.

The names in `__all__` are the public interface. Everything else, submodules included, may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cogenloop.analysis.judging.verdict import Verdict
    from cogenloop.analysis.results.calibrations import Calibration
    from cogenloop.analysis.results.comparison import Comparison
    from cogenloop.analysis.results.draws import Draws
    from cogenloop.analysis.results.opening import open_result
    from cogenloop.analysis.results.result import Result
    from cogenloop.analysis.results.scores import Score
    from cogenloop.controllers.rolling.dispatcher import Dispatcher
    from cogenloop.controllers.rolling.extension import Model
    from cogenloop.domain.control import Controller, Observation
    from cogenloop.domain.errors import CogenloopError, CogenloopWarning, InputError, RunError
    from cogenloop.domain.forecast import Forecast
    from cogenloop.domain.plan import Plan
    from cogenloop.domain.scenario import Scenario
    from cogenloop.verbs.api import backtest, compare, load, paper, plan, repair, run, sweep, validate
    from cogenloop.verbs.calibration.verb import calibrate
    from cogenloop.verbs.draws.verb import validate_draws
    from cogenloop.verbs.repairs import Repair
    from cogenloop.verbs.scoring.suite import training_cases
    from cogenloop.verbs.scoring.verb import score

__version__ = "0.2.0"

__all__ = [
    "Calibration",
    "CogenloopError",
    "CogenloopWarning",
    "Comparison",
    "Controller",
    "Dispatcher",
    "Draws",
    "Forecast",
    "InputError",
    "Model",
    "Observation",
    "Plan",
    "Repair",
    "Result",
    "RunError",
    "Scenario",
    "Score",
    "Verdict",
    "backtest",
    "calibrate",
    "compare",
    "load",
    "open_result",
    "paper",
    "plan",
    "repair",
    "run",
    "score",
    "sweep",
    "training_cases",
    "validate",
    "validate_draws",
]

# Imported on first use, so that `cogenloop --help` waits for neither pandas nor a solver.
_HOMES = {
    "analysis.results.comparison": ["Comparison"],
    "analysis.results.opening": ["open_result"],
    "analysis.results.result": ["Result"],
    "analysis.judging.verdict": ["Verdict"],
    "verbs.api": ["backtest", "compare", "load", "paper", "plan", "repair", "run", "sweep", "validate"],
    "controllers.rolling.extension": ["Model"],
    "controllers.rolling.dispatcher": ["Dispatcher"],
    "analysis.results.calibrations": ["Calibration"],
    "verbs.calibration.verb": ["calibrate"],
    "analysis.results.draws": ["Draws"],
    "analysis.results.scores": ["Score"],
    "verbs.draws.verb": ["validate_draws"],
    "verbs.scoring.suite": ["training_cases"],
    "verbs.scoring.verb": ["score"],
    "domain.control": ["Controller", "Observation"],
    "domain.errors": ["CogenloopError", "CogenloopWarning", "InputError", "RunError"],
    "domain.forecast": ["Forecast"],
    "domain.plan": ["Plan"],
    "domain.scenario": ["Scenario"],
    "verbs.repairs": ["Repair"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"cogenloop.{home}"), name)
        raise AttributeError(f"module 'cogenloop' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
