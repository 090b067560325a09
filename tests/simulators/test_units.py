"""Commands against what units make of them."""

import math

import pytest

from tests.cases import boiler, episodes, execute, generator, hourly, one_bus, one_pipe, scenario, tie

BACK_PRESSURE = [{"p_mw": 0, "heat_mw": 0}, {"p_mw": 10, "heat_mw": 20}]
EXTRACTION = [{"p_mw": p, "heat_mw": heat} for p, heat in ((2, 0), (10, 20), (14, 0))]


def chp(corners, **keys):
    return boiler(name="chp", kind="chp", bus="b", corners=corners, **keys)


def both(*units, hours=2, **sections):
    return scenario(list(units), hours, grid=one_bus(5), heat=one_pipe(10), **sections)


def power(*units, hours=2, **sections):
    return scenario(list(units), hours, grid=one_bus(5), **sections)


def column(result, key):
    return pytest.approx(result.timeseries[key].tolist())


def commands(key, **by_minute):
    return {int(minute[1:]): {key: value} for minute, value in by_minute.items()}


def test_a_changed_heat_command_within_the_hold_is_rejected():
    result = execute(both(boiler()), commands("boiler.heat_mw", m0=10, m15=11, m30=10, m45=12, m60=9, m75=9))
    assert column(result, "boiler.heat_mw") == [10] * 4 + [9] * 4
    assert episodes(result, "hold") == [("boiler", 15, 0, 10, 11), ("boiler", 45, 0, 10, 12)]


def test_the_hold_runs_from_the_last_accepted_change_and_a_standing_command_outlasts_it():
    result = execute(both(boiler(hold="30min")), commands("boiler.heat_mw", m0=10, m30=10, m45=11, m60=12))
    assert column(result, "boiler.heat_mw") == [10, 10, 10, 11, 11, 12, 12, 12]
    assert result.summary["rejected_commands"] == 1


def test_outputs_move_in_steps_of_their_ramp():
    units = generator(p_ramp_mw_per_h=4, initial_p_mw=0), boiler(heat_ramp_mw_per_h=2, hold="30min")
    result = execute(both(*units), {0: {"gen.p_mw": 3.5, "boiler.heat_mw": 10}, 30: {"boiler.heat_mw": 12.5}})
    assert column(result, "gen.p_mw") == [1, 2, 3, *[3.5] * 5]
    assert column(result, "boiler.heat_mw") == [10, 10, 11, 11, 12, 12, 12.5, 12.5]
    assert episodes(result, "ramp") == [("gen", 0, 45, 3.5, 1), ("boiler", 30, 60, 12.5, 11)]


def test_frequent_commands_gain_no_faster_ramp():
    script = {minute: {"gen.p_mw": 100 + minute} for minute in range(5, 120, 5)} | {0: {"gen.p_mw": 0}}
    result = execute(power(generator(p_ramp_mw_per_h=12)), script, step_s=300)
    assert column(result, "gen.p_mw") == [1 + 3 * k for k in range(8)]


def test_heat_has_priority_in_the_operating_region():
    script = {0: {"chp.p_mw": 14, "chp.heat_mw": 10}, 60: {"chp.p_mw": 0, "chp.heat_mw": 25}}
    result = execute(both(chp(EXTRACTION, cost={"fixed": 7, "p": 2, "ph": 0.1, "pp": 1, "hh": 1})), script)
    assert (column(result, "chp.p_mw"), column(result, "chp.heat_mw")) == ([12] * 4 + [10] * 4, [10] * 4 + [20] * 4)
    assert result.summary["cost"] == pytest.approx((7 + 24 + 12 + 144 + 100) + (7 + 20 + 20 + 100 + 400))


def test_heat_that_pushes_power_past_its_ramp_is_on_record():
    result = execute(both(chp(BACK_PRESSURE, p_ramp_mw_per_h=2)), commands("chp.heat_mw", m0=10, m60=16))
    assert column(result, "chp.p_mw") == [5] * 4 + [8] * 4
    assert episodes(result, "p_ramp_mw_per_h") == [("chp", 60, 0, 2, 3)]


def test_under_a_held_temperature_power_follows_the_real_heat():
    unit = chp(BACK_PRESSURE, follows="temperature", cost={"h": 10})
    result = execute(both(unit, hours=4), commands("chp.supply_c", m0=100, m15=120, m30=100))
    # Until the warmer water is back, after two hours, the pipes take 10 K of 0.42 MW each.
    assert column(result, "chp.heat_mw") == [14.2] * 8 + [10] * 8
    assert column(result, "imbalance_mw") == [2.1] * 8 + [0] * 8
    assert (result.summary["cost"], result.summary["rejected_commands"]) == (pytest.approx(484), 1)


def test_a_held_temperature_takes_any_heat_until_the_source_is_derated():
    derating = {"kind": "derate", "unit": "boiler", "available": 0.5, "at": "1h"}
    result = execute(both(boiler(follows="temperature", heat_max_mw=8), events=[derating]))
    assert column(result, "boiler.heat_mw") == [10] * 4 + [4] * 4
    assert episodes(result, "heat_max_mw") == [("boiler", 0, 60, 8, 10)]


