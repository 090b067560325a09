"""The coarse plan beyond the horizon."""

import pandas as pd
import pytest

import cogenloop
from benchmarks.outlook import seasons
from cogenloop.analysis.storage.bundles import read_bundle, write_bundle
from cogenloop.controllers.rolling.dispatcher import Dispatcher
from cogenloop.domain.errors import CogenloopWarning
from cogenloop.simulators.cosim.world import simulate
from tests.cases import INPUTS, generator, hourly, one_bus, scenario, tie

PIT = INPUTS / "pit-store"


def with_quota(**controller):
    """There is gas for one and a half hours."""
    units = [generator(p_max_mw=10, fuel={"name": "gas", "p": 2}), tie(hourly(30, 60, 40, 90))]
    sections = {"grid": one_bus(10), "fuels": [{"name": "gas", "max_mwh": 30}]}
    return scenario(units, time={"electric_step": "1h"}, controller={"horizon": "1h"} | controller, **sections)


def test_a_quota_is_saved_for_dear_hours_beyond_the_horizon():
    result = cogenloop.run(with_quota(outlook="3h"))
    assert result.timeseries["gen.p_mw"].tolist() == pytest.approx([0, 5, 0, 10], abs=1e-4)
    assert result.verdict.holds


def test_without_an_outlook_a_quota_is_kept_but_used_at_once():
    with pytest.warns(CogenloopWarning, match="max_mwh of gas.*controller.outlook"):
        result = cogenloop.run(with_quota())
    assert result.timeseries["gen.p_mw"].tolist() == pytest.approx([10, 5, 0, 0], abs=1e-4)
    assert result.verdict.holds


def test_daily_plans_through_the_seasons_end_near_one_plan_with_foresight():
    system = seasons(8, outlook="8d")
    result = cogenloop.run(system)
    assert result.summary["cost"] == pytest.approx(cogenloop.plan(system).cost, rel=0.02)
    assert result.timeseries["pit.stored_mwh"].iloc[-1] >= system.units[1].start_mwh - 1e-4
    assert result.verdict.holds


@pytest.mark.parametrize("kind", ["single-bus", "resolved"])
def test_free_heat_goes_into_the_pit(kind):
    assert (
        cogenloop.run(PIT, kind, overrides=["controller.outlook=7d", "time.duration=18h"]).summary["curtailed_mwh"]
        < 0.01
    )


def test_a_full_pit_that_need_not_end_full_carries_the_night():
    settings = ["controller.outlook=7d", "time.duration=4h", "units.pit.initial_mwh=4000", "units.pit.final_mwh=1000"]
    assert cogenloop.run(PIT, "single-bus", overrides=settings).summary["fuel_mwh"] < 1e-3


def test_a_seasonal_store_without_an_outlook_gets_a_warning():
    with pytest.warns(CogenloopWarning, match="pit takes 160 h to empty.*controller.outlook"):
        cogenloop.run(PIT, overrides=["time.duration=2h", "controller.horizon=1h"])


def test_a_resumed_run_keeps_its_outlook_and_its_quota(tmp_path):
    system = with_quota(outlook="12h")
    simulate(system, Dispatcher(), (whole := []).append, checkpoint_every_s=0)
    assert len(whole) == 4
    for done, chunk in enumerate(whole[:-1], start=1):
        write_bundle(tmp_path / "state.npz", chunk.state)
        state = read_bundle(tmp_path / "state.npz")
        simulate(system, Dispatcher(), (rest := []).append, resume=state, checkpoint_every_s=0)
        for one, other in zip(whole[done:], rest, strict=True):
            pd.testing.assert_frame_equal(one.series, other.series, check_exact=True)
