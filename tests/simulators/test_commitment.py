"""On and off, modes, fuels and reserve."""

import pytest

import cogenloop
from tests.cases import Script, boiler, episodes, execute, generator, hourly, one_bus, one_pipe, scenario

QUARTER_S = 900


def engine(hours=2, keys=None, commitment=None, **sections):
    unit = generator(p_min_mw=2, p_max_mw=10, commitment=commitment or {}) | (keys or {})
    return scenario([unit], hours, **{"grid": one_bus(5)} | sections)


def column(result, key):
    return pytest.approx(result.timeseries[key].tolist())


def power(**by_minute):
    return {int(minute[1:]): {"gen.p_mw": p_mw} for minute, p_mw in by_minute.items()}


def test_a_unit_that_is_off_gives_burns_and_costs_nothing_and_a_start_is_paid_in_its_step():
    keys = {"cost": {"fixed": 4}, "fuel": {"name": "gas", "fixed": 1, "p": 2}}
    fuels = [{"name": "gas", "price_per_mwh": hourly(*[10, 30] * 8, step_s=450), "co2_t_per_mwh": 0.2}]
    system = engine(1, keys, {"start_cost": 100}, fuels=fuels, co2_price_per_t=hourly(0, 50, step_s=1800))
    result = execute(system, power(m15=3, m45=0))
    assert column(result, "gen.on") == [0, 1, 1, 0]
    assert column(result, "cost_per_h") == [0, 400 + 4 + 7 * 20, 4 + 7 * 30, 0]
    assert [result.summary[key] for key in ("starts", "fuel_mwh", "co2_t")] == pytest.approx([1, 3.5, 0.7])


def test_once_on_is_commanded_it_alone_decides():
    result = execute(engine(1), {0: {"gen.on": 1, "gen.p_mw": 0}, 30: {"gen.on": 0.4, "gen.p_mw": 5}})
    assert column(result, "gen.p_mw") == [2, 2, 0, 0]


@pytest.mark.parametrize(("initially_on", "p_mw"), [(True, 2), (False, 0)])
def test_without_any_command_it_stays_as_it_was(initially_on, p_mw):
    system = engine(1, commitment={"initially_on": initially_on, "initially_for": "2h"})
    result = cogenloop.run(system, script := Script())
    assert (column(result, "gen.p_mw"), result.summary["starts"]) == ([p_mw] * 4, 0)
    measured = [(seen.measured["gen.on"], seen.measured["gen.switched_s"]) for seen in script.seen.values()]
    assert measured == [(initially_on, 7200 + QUARTER_S * k) for k in range(4)]


def test_a_switch_within_a_minimum_time_is_rejected_once_and_takes_effect_when_that_is_over():
    result = execute(engine(commitment={"min_up": "40min", "min_down": "50min"}), power(m0=6, m15=0, m60=6))
    assert column(result, "gen.on") == [1, 1, 2 / 3, 0, 0, 0, 1, 1]
    assert episodes(result, "min_up") + episodes(result, "min_down") == [("gen", 15, 0, 1, 0), ("gen", 60, 0, 0, 1)]


def test_a_rejected_switch_that_is_withdrawn_never_happens():
    result = execute(engine(1, commitment={"min_down": "1h", "initially_for": "30min"}), power(m0=6, m15=0))
    assert (result.summary["starts"], result.summary["rejected_commands"]) == (0, 1)


def test_a_start_is_cold_after_more_than_its_time():
    commitment = {"start_cost": 10, "cold_start_cost": 100, "cold_after": "30min"}
    result = execute(engine(3, commitment=commitment), power(m0=5, m15=0, m45=5, m60=0, m105=5))
    assert result.summary["cost"] == pytest.approx(100 + 10 + 100)


def test_a_trip_stops_it_and_its_restart_waits_for_the_minimum_time_and_is_paid():
    commitment = {"initially_on": True, "initially_for": 0, "min_up": "5h", "min_down": "1h", "start_cost": 7}
    trip = {"kind": "trip", "unit": "gen", "at": "15min", "duration": "15min"}
    result = execute(engine(commitment=commitment, events=[trip]), power(m0=5))
    assert column(result, "gen.on") == [1, 0, 0, 0, 0, 1, 1, 1]
    assert (result.summary["cost"], result.summary["rejected_commands"]) == (pytest.approx(7), 0)


@pytest.mark.parametrize(("ramp", "expected"), [(4, [2, 3, 4, 3, 2, 0, 0, 0]), (12, [3, 4, 4, 2, 0, 0, 0, 0])])
def test_no_ramp_keeps_it_from_starting_to_its_minimum_or_stopping_from_it(ramp, expected):
    result = execute(engine(keys={"p_ramp_mw_per_h": ramp}), {0: {"gen.on": 1, "gen.p_mw": 4}, 45: {"gen.on": 0}})
    assert column(result, "gen.p_mw") == expected
    assert episodes(result, "ramp")[-1] == ("gen", 45, 15 * (expected.index(0) - 3), 0, expected[3])


def test_heat_ramps_down_by_its_own_step_before_a_stop():
    unit = boiler(heat_min_mw=2, heat_ramp_mw_per_h=3, initial_heat_mw=7, commitment={"initially_on": True})
    result = execute(scenario([unit], 3, heat=one_pipe(1)), {0: {"boiler.heat_mw": 0}})
    assert column(result, "boiler.heat_mw") == [4] * 4 + [2] * 4 + [0] * 4


def test_a_source_that_follows_a_temperature_gives_nothing_while_off():
    unit = boiler(follows="temperature", commitment={"initially_on": True}, cost={"fixed": 5})
    result = execute(scenario([unit], 1, heat=one_pipe(10)), {30: {"boiler.on": 0}})
    assert (column(result, "boiler.heat_mw"), column(result, "cost_per_h")) == ([10, 10, 0, 0], [5, 5, 0, 0])


def corners(*points):
    return [{"heat_mw": heat_mw, "p_mw": p_mw} for heat_mw, p_mw in points]


def test_a_unit_takes_the_mode_nearest_to_its_command_heat_first():
    modes = [
        {"name": "low", "corners": corners((0, 2), (10, 2))},
        {"name": "high", "corners": corners((5, 8), (20, 8))},
    ]
    system = scenario([boiler(name="chp", kind="chp", bus="b", modes=modes)], grid=one_bus(5), heat=one_pipe(10))
    asked = (8, 4), (8, 6), (15, 2), (3, 8)
    result = execute(system, {60 * k: {"chp.heat_mw": heat, "chp.p_mw": p} for k, (heat, p) in enumerate(asked)})
    assert result.timeseries[["chp.heat_mw", "chp.p_mw"]].iloc[::4].to_numpy().tolist() == [
        [8, 2],
        [8, 8],
        [15, 8],
        [3, 2],
    ]


@pytest.mark.parametrize("follows", ["heat", "temperature"])
def test_only_running_units_hold_reserve_and_a_chp_unit_at_its_heat(follows):
    chp = boiler(name="chp", kind="chp", bus="b", corners=corners((0, 2), (20, 10), (0, 14)), follows=follows)
    grid = one_bus(5) | {"reserve_mw": hourly(4, 6, 6)}
    system = scenario([chp, generator(p_max_mw=3, commitment={})], 3, grid=grid, heat=one_pipe(10))
    result = execute(system, {0: {"chp.heat_mw": 10, "chp.p_mw": 7}, 120: {"gen.p_mw": 2}})
    assert episodes(result, "reserve_mw") == [("grid", 60, 60, 6, 5)]
