"""The paper's two formulations agree, also in the cases of its appendix."""

import numpy as np
import pytest

import cogenloop
from tests.cases import random_system


def both_models(source, overrides=()):
    hybrid, identical = (
        cogenloop.plan(source, overrides=[*overrides, f"controller.model={model}"]) for model in ("hybrid", "identical")
    )
    assert identical.variables > hybrid.variables
    assert identical.cost == pytest.approx(hybrid.cost, rel=1e-6)
    return hybrid.schedule.filter(like="_mw"), identical.schedule.filter(like="_mw")


def change_minutes(series):
    return set((series.index[series.diff().abs() > 1e-5] - series.index[0]).total_seconds() // 60)


@pytest.mark.parametrize("overrides", [[], ["units.chp.supply_setpoint_c=90", "controller.loss=paper"]])
def test_six_node(overrides):
    np.testing.assert_allclose(*both_models("six-node", overrides), atol=2e-3)


def test_city(city):
    np.testing.assert_allclose(*both_models(city), atol=2e-2)


@pytest.mark.parametrize("seed", range(5))
def test_generated_networks(seed):
    np.testing.assert_allclose(*both_models(random_system(seed)), atol=2e-3)


def test_steps_that_are_not_multiples_of_each_other():
    hybrid, identical = both_models("six-node", ["time.heat_step=40min"])
    np.testing.assert_allclose(hybrid, identical, atol=2e-3)
    heat, power = change_minutes(identical["chp.heat_mw"]), change_minutes(identical["chp.p_mw"])
    assert all(minute % 40 == 0 for minute in heat)
    assert any(minute % 15 for minute in heat)
    assert all(minute % 15 == 0 for minute in power)


def test_units_with_intervals_of_their_own():
    own = ["units.chp.heat_step=2h", "units.chp.electric_step=30min", "units.boiler.heat_step=30min"]
    hybrid, identical = both_models(random_system(1), own)
    np.testing.assert_allclose(hybrid, identical, atol=2e-3)
    for key, minutes in (("chp.heat_mw", 120), ("chp.p_mw", 30), ("boiler.heat_mw", 30), ("tie.p_mw", 15)):
        assert np.gcd.reduce([int(minute) for minute in change_minutes(identical[key])]) == minutes
