"""Pipes from their construction, their nominal size, or the network's totals."""

import math

import pytest

import cogenloop
from cogenloop.scenarios.loader import load, override
from tests.scenarios.support import HEATING, fault_of

LAYERS = "{steel_thickness_m: 0.005, insulation_thickness_m: 0.045, casing_thickness_m: 0, insulation_w_per_m_k: 0.03}"
TOTALS = ["heat.pipes=null", "heat.totals={volume_m3: 90, loss_mwh_per_year: 876}"]


@pytest.fixture
def heating(write):
    return load(write("s.yaml", HEATING))


def test_the_loss_is_that_of_resistances_in_series(heating):
    """By hand, in m K/W: foam ln(0.3 / 0.21) / 2π·0.03 = 1.892, soil ln(4 / 0.3) / 2π·1.5 = 0.275, air 0.071."""
    buried = override(heating, [f"heat.pipes.main.construction={LAYERS}"])
    assert buried.pipes[0].loss_w_per_m_k == pytest.approx(1 / (1.892 + 0.275), rel=1e-3)
    assert buried.pipes[0].wall_j_per_m_k == pytest.approx(25.28 * 480, rel=1e-3)  # Such a pipe weighs 25.28 kg/m.
    in_air = override(buried, ["heat.construction.above_ground=true"])
    assert in_air.pipes[0].loss_w_per_m_k == pytest.approx(1 / (1.892 + 0.071), rel=1e-3)


def test_an_override_works_out_afresh_only_what_was_not_stated(heating):
    sized = override(heating, ["heat.pipes.main.diameter_m=null", "heat.pipes.main.nominal_size=DN100"])
    assert sized.pipes[0].diameter_m == 0.1071
    changes = ["heat.pipes.main.nominal_size=200", "heat.construction.series=3", "heat.pipes.main.wall_j_per_m_k=1"]
    pipe = override(override(sized, changes), []).pipes[0]
    assert pipe == load("s.yaml", [*changes, "heat.pipes.main.diameter_m=null"]).pipes[0]
    assert (pipe.diameter_m, pipe.wall_j_per_m_k) == (0.2101, 1)


def test_a_volume_and_a_yearly_loss_give_that_delay_and_loss(heating):
    """25 kg/s pass through half of 90 m³ in half an hour, and 876 MWh a year are 0.1 MW."""
    network = override(heating, [*TOTALS, "units.boiler.follows=temperature", "units.boiler.supply_setpoint_c=85"])
    (pipe,) = network.pipes
    assert 1000 * pipe.area_m2 * pipe.length_m / 25 == pytest.approx(1800)
    # The load cools its water by 40 K, to about the default return temperature.
    last = cogenloop.run(network, controller="heating-curve").timeseries.iloc[-1]
    assert last["boiler.heat_mw"] - 4.2 == pytest.approx(0.1, rel=0.02)
    (doubled,) = override(network, ["heat.totals.volume_m3=180"]).pipes
    assert (doubled.length_m, doubled.loss_w_per_m_k) == pytest.approx((2 * pipe.length_m, pipe.loss_w_per_m_k / 2))


def test_the_pipe_of_a_volume_takes_keys_of_its_own(heating):
    (pipe,) = override(heating, [*TOTALS, "heat.pipes.network={diameter_m: 0.3, wall_j_per_m_k: 900}"]).pipes
    assert (pipe.length_m, pipe.wall_j_per_m_k) == pytest.approx((45 / (math.pi * 0.15**2), 900))


def test_a_yearly_loss_is_shared_by_the_pipes_that_state_none(heating):
    branch = "from: street, length_m: 100, nominal_size: 50"
    changes = [f"heat.pipes.a={{{branch}, to: a}}", f"heat.pipes.b={{{branch}, to: b, loss_w_per_m_k: 0.7}}"]
    main, a, b = override(heating, [*changes, "heat.totals={loss_mwh_per_year: 300, supply_c: 75}"]).pipes
    lost_w = sum(pipe.loss_w_per_m_k * pipe.length_m for pipe in (main, a, b)) * (75 + 45 - 2 * 10)
    assert (lost_w * 8760 / 1e6, b.loss_w_per_m_k) == pytest.approx((300, 0.7))
    assert main.loss_w_per_m_k > 1.5 * a.loss_w_per_m_k


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["heat.pipes.main.diameter_m=null", "heat.pipes.main.nominal_size=110"], "the sizes are 20, 25"),
        (["heat.pipes.main.diameter_m=null", "heat.pipes.main.nominal_size=big"], "expected a whole number"),
        (["heat.pipes.main.nominal_size=DN100"], "this size is 0.1071 m inside, but diameter_m is 0.2"),
        (["heat.construction.steel_thickness_m=0.36"], "is it in metres?"),
        (["heat.construction.depth_m=0.1"], "at a depth_m of 0.1 it is not buried"),
        (["heat.construction.series=4"], "must be at most 3"),
        (["heat.totals.volume_m3=5"], "give either 'pipes' or 'volume_m3'"),
        ([*TOTALS, "heat.totals.volume_m3=0"], "must be above 0"),
        ([*TOTALS, "heat.loads.homes.node=plant"], "heat enters at 'plant' and the loads are at 'plant'"),
        ([*TOTALS, "heat.ambient_c=70"], "no warmer than its surroundings"),
        ([*TOTALS, "heat.totals.volume_m3=null", "heat.loads.homes.node=plant"], "there is no pipe to lose heat"),
    ],
)
def test_one_fault_draws_one_message(heating, overrides, message):
    assert message in fault_of(override, heating, overrides)
