"""Units that start and stop, against enumeration and cases worked out by hand."""

from itertools import groupby, pairwise, product

import numpy as np
import pytest

import cogenloop
from cogenloop.controllers.optimisation import mixed
from cogenloop.controllers.optimisation.highs import Highs
from tests.cases import at_site, generator, hourly, no_pipes, one_bus, scenario, tie

HOURLY = {"electric_step": "1h"}
EXACT = {"gap": 1e-7}


def engine(name="gen", commitment=None, **keys):
    return generator(name, p_min_mw=4, p_max_mw=10, cost={"p": 30}) | {"commitment": commitment or {}} | keys


def market(units, prices, time=HOURLY, **sections):
    """The units sell all that they make."""
    units = [*units, tie(hourly(*prices), p_min_mw=-100)]
    return scenario(units, len(prices), time, grid=one_bus(0), **{"controller": EXACT} | sections)


def by_hour(frame, key):
    return frame[key].resample("1h").first().tolist()


def enumerated_cost(prices, squared, up_h, down_h, was_on, age_h, hot_h):
    """Of the best of all sequences of states, for a unit of 4 to 10 MW at 20 + 30·P + squared·P² an hour."""
    best_mw = np.clip((prices - 30) / (2 * squared or 1e-9), 4, 10)
    running = 20 + (30 - prices) * best_mw + squared * best_mw**2
    costs = []
    for states in product((0, 1), repeat=len(prices)):
        spells = [(on, len(list(hours))) for on, hours in groupby([was_on] * age_h + list(states))]
        if all(hours >= (up_h if on else down_h) for on, hours in spells[:-1]):
            starts = sum(40 if hours <= hot_h else 150 for (on, hours), _ in pairwise(spells) if not on)
            costs.append(starts + running @ states)
    return min(costs)


@pytest.mark.parametrize("seed", range(16))
def test_a_plan_and_a_rolling_run_cost_what_the_best_of_all_sequences_does(seed):
    random = np.random.default_rng(seed)
    prices, squared, was_on = random.uniform(-10, 80, 9), seed % 2 * 1.5, seed // 2 % 2
    up_h, down_h, age_h, hot_h = random.integers(1, 4, 4).tolist()
    commitment = {"min_up": f"{up_h}h", "min_down": f"{down_h}h", "start_cost": 40, "cold_start_cost": 150}
    commitment |= {"cold_after": f"{hot_h}h", "initially_on": bool(was_on), "initially_for": f"{age_h}h"}
    unit = engine(commitment=commitment, cost={"fixed": 20, "p": 30, "pp": squared})
    system = market([unit], prices, controller=EXACT | {"recommit": "1h"})
    expected = pytest.approx(enumerated_cost(prices, squared, up_h, down_h, was_on, age_h, hot_h), abs=1e-3)
    plan, result = cogenloop.plan(system), cogenloop.run(system)
    assert (plan.status, plan.cost) == ("optimal", expected)
    # Each window reaches the end, so only a wrong age of a state could make a later one think again.
    assert (result.verdict.holds, result.summary["cost"]) == (True, expected)


def engine_and_tank(prices, **controller):
    """An engine of 9 MW of heat, or none, for a demand of 4 MW. The tank is small, and the boiler dear."""
    corners = [{"p_mw": 8, "heat_mw": 8.9}, {"p_mw": 9, "heat_mw": 9}]
    units = [
        at_site("engine", "chp", bus="b", corners=corners, cost={"p": 60}, commitment={"start_cost": 20}),
        at_site("boiler", cost={"h": 90}),
        at_site("tank", "heat_tank", capacity_mwh=20, charge_max_mw=10, discharge_max_mw=10),
    ]
    system = market(units, prices, heat=no_pipes(4), controller=EXACT | {"horizon": "12h"} | controller)
    return cogenloop.load(system, ["time.duration=24h"])


