"""Nobody wins the ranking by what is left at the end, or by serving nobody."""

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.judging.prices import prices_of
from tests.cases import START, boiler, execute, generator, hourly, one_bus, one_pipe, scenario, tie

BATTERY = {"name": "battery", "kind": "battery", "bus": "b", "capacity_mwh": 20}
BATTERY |= {"charge_max_mw": 5, "discharge_max_mw": 5}
HOURS, MORE_HOURS = 5, 4
SEEDS = 3  # The manual's figures are of 20.
SPANS_H = (0.2, 0.6), (0.2, 0.8)


def adjusted_cost(system, commands):
    result = execute(system, {0: commands})
    assert result.verdict.holds
    return result.summary["adjusted_cost"]


@pytest.mark.parametrize("battery_mw", [-2.5, 0, 2.5])
@pytest.mark.parametrize(("generator_price", "tie_price", "tie_mw", "optimum"), [(20, 100, 0, 400), (100, 20, 1, 1680)])
def test_filling_or_emptying_a_battery_changes_nothing(generator_price, tie_price, tie_mw, optimum, battery_mw):
    units = [generator(cost={"p": generator_price}), tie(tie_price, p_max_mw=tie_mw or None), BATTERY]
    commands = {"gen.p_mw": 5 - tie_mw - battery_mw, "tie.p_mw": tie_mw, "battery.p_mw": battery_mw}
    assert adjusted_cost(scenario(units, grid=one_bus(5)), commands) == pytest.approx(optimum)


@pytest.mark.parametrize("initial_mwh", [0, 20])
def test_an_empty_or_full_battery_has_the_same_price(initial_mwh):
    units = [generator(cost={"p": 20}), tie(100), BATTERY | {"initial_mwh": initial_mwh}]
    battery_mw = 2.5 if initial_mwh else -2.5
    commands = {"gen.p_mw": 5 - battery_mw, "tie.p_mw": 0, "battery.p_mw": battery_mw}
    assert adjusted_cost(scenario(units, grid=one_bus(5)), commands) == pytest.approx(400)


def test_a_battery_behind_a_full_line_has_the_price_of_its_own_bus():
    grid = one_bus(5) | {"lines": [{"name": "link", "from": "far", "to": "b", "x_pu": 0.1, "limit_mw": 1}]}
    units = [generator(cost={"p": 100}), tie(20, bus="far"), BATTERY, BATTERY | {"name": "remote", "bus": "far"}]
    summary = execute(scenario(units, 1, grid=grid)).summary
    assert summary["store_prices_per_mwh"] == pytest.approx({"battery": 100, "remote": 20})


def test_serving_nobody_ranks_last_at_any_price():
    system = scenario([tie(450)], grid=one_bus(5))
    idle, serving = (execute(system, {0: {"tie.p_mw": mw}}).summary["adjusted_cost"] for mw in (0, 5))
    assert (idle, serving) == pytest.approx((2 * 450 * 20, 450 * 20))


def test_a_stated_penalty_stays_also_if_it_is_the_default():
    system = scenario([tie(450)], 1, grid=one_bus(5), penalties={"imbalance_per_mwh": 200})
    for same in (system, cogenloop.load(system, ["seed=1"])):
        assert execute(same).summary["prices"]["imbalance_per_mwh"] == 200
    assert scenario([tie(450)]).penalties.imbalance_per_mwh == 200


def system_of(kind, seed, later_price=None):
    """A random system. With `later_price` it runs on for some hours at that price, which moves its end state."""
    random = np.random.default_rng(seed)

    def profile(low, high, later=None):
        values = random.uniform(low, high, HOURS + MORE_HOURS)
        return hourly(*values[:HOURS], *(values[HOURS:] if later is None else [later] * MORE_HOURS))

    def store(**keys):
        sizes = {"capacity_mwh": 12, "initial_mwh": random.uniform(2, 10), "charge_max_mw": 4, "discharge_max_mw": 4}
        losses = {"charge_efficiency": random.choice([1, 0.9]), "loss_per_h": random.choice([0, 0.01])}
        return sizes | losses | keys

    units, sections = [tie(profile(20, 120, later_price), p_max_mw=random.uniform(8, 14))], {}
    cost = {"p": random.uniform(30, 90), "pp": random.choice([0, 1.5])}
    units.append(generator(p_max_mw=12, cost=cost))
    if kind in ("battery", "commitment"):
        units.append(BATTERY | store())
    if kind == "commitment":
        units[0]["p_max_mw"] -= 5
        commitment = {"start_cost": random.uniform(50, 600), "min_up": "2h", "initially_on": random.random() < 0.5}
        units[1] |= {"p_min_mw": 3, "cost": cost | {"fixed": 40}, "commitment": commitment}
    if kind in ("tank", "pipes"):
        units.append(boiler(kind="electric_boiler", bus="b", cost={}, supply_max_c=100))
        sections["heat"] = one_pipe(profile(6, 8), delay_h=random.choice([0.5, 1, 1.5]), supply_min_c=80)
    if kind == "tank":
        units.append(store(name="tank", kind="heat_tank", source="boiler"))
    if kind == "branches":
        water = {"flow_kg_per_s": 50, "supply_max_c": 100}
        units.append(boiler(kind="electric_boiler", bus="b", cost={}, **water))
        units.append(boiler(name="fired", cost={"h": random.uniform(30, 90)}, **water))
        near, far = (one_pipe(profile(3, 4), random.uniform(*hours), flow=50, supply_min_c=80) for hours in SPANS_H)
        pipes = [*near["pipes"], far["pipes"][0] | {"name": "branch", "from": "town", "to": "village"}]
        loads = [*near["loads"], far["loads"][0] | {"name": "farms", "node": "village"}]
        sections["heat"] = {"pipes": pipes, "loads": loads}
    if kind in ("site", "throttled site"):
        heat_pump = {"name": "pump", "kind": "heat_pump", "bus": "b", "site": "works", "cop": 3, "heat_max_mw": 6}
        commitment = {"start_cost": random.uniform(50, 300), "min_down": "2h"}
        fired = {"name": "boiler", "kind": "boiler", "site": "works", "fuel": {"name": "gas", "h": 1.1}}
        units += [heat_pump | {"heat_min_mw": 2, "commitment": commitment}, fired]
        units.append(store(name="tank", kind="heat_tank", site="works"))
        homes = {"name": "homes", "node": "works", "heat_mw": profile(3, 8), "flow_kg_per_s": 100}
        gas = {"name": "gas", "price_per_mwh": profile(25, 40, later_price), "co2_t_per_mwh": 0.2}
        heat = {"sites": [{"name": "works", "node": "works"}], "loads": [homes]}
        if kind == "throttled site":
            heat = one_pipe(homes["heat_mw"], delay_h=0.3, control="throttle", supply_min_c=75)
            heat["sites"] = [{"name": "works", "node": "plant", "supply_max_c": 100, "initial_supply_c": 85}]
        sections = {"heat": heat, "fuels": [gas], "co2_price_per_t": 50}
    controller = (
        {"kind": "resolved", "margin_k": 0, "gap": 1e-6} if "pipes" in sections.get("heat", ()) else {"gap": 1e-6}
    )
    hours = HOURS if later_price is None else HOURS + MORE_HOURS
    time = {"electric_step": "1h"}
    return scenario(units, hours, time, grid=one_bus(profile(3, 8)), controller=controller, **sections)


