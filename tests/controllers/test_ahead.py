"""What planners know ahead, against cases worked out by hand."""

import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.report.sections.breakdown import Breakdown
from cogenloop.controllers.dispatch.optimiser import Optimiser
from cogenloop.domain.errors import CogenloopWarning, InputError
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.snapshot import from_snapshot, to_snapshot
from tests.cases import (
    INPUTS,
    at_site,
    boiler,
    episodes,
    execute,
    generator,
    hourly,
    no_pipes,
    one_bus,
    one_pipe,
    scenario,
    site_and_pipe,
    tie,
)

HOURLY = {"electric_step": "1h"}
GAS = {"name": "gas", "h": 1.25}


def power(*units, demand_mw=10, **sections):
    return scenario(list(units), time=HOURLY, grid=one_bus(demand_mw), **sections)


def battery(**keys):
    limits = {"capacity_mwh": 20, "initial_mwh": 10, "charge_max_mw": 10, "discharge_max_mw": 10}
    return {"name": "battery", "kind": "battery", "bus": "b"} | limits | keys


def planned_and_run(system, key, expected, cost):
    plan, result = cogenloop.plan(system), cogenloop.run(system)
    assert plan.schedule[key].tolist() == pytest.approx(expected, abs=1e-4)
    assert result.timeseries[key].tolist() == pytest.approx(expected, abs=1e-4)
    assert (plan.cost, result.summary["cost"]) == pytest.approx((cost, cost), abs=0.01)
    assert result.verdict.holds, str(result.verdict)
    return result


def test_the_plant_takes_the_least_of_availability_and_events():
    derate = {"kind": "derate", "unit": "gen", "available": 0.6, "at": "1h", "duration": "3h"}
    system = power(generator(p_max_mw=10, availability=hourly(0.8, 0.5, 0, 1)), events=[derate])
    assert execute(system, {0: {"gen.p_mw": 10}}).timeseries["gen.p_mw"].tolist() == [8, 5, 0, 6]


@pytest.mark.parametrize(
    ("keys", "shares", "expected", "extra"),
    [
        ({"cost": {"p": 10, "fixed": 7}}, (1, 0.5, 0, 1), [10, 5, 0, 10], 21),
        ({"p_min_mw": 4, "commitment": {"start_cost": 30}}, (0, 0.5, 0, 1), [0, 5, 0, 10], 60),
        # It drops out at once, and comes back at its minimum, which is more than a step.
        ({"p_min_mw": 4, "p_ramp_mw_per_h": 2, "initial_p_mw": 10}, (1, 0, 1, 1), [10, 0, 4, 6], 0),
        # It ramps down towards a derating, which then takes the rest.
        ({"p_ramp_mw_per_h": 2, "initial_p_mw": 10}, (1, 0.3, 0.3, 1), [8, 3, 3, 5], 0),
        # An outage ends a minimum run.
        (
            {"commitment": {"initially_on": True, "initially_for": "0", "min_up": "4h", "min_down": "2h"}},
            (1, 0, 1, 1),
            [10, 0, 0, 10],
            0,
        ),
    ],
)
def test_a_planner_knows_availability_whatever_the_forecast(keys, shares, expected, extra):
    own = generator(**{"p_max_mw": 10, "cost": {"p": 10}, "availability": hourly(*shares)} | keys)
    system = power(own, tie(50), forecast={"kind": "persistence"})
    planned_and_run(system, "gen.p_mw", expected, 2000 - 40 * sum(expected) + extra)


def test_a_trip_on_top_of_maintenance_outlasts_it():
    trip = {"kind": "trip", "unit": "gen", "at": "1h", "duration": "2h"}
    system = power(generator(p_max_mw=10, availability=hourly(0.5, 0.5, 1, 1)), tie(50), events=[trip])
    result = cogenloop.run(system)
    assert result.timeseries["gen.p_mw"].tolist() == pytest.approx([5, 0, 0, 10], abs=1e-4)
    assert result.verdict.holds


def test_a_changing_availability_needs_no_new_model(monkeypatch):
    built, build = [], Optimiser._build
    monkeypatch.setattr(Optimiser, "_build", lambda self, window: built.append(window) or build(self, window))
    modes = [{"name": f"m{p}", "corners": [{"p_mw": p, "heat_mw": 2}, {"p_mw": p, "heat_mw": 10}]} for p in (1, 8)]
    chp = at_site("chp", "chp", bus="b", modes=modes, commitment={}, availability=hourly(1, 0.5, 0, 0.25))
    result = cogenloop.run(power(chp, at_site("peak", cost={"h": 30}), tie(50), heat=no_pipes(10)))
    assert result.timeseries["chp.p_mw"].tolist() == pytest.approx([8, 4, 0, 2], abs=1e-4)
    assert result.timeseries["chp.heat_mw"].tolist() == pytest.approx([10, 5, 0, 2.5], abs=1e-4)
    assert len(built) == 1