@pytest.mark.parametrize("seed", range(4))
def test_searching_now_and_then_costs_hardly_more_than_searching_every_hour(seed):
    prices = np.random.default_rng(seed).uniform(40, 80, 36)
    usual, hourly = (cogenloop.run(engine_and_tank(prices, **x), "single-bus") for x in ({}, {"recommit": "1h"}))
    assert usual.verdict.holds
    assert usual.summary["adjusted_cost"] < hourly.summary["adjusted_cost"] + 0.005 * abs(hourly.summary["cost"])


@pytest.mark.parametrize("seed", range(4))
def test_states_that_no_search_has_chosen_are_never_executed(seed):
    system = engine_and_tank(np.random.default_rng(seed).uniform(40, 80, 36), replan="5h", recommit="11h")
    result = cogenloop.run(system, "single-bus")
    assert result.verdict.holds, str(result.verdict)


def test_no_search_is_asked_to_prove_that_the_limits_cannot_be_kept(monkeypatch):
    failures, run = [], Highs.run

    def noting(highs):
        failures.append((reached := run(highs)).failure)
        return reached

    monkeypatch.setattr(Highs, "run", noting)
    monkeypatch.setattr(mixed, "MOST_INTEGERS", 0)
    result = cogenloop.run(scenario([engine(commitment={"initially_on": True})], 2, HOURLY, grid=one_bus(12)))
    assert result.summary["imbalance_mwh"] == pytest.approx(4)
    assert failures == ["", ""]


@pytest.mark.parametrize("controller", ["async", "heating-curve"])
def test_minimum_times_outlast_a_window(controller):
    unit = engine(commitment={"min_up": "3h", "min_down": "2h"})
    result = cogenloop.run(market([unit], [90, 0, 0, 0, 90, 90], controller={"horizon": "1h"}), controller)
    assert by_hour(result.timeseries, "gen.on") == [1, 1, 1, 0, 0, 1]
    assert result.summary["rejected_commands"] == 0


def test_a_start_goes_to_the_minimum_and_ramps_from_there():
    system = market([engine(p_ramp_mw_per_h=2)], [0, 900, 900, 900, 900, 29, 29, 29, -900])
    expected = pytest.approx([0, 4, 6, 8, 10, 8, 6, 4, 0], abs=1e-5)
    # Starting an hour earlier would pay, so the unit is kept off by its minimum time.
    system = cogenloop.load(system, {"units.gen.commitment": {"min_down": "2h", "initially_for": "1h"}})
    assert cogenloop.plan(system).schedule["gen.p_mw"].tolist() == expected
    result = cogenloop.run(system)
    assert (result.verdict.holds, by_hour(result.timeseries, "gen.p_mw")) == (True, expected)


def test_reserve_starts_a_unit_that_the_demand_does_not_need():
    units = [generator("base", p_max_mw=10, cost={"p": 10}), engine()]
    plan = cogenloop.plan(scenario(units, 2, HOURLY, grid=one_bus(8) | {"reserve_mw": hourly(2, 3)}))
    assert plan.schedule["gen.on"].tolist() == [0, 1]
    assert plan.cost == pytest.approx(8 * 10 + 4 * 10 + 4 * 30)


def test_prices_are_those_of_the_states_chosen():
    units = [generator("base", p_max_mw=10, cost={"p": 10}), engine(commitment={"start_cost": 500})]
    plan = cogenloop.plan(scenario(units, 3, HOURLY, grid=one_bus(hourly(3, 12, 16))))
    # At 12 MW the engine stands at its minimum, and the cheap unit is the marginal one.
    assert plan.prices["b.power_per_mwh"].tolist() == pytest.approx([10, 10, 30], abs=1e-4)
    assert (plan.starts, plan.cost) == (1, pytest.approx(30 + 200 + 280 + 500))


@pytest.mark.parametrize(("heat_mw", "p_mw"), [(1, 10), (5, 6), (8, 0)])
def test_a_unit_is_in_one_mode_and_never_between_two(heat_mw, p_mw):
    def mode(name, p_mw, *heats_mw):
        return {"name": name, "corners": [{"p_mw": p, "heat_mw": h} for p in (p_mw - 1, p_mw) for h in heats_mw]}

    chp = at_site("chp", "chp", bus="b", modes=[mode("power", 10, 0, 2), mode("heat", 6, 4, 6), mode("x", 1, 7, 9)])
    system = market([chp], [50 if p_mw else -50], heat=no_pipes(heat_mw))
    assert cogenloop.plan(system).schedule["chp.p_mw"].item() == pytest.approx(p_mw, abs=1e-5)
    assert cogenloop.run(system).verdict.holds