@pytest.mark.parametrize(
    ("keys", "p_mw"),
    [
        ({"kind": "electric_boiler", "heat_max_mw": 4}, -10),
        ({"kind": "heat_pump", "heat_min_mw": 20, "cop": 4}, -2.5),
        ({"kind": "heat_pump", "heat_max_mw": 4, "cop": hourly(5, 5)}, -2),
        ({"kind": "chp", "corners": [{"p_mw": 0, "heat_mw": 0}, {"p_mw": 2, "heat_mw": 4}]}, 5),
    ],
)
def test_power_fuel_and_cost_follow_a_held_temperatures_heat_beyond_its_range(keys, p_mw):
    unit = boiler(bus="b", follows="temperature", cost={"p": 3}, fuel={"name": "gas", "h": 2}, **keys)
    result = execute(both(unit, fuels=[{"name": "gas", "price_per_mwh": 7}]))
    assert (column(result, "boiler.p_mw"), column(result, "cost_per_h")) == ([p_mw] * 8, [3 * p_mw + 140] * 8)


def test_a_heat_pump_draws_its_heat_over_its_cop():
    result = execute(both(boiler(kind="heat_pump", bus="b", cop=4)), commands("boiler.heat_mw", m0=10))
    assert result.summary["imbalance_mwh"] == pytest.approx(2 * 7.5)


def test_wind_gives_what_the_weather_offers_unless_curtailed():
    wind = {"name": "wind", "kind": "wind", "bus": "b", "available_mw": hourly(*[2, 4, 9] * 8, step_s=300)}
    result = execute(power(wind), commands("wind.p_mw", m60=3))
    assert column(result, "wind.p_mw") == [5] * 4 + [8 / 3] * 4


def test_a_tie_line_pays_and_earns_the_price_of_the_moment():
    result = execute(power(tie(hourly(10, 50, 20, step_s=2400), p_min_mw=-9)), commands("tie.p_mw", m0=3, m60=-6))
    assert result.summary["cost"] == pytest.approx(3 * (10 * 2 / 3 + 50 / 3) - 6 * (50 / 3 + 20 * 2 / 3))


def battery(**keys):
    return {
        "name": "cell",
        "kind": "battery",
        "bus": "b",
        "capacity_mwh": 4,
        "charge_max_mw": 9,
        "discharge_max_mw": 9,
    } | keys


def test_a_battery_stops_the_moment_it_is_empty_or_full():
    unit = battery(charge_efficiency=0.8, discharge_efficiency=0.9)
    result = execute(power(unit), commands("cell.p_mw", m0=5.4, m60=-7.5))
    assert episodes(result, "storage") == [("cell", 20, 40, 5.4, 0), ("cell", 100, 20, -7.5, 0)]
    assert column(result, "cell.stored_mwh") == [0.5, 0, 0, 0, 1.5, 3, 4, 4]


def test_a_leaking_store_empties_when_the_closed_form_says():
    result = execute(power(battery(loss_per_h=0.5)), commands("cell.p_mw", m0=1))
    assert episodes(result, "storage")[0][1] == pytest.approx(60 * 2 * math.log(2), abs=1e-3)


def test_a_tank_charges_from_its_source_alone():
    tank = {"name": "tank", "kind": "heat_tank", "source": "boiler", "capacity_mwh": 50, "loss_per_h": 0.01}
    script = {0: {"boiler.heat_mw": 3, "tank.heat_mw": -5}, 60: {"boiler.heat_mw": 4, "tank.heat_mw": 6}}
    result = execute(both(boiler(), tank | {"charge_max_mw": 9, "discharge_max_mw": 9}), script)
    assert (column(result, "tank.heat_mw"), column(result, "heat_supplied_mw")) == (
        [-3] * 4 + [6] * 4,
        [0] * 4 + [10] * 4,
    )


def test_a_tripped_unit_gives_and_costs_nothing_and_ramps_back():
    trip = {"kind": "trip", "unit": "gen", "at": "2026-01-15 00:20", "duration": "40min"}
    system = power(generator(p_ramp_mw_per_h=8, cost={"fixed": 60}), events=[trip])
    result = execute(system, commands("gen.p_mw", m0=6))
    assert column(result, "gen.p_mw") == [6, 2, 0, 0, 2, 4, 6, 6]
    assert (result.summary["cost"], result.notes["text"].tolist()) == (
        pytest.approx(80),
        ["gen trips", "gen is repaired"],
    )


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"kind": "lost_commands", "unit": "gen"}, [1, 1, 1, 4, 5, 6, 7, 8]),
        ({"kind": "late_commands", "delay": "5min"}, [1, 2 - 1 / 3, 3 - 1 / 3, 4, 5, 6, 7, 8]),
        ({"kind": "late_commands", "delay": "1h"}, [1, 1, 1, 4, 5, 6, 7, 8]),
    ],
)
def test_late_and_lost_commands(event, expected):
    system = power(generator(), events=[event | {"at": "15min", "duration": "30min"}])
    assert column(execute(system, {15 * k: {"gen.p_mw": k + 1} for k in range(8)}), "gen.p_mw") == expected


def test_random_trips_follow_their_seed_and_their_mean():
    trips = {"kind": "trip", "unit": "gen", "mean_time_between": "15min", "duration": "5min"}
    systems = (power(generator(), hours=100, events=[trips], seed=seed) for seed in (0, 0, 1))
    first, again, other = (execute(system, commands("gen.p_mw", m0=1)).timeseries["gen.p_mw"] for system in systems)
    assert first.equals(again)
    assert not first.equals(other)
    assert first.mean() == pytest.approx(0.75, abs=0.03)


def test_asking_the_wind_for_more_than_it_gives_is_no_fault_but_the_gap_is():
    wind = {"name": "wind", "kind": "wind", "bus": "b", "available_mw": hourly(3, 3)}
    for line, limits in ((tie(50), {"imbalance"}), (tie(50, imbalance_price_per_mwh=70), set())):
        result = execute(scenario([wind, line], 2, grid=one_bus(5)), {0: {"wind.p_mw": 4, "tie.p_mw": 1}})
        assert set(result.episodes["limit"]) == limits
