import numpy as np
import pandas as pd
import pytest

import cogenloop
from tests.cases import START, at_site, boiler, hourly, one_pipe, scenario, site_and_pipe, stamp

INDICATORS = [
    "cost",
    "adjusted_cost",
    "imbalance_mwh",
    "temperature_violation_kh",
    "rejected_commands",
    "heat_loss_mwh",
]
SYSTEM = scenario([boiler(supply_max_c=100)], heat=one_pipe(10.5, delay_h=3))


def indicators(result):
    return {key: result.summary[key] for key in INDICATORS}


def frame(step, **columns):
    table = pd.DataFrame({key.replace("__", "."): values for key, values in columns.items()})
    return table.set_index(pd.date_range(START, periods=len(table), freq=step, name="time"))


@pytest.mark.parametrize(
    ("name", "controller", "overrides"),
    [
        ("six-node", "sync-fast", []),
        ("six-node", "async", ["time.heat_step=40min"]),
        ("six-node", "async", ["units.chp.follows=temperature"]),
        ("cold-day", "heating-curve", []),
    ],
)
def test_the_schedule_of_a_run_replays_to_the_same_indicators(tmp_path, name, controller, overrides):
    system = cogenloop.load(name, [*overrides, "time.duration=12h"])
    ran = cogenloop.run(system, controller, out=tmp_path)
    assert indicators(cogenloop.validate(system, tmp_path / "schedule.csv")) == pytest.approx(indicators(ran), abs=1e-6)


def test_one_schedule_at_two_steps_gives_the_same_indicators():
    schedule = cogenloop.plan("six-node", "sync-slow").schedule
    quarterly, hourly = (indicators(cogenloop.validate("six-node", rows)) for rows in (schedule, schedule.iloc[::4]))
    assert hourly == pytest.approx(quarterly)


def test_an_episode_has_its_element_limit_time_and_worst_value():
    result = cogenloop.validate(SYSTEM, frame("1h", boiler__heat_mw=[10.5, 16.8, 16.8, 10.5]))
    (episode,) = result.verdict.episodes.to_dict("records")
    assert (episode["element"], episode["limit"], episode["start"]) == ("boiler", "supply_max_c", stamp("01:00"))
    assert (episode["length_s"], episode["worst"]) == pytest.approx((7200, 105))


def test_a_supply_temperature_is_a_command_too():
    result = cogenloop.validate(SYSTEM, frame("2h", vorlauf=[90, 95]), columns={"vorlauf": "boiler.supply_c"})
    assert result.verdict.holds
    assert result.timeseries["boiler.heat_mw"].iloc[[0, -1]].tolist() == pytest.approx([10.5, 12.6])


def test_a_repair_moves_only_what_it_must():
    repair = cogenloop.repair(SYSTEM, frame("1h", boiler__heat_mw=[10.5, 16.8, 12, 10.5]))
    assert (repair.original.verdict.holds, repair.repaired.verdict.holds) == (False, True)
    assert repair.schedule["boiler.heat_mw"].iloc[::4].tolist() == pytest.approx([10.5, 14.7, 12, 10.5], abs=1e-3)
    assert repair.changes.loc["boiler.heat_mw", ["rows_changed", "largest_at"]].tolist() == [4, stamp("01:00")]


def test_a_schedule_that_holds_is_left_alone():
    repair = cogenloop.repair(SYSTEM, frame("1h", boiler__heat_mw=[10.5] * 4))
    assert (len(repair.changes), repair.extra_cost) == (0, 0)


@pytest.mark.parametrize("controller", ["sync-slow", "sync-fast"])
def test_a_repaired_synchronous_schedule_holds_when_read_back(tmp_path, controller):
    repair = cogenloop.repair("six-node", cogenloop.plan("six-node", controller).schedule, out=tmp_path)
    again = cogenloop.validate("six-node", tmp_path / "repaired/schedule.csv")
    assert again.verdict.holds
    assert np.isclose(again.summary["adjusted_cost"], repair.original.summary["adjusted_cost"] + repair.extra_cost)


def works(demand_mw, site):
    commitment = {"min_up": "2h", "start_cost": 10}
    units = [
        at_site("base", heat_min_mw=6, heat_max_mw=12, cost={"h": 20}, commitment=commitment),
        at_site("peak", heat_max_mw=20, cost={"h": 60}),
    ]
    heat = site_and_pipe(demand_mw, {"backup": ["peak"]} | site, control="throttle", supply_min_c=75, delay_h=0.3)
    return scenario(units, heat=heat)


def test_a_repair_lists_and_draws_the_commands_that_it_adds(tmp_path):
    # The unit is stopped after one hour of its two, and the site's supply is left too cold for the loads.
    system = works(10, {"initial_supply_c": 76, "supply_setpoint_c": hourly(76, 70, 70, 70)})
    repair = cogenloop.repair(system, frame("1h", base__heat_mw=[8, 0, 8, 8]), out=tmp_path)
    assert (repair.original.verdict.holds, repair.repaired.verdict.holds) == (False, True)
    assert repair.changes.loc["works.supply_c", "largest_change"] == pytest.approx(5, abs=1.1)
    assert "works.supply_c" in (tmp_path / "repaired/changes.html").read_text()
    assert cogenloop.validate(system, tmp_path / "repaired/schedule.csv").verdict.holds


def test_a_repair_stops_a_unit_whose_least_heat_would_be_dumped():
    schedule = frame("1h", base__heat_mw=[8, 8, 8, 8], base__on=[1, 1, 1, 1], works__supply_c=[90] * 4)
    repair = cogenloop.repair(works(hourly(9, 9, 1, 1), {"supply_max_c": 90}), schedule)
    assert (repair.original.verdict.holds, repair.repaired.verdict.holds) == (False, True)
    assert repair.schedule["base.on"].iloc[::4].tolist() == [1, 1, 0, 0]
    assert repair.changes.loc["base.on", ["rows_changed", "largest_at"]].tolist() == [8, stamp("02:00")]