@pytest.mark.parametrize("controller", ["async", "heating-curve"])
def test_a_trip_is_a_stop_and_the_unit_waits_out_its_minimum_time(controller):
    unit = engine(commitment={"min_up": "4h", "min_down": "2h", "start_cost": 5})
    trip = {"kind": "trip", "unit": "gen", "at": "1h", "duration": "1h"}
    result = cogenloop.run(market([unit], [90] * 5, events=[trip]), controller)
    assert by_hour(result.timeseries, "gen.p_mw") == pytest.approx([10, 0, 0, 10, 10], abs=1e-5)
    assert [result.summary[key] for key in ("starts", "rejected_commands", "failed_solves")] == [2, 0, 0]


def test_a_derated_unit_is_planned_within_what_is_left():
    derating = {"kind": "derate", "unit": "gen", "at": "1h", "duration": "2h", "available": 0.5}
    result = cogenloop.run(market([engine()], [90] * 4, events=[derating]))
    assert by_hour(result.schedule, "gen.p_mw") == pytest.approx([10, 5, 5, 10], abs=1e-5)
    assert result.summary["imbalance_mwh"] < 1e-5


def works(**controller):
    """An engine that earns 100 an hour or loses 200, beside a boiler."""
    corners = [{"p_mw": 4, "heat_mw": 4}, {"p_mw": 5, "heat_mw": 5}]
    commitment = {"start_cost": 30, "min_up": "2h", "min_down": "2h"}
    chp = at_site("chp", "chp", bus="b", corners=corners, cost={"p": 80}, commitment=commitment)
    units = [chp, at_site("boiler", heat_max_mw=20, cost={"h": 30})]
    return market(units, [70, 70, 0, 70, 0, 0, 70, 70], {}, heat=no_pipes(8), controller=EXACT | controller)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"kind": "sync-slow"},
        {"kind": "sync-fast"},
        {"kind": "resolved"},
        {"kind": "single-bus"},
        {"model": "identical"},
        {"replan": "15min"},
        {"replan": "15min", "model": "identical"},
        {"replan": "15min", "kind": "resolved"},
    ],
)
def test_every_formulation_commits_alike(settings):
    expected = pytest.approx(8 * 8 * 30 - 4 * 100 + 2 * 30, abs=1e-3)
    assert cogenloop.plan(works(**settings)).cost == expected
    result = cogenloop.run(works(**settings))
    assert by_hour(result.timeseries, "chp.on") == [1, 1, 0, 0, 0, 0, 1, 1]
    assert (result.summary["cost"], result.summary["failed_solves"]) == (expected, 0)


def summer():
    """The demand lies below the unit's minimum, so the relaxation, which runs it at a fraction, is far too cheap."""
    random = np.random.default_rng(0)
    big = at_site("big", heat_min_mw=10, heat_max_mw=30, cost={"h": 5}, commitment={"start_cost": 900})
    tank = at_site("tank", "heat_tank", capacity_mwh=25, charge_max_mw=30, discharge_max_mw=30)
    heat = no_pipes(hourly(*random.uniform(3, 9, 18)))
    return scenario([big, tank, at_site("small", cost={"h": 60})], 18, HOURLY, heat=heat)


def test_a_search_that_is_cut_short_is_feasible_and_its_gap_covers_the_optimum():
    cut, again, whole = (cogenloop.plan(summer(), overrides={"controller.node_limit": n}) for n in (1, 1, 10**5))
    assert (cut.status, whole.status) == ("feasible", "optimal")
    assert cut.gap > 1e-4 >= whole.gap
    assert cut.cost * (1 - cut.gap) <= whole.cost <= cut.cost * (1 + 1e-4)
    assert cut.schedule.equals(again.schedule)
    assert cogenloop.validate(summer(), cut.schedule).summary["cost"] == pytest.approx(cut.cost)
