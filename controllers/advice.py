"""Warnings on settings that work, but probably not as meant. No solver is imported here."""

from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.estimator import HeatEstimator
from cogenloop.domain.fields import HOUR_S, format_duration
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.scenario import Scenario


def advice_on(scenario: Scenario) -> list[str]:
    settings = scenario.controller
    if settings.replan_s == "never" or settings.kind == "heating-curve" or not scenario.pipes:
        return []
    delays_s = HeatEstimator(scenario, Steps.of(scenario), Forecaster(scenario).issue(0)).pipe_delays_s
    if delays_s.max() <= settings.horizon_s:
        return []
    return [
        f"the horizon of {format_duration(settings.horizon_s)} is shorter than the {delays_s.max() / HOUR_S:.1f} h "
        f"that water takes through pipe {scenario.pipes[delays_s.argmax()].name}, so a plan cannot see it arrive"
    ]