@pytest.mark.parametrize("kind", ["heating-curve", "single-bus", "resolved", "sync-slow", "sync-fast", "async"])
def test_every_controller_keeps_an_outage_and_a_quota_on_a_network(kind):
    units = [
        at_site("base", heat_max_mw=4, fuel=GAS, availability=hourly(1, 0, 0.5, 1)),
        at_site("peak", heat_max_mw=20, cost={"h": hourly(60, 70, 60, 50)}),
    ]
    heat = site_and_pipe(8, {"supply_setpoint_c": 90, "backup": ["peak"]}, control="throttle")
    fuels = [{"name": "gas", "price_per_mwh": 8, "max_mwh": 10}]
    result = cogenloop.run(scenario(units, heat=heat, fuels=fuels), kind)
    assert result.timeseries["base.heat_mw"].iloc[::4].tolist() == pytest.approx([4, 0, 2, 2], abs=0.01)
    assert result.verdict.holds, str(result.verdict)


def test_a_source_that_follows_a_temperature_is_planned_around_its_outage():
    units = [boiler(follows="temperature", availability=hourly(1, 0, 1, 1), supply_max_c=120, fuel=GAS)]
    heat, fuels = one_pipe(4, supply_min_c=60), [{"name": "gas", "max_mwh": 100}]
    result = cogenloop.run(scenario(units, time=HOURLY, heat=heat, fuels=fuels), "resolved")
    assert result.timeseries["boiler.heat_mw"].iloc[1] == 0
    assert result.timeseries["fuels.gas.burnt_mw"].sum() == pytest.approx(result.summary["fuel_mwh"])
    assert result.verdict.holds, str(result.verdict)


def test_a_store_stays_above_its_least_content_and_ends_at_its_final_one():
    """It may give 4 at first, is refilled in the cheap hour, and then goes down to 12 and to 3."""
    system = power(battery(min_mwh=hourly(6, 0, 12, 12, 0), final_mwh=3), tie(hourly(90, 10, 80, 55, 50)), hours=5)
    planned_and_run(system, "battery.p_mw", [4, -10, 4, 0, 9], 6 * 90 + 20 * 10 + 6 * 80 + 10 * 55 + 50)


def test_short_windows_work_towards_the_final_content():
    system = power(battery(initial_mwh=0, final_mwh=16, charge_max_mw=5), tie(50), controller={"horizon": "1h"})
    assert cogenloop.run(system).timeseries["battery.stored_mwh"].tolist() == pytest.approx([4, 8, 12, 16], abs=1e-4)


def test_a_quota_goes_to_the_dearest_hours():
    own = generator(p_max_mw=10, fuel={"name": "gas", "p": 2, "fixed": 1})
    system = power(own, tie(hourly(30, 90, 40, 60)), fuels=[{"name": "gas", "price_per_mwh": 5, "max_mwh": 34}])
    result = planned_and_run(system, "gen.p_mw", [0, 10, 0, 5], 34 * 5 + 300 + 400 + 300)
    assert result.timeseries["fuels.gas.burnt_mw"].tolist() == pytest.approx([1, 21, 1, 11], abs=1e-3)


def test_passing_a_quota_is_an_episode_and_no_plan():
    """The backup boiler burns 10 MW unasked, and has used 25 MWh after 150 minutes."""
    system = scenario([at_site("boiler", fuel=GAS)], heat=no_pipes(8), fuels=[{"name": "gas", "max_mwh": 25}])
    result = execute(system)
    assert episodes(result, "max_mwh") == [("gas", 150, 90, 25, 40)]
    assert "40 MWh of gas were burnt against a quota of 25 MWh" in str(result.verdict)
    assert not result.verdict.holds
    assert "gas: the max_mwh is exceeded by 15 MWh" in "\n".join(cogenloop.plan(system).messages)