def gains(kind, seed):
    """By how much of the optimum two schedules beat it in `cost` and in `adjusted_cost`.

    Each is the start of a longer optimal plan, and so the cheapest way to an emptier or a fuller end state.
    """
    system = system_of(kind, seed)
    optimum = cogenloop.plan(system).cost
    for later_price in (1, 190):
        schedule = cogenloop.plan(system_of(kind, seed, later_price)).schedule
        end = pd.Timestamp(START, tz="UTC") + pd.Timedelta(hours=HOURS)
        result = cogenloop.validate(system, schedule[schedule.index < end])
        if result.verdict.holds:
            yield [1 - result.summary[key] / optimum for key in ("cost", "adjusted_cost")]


BOUNDS = dict.fromkeys(("battery", "commitment", "site", "pipes", "tank"), 1e-4)
BOUNDS |= {"throttled site": 1e-3, "branches": 0.013}


@pytest.mark.parametrize("kind", BOUNDS)
def test_no_end_state_beats_the_optimum_by_more_than_the_manual_says(kind):
    in_cost, in_adjusted_cost = np.array([gain for seed in range(SEEDS) for gain in gains(kind, seed)]).T
    assert len(in_cost) >= SEEDS
    assert in_cost.max() > 0.03
    assert in_adjusted_cost.max() < BOUNDS[kind]


@pytest.mark.parametrize("kind", ["battery", "pipes", "site"])
def test_the_optimum_itself_pays_nothing_for_its_end_state(kind):
    plan = cogenloop.plan(system := system_of(kind, 0))
    assert cogenloop.validate(system, plan.schedule).summary["adjusted_cost"] == pytest.approx(plan.cost, rel=1e-5)


GAS = {"fuels": [{"name": "gas", "price_per_mwh": hourly(50, 400), "co2_t_per_mwh": 0.2}], "co2_price_per_t": 500}
BURNING = {"name": "gas", "p": 2, "h": 2.5}


@pytest.mark.parametrize(
    ("units", "power", "heat"),
    [
        ([tie(199), boiler(cost={"h": 999})], 200, 1000),
        ([tie(hourly(10, 190, 5000), import_fee_per_mwh=20), boiler()], 2 * 210, 1000),
        ([tie(-300), boiler()], 2 * 300, 1000),
        ([tie(30, imbalance_price_per_mwh=hourly(0, 700)), boiler()], 2 * 700, 1000),
        ([generator(fuel=BURNING | {"h": 0}), boiler(fuel=BURNING | {"p": 0})], 2 * 2 * 500, 2 * (30 + 2.5 * 500)),
        ([generator(p_max_mw=4, cost={"p": 100, "pp": 20}), boiler()], 2 * (100 + 2 * 20 * 4), 1000),
        ([generator(p_max_mw=5, commitment={"start_cost": 3000, "min_up": "2h"}), boiler()], 2 * 3000 / 10, 1000),
        ([tie(900), boiler(kind="electric_boiler", bus="b", cost={}, efficiency=0.75)], 2 * 900, 2 * 900 / 0.75),
    ],
)
def test_default_penalties_lie_above_every_price_of_the_run(units, power, heat):
    prices = prices_of(scenario(units, 2, grid=one_bus(5), heat=one_pipe(5), **GAS))
    assert (prices.imbalance_per_mwh, prices.unserved_heat_per_mwh) == pytest.approx((power, heat))


def test_a_start_that_an_emptied_battery_saves_is_charged_in_full():
    committed = generator(p_max_mw=10, cost={"p": 30, "fixed": 50}, commitment={"start_cost": 500})
    prices = prices_of(
        scenario([committed, BATTERY | {"charge_max_mw": 10}], 4, {"electric_step": "1h"}, grid=one_bus(2))
    )
    assert prices.stored_energy_value(0, {"battery": -8}) == pytest.approx(-(500 + 50 + 8 * 30))
    assert prices.stored_energy_value(0, {"battery": 1}) == pytest.approx(30)
