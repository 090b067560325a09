"""Pinning supply temperatures at their limit changes the work, and not the optimum."""

import numpy as np
import pytest

from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.domain.fields import DAY_S
from cogenloop.domain.forecast import Forecaster
from tests.cases import boiler, hourly, one_pipe, scenario


@pytest.mark.parametrize("margin_k", [0, 2])
@pytest.mark.parametrize(
    ("demand_mw", "load"),
    [(hourly(*[10] * 12, *[19] * 12), {"return_min_c": 52}), (10, {"supply_max_c": 95}), (10, {"supply_min_c": 101})],
    ids=["hot for a while", "never hot", "never hot enough"],
)
def test_any_guess_gives_the_optimum(demand_mw, load, margin_k):
    heat, settings = one_pipe(demand_mw, delay_h=1.3, loss=0.4, **load), {"kind": "sync-fast", "margin_k": margin_k}
    system = scenario([boiler(supply_max_c=100, cost={"h": 30, "hh": 0.1})], 24, heat=heat, controller=settings)
    forecast = Forecaster(system).issue(0)
    engine = Engine(system, forecast, Effort())
    window = engine.ahead(forecast, {}, DAY_S, 0)
    optimum = engine.solve(window).outcome.objective
    learnt = engine.solver.save_state()
    for guess in (learnt["at_limit"], np.arange(DAY_S)):
        engine.solver.load_state(learnt | {"at_limit": guess}, forecast)
        assert engine.solve(window).outcome.objective == pytest.approx(optimum, rel=1e-7)