def test_tariffs_count_in_the_plan_the_plant_and_the_report():
    """Importing costs 40, 70, 40, 40; exporting earns 40, 40, 35, 10; the generator costs 45, 45, 20, 20."""
    line = tie(40, p_min_mw=-5, import_fee_per_mwh=hourly(0, 30, 0, 0), export_fee_per_mwh=hourly(0, 0, 5, 30))
    own = generator(p_max_mw=20, cost={"p": hourly(45, 45, 20, 20), "fixed": hourly(1, 2, 3, 4)})
    system = power(own, line, forecast={"kind": "persistence"})
    result = planned_and_run(system, "gen.p_mw", [0, 10, 15, 10], 400 + 450 + 300 - 175 + 200 + 10)
    assert Breakdown(result).cost()["fees"] == pytest.approx(25, abs=1e-3)
    restored = Forecaster(from_snapshot(*to_snapshot(system))).issue(0)
    assert restored.mean("gen.cost.p", 4 * 3600) == 32.5


def test_local_control_and_the_worth_of_stored_heat_follow_a_tariff():
    tank = at_site("tank", "heat_tank", capacity_mwh=10, initial_mwh=0, charge_max_mw=5, discharge_max_mw=5)
    units = [at_site("a", cost={"h": hourly(20, 50, 50, 15)}), at_site("b", cost={"h": 30}), tank]
    result = execute(scenario(units, heat=no_pipes(2)))
    assert result.summary["cost"] == pytest.approx(2 * (20 + 30 + 30 + 15))
    assert result.summary["store_prices_per_mwh"]["tank"] == pytest.approx(15, abs=1e-3)


def test_a_stated_number_stays_a_number():
    own, line = power(generator(cost={"p": 3}), tie(40, import_fee_per_mwh=2)).units
    assert (own.cost.p, own.cost.h, line.import_fee_per_mwh, line.export_fee_per_mwh) == (3, 0, 2, 0)


@pytest.fixture
def written(tmp_path):
    times = pd.date_range("2026-01-15", periods=4, freq="15min", name="time")
    columns = {"floor [kWh]": [1000, 2000, 3000, 4000], "up [%]": [100, 50, 0, 100], "fee [EUR/kWh]": [0.1, 0.2, 0, 0]}
    pd.DataFrame(columns | {"bad": [1, 80, -1, 1]}, times).to_csv(tmp_path / "data.csv")
    (tmp_path / "scenario.yaml").write_text(
        """time: {start: 2026-01-15 00:00, duration: 1h}
grid: {}
fuels: [{name: gas}]
units:
  - name: gen
    kind: generator
    bus: b
    availability: {file: data.csv, column: up, unit: "%"}
    cost: {p: {file: data.csv, column: fee, unit: /kWh}}
  - {name: tie, kind: tie_line, bus: b, price_per_mwh: 1, import_fee_per_mwh: 0}
  - {name: cell, kind: battery, bus: b, capacity_mwh: 9, charge_max_mw: 1, discharge_max_mw: 1,
     min_mwh: {file: data.csv, column: floor, unit: kWh}}
"""
    )
    return tmp_path / "scenario.yaml"


def test_the_profiles_are_read_in_their_units(written):
    profiles = cogenloop.load(written).profiles()
    keys = ("gen.availability", "gen.cost.p", "cell.min_mwh")
    assert [profiles[key].at(900) for key in keys] == pytest.approx([0.5, 200, 2])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('up, unit: "%"', "bad", "availability: 80 at 2026-01-15 00:15 is above 1; write a share"),
        ("grid: {}", "grid: {}\nforecast: {profiles: {gen.cost.h: 1}}", "has no profile 'gen.cost.h'"),
        (
            "capacity_mwh: 9",
            "capacity_mwh: 3",
            "min_mwh: 4 at 2026-01-15 00:45 is above 3; that is the unit's capacity",
        ),
        ("kind: battery", "kind: battery, final_mwh: 10", "final_mwh: 10 is above 9; that is the unit's capacity_mwh"),
        ("mwh: 0", "mwh: data.csv#bad", "import_fee_per_mwh: must not be negative, but is -1 at"),
        ("mwh: 0", "mwh: -2", "import_fee_per_mwh: must be at least 0"),
        ("{name: gas}", "{name: gas, max_mwh: -1}", "max_mwh: must be at least 0"),
        ("grid: {}", "grid: {}\ncontroller: {outlook: 30}", "outlook: '30' is not a duration"),
    ],
)
def test_bad_input_is_named(written, old, new, message):
    written.write_text(written.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"scenario.yaml.*\d.*{message}"):
        cogenloop.load(written)


def test_a_plan_warns_of_an_outage_that_it_does_not_know():
    with pytest.warns(CogenloopWarning, match="does not know that wte trips.*`availability`"):
        cogenloop.plan(INPUTS / "waste-town/outage.yaml", "single-bus", overrides=["time.duration=9h"])
