"""The day-ahead market, against cases worked out by hand."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.controllers.rolling.bidding import falling_curve
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.profile import Profile
from cogenloop.jobs.controller_specs import KINDS
from cogenloop.scenarios.loader import override
from tests.cases import INPUTS, at_site, generator, hourly, one_bus, scenario, site_and_pipe, tie
from tests.controllers.test_memory import assert_resumes_exactly

NOON = {"gate_closure": "12:00"}


def days(*prices, before=1):
    """Hourly prices, of which the first days lie before the start."""
    values = np.concatenate([np.broadcast_to(day, 24) for day in prices]).astype(float)
    return Profile(3600.0 * (np.arange(len(values) + 1) - 24 * before), values)


def town(price, market, hours=48, units=(), time=None, line=None, **sections):
    line = tie(price, p_min_mw=-10, p_max_mw=10, day_ahead=market, **(line or {}))
    time = {"electric_step": "1h"} | (time or {})
    return scenario([line, *units], hours, time, grid=one_bus(4), **sections)


class Bidder:
    """It sets nothing, so the line takes up the whole demand."""

    def __init__(self, offer):
        self.offer, self.products = offer, []

    def bid(self, observation, forecast):
        self.products.append((observation.time_s, len(observation.products_s["tie"]) - 1))
        return {"tie": [self.offer] * self.products[-1][1]}

    def decide(self, observation, forecast):
        return {}


def test_the_position_is_paid_at_the_price_and_the_gap_at_its_own_with_the_fee():
    market = {"position_mw": hourly(3, 6), "gap_fee_per_mwh": 7}
    system = town(50, market, 2, line={"imbalance_price_per_mwh": 80, "import_fee_per_mwh": 2})
    result = cogenloop.run(system, "single-bus")
    assert result.timeseries["tie.position_mw"].tolist() == [3, 6]
    assert result.summary["cost"] == pytest.approx(9 * 50 + (1 - 2) * 80 + 3 * 7 + 8 * 2)
    assert (result.summary["settled_mwh"], result.verdict.holds) == (pytest.approx(3), True)


def test_the_imbalance_price_is_not_known_ahead_so_speculating_gains_nothing():
    class Speculator:
        def decide(self, observation, forecast):
            gain_per_mwh = forecast.mean("tie.imbalance_price_per_mwh", 900) - forecast.mean("tie.price_per_mwh", 900)
            return {"tie.p_mw": 5 + 20 * np.sign(round(gain_per_mwh, 6))}

    result = cogenloop.run(INPUTS / "imbalance-price-known/scenario.yaml", Speculator)
    assert result.summary["cost"] == pytest.approx(24 * 5 * 60)


@pytest.mark.parametrize(("fee", "generated_mw"), [(5, 0), (15, 3)])
def test_a_planner_weighs_a_gap_against_its_fee(fee, generated_mw):
    system = town(50, {"position_mw": 1, "gap_fee_per_mwh": fee}, 2, [generator(cost={"p": 60}, p_max_mw=9)])
    assert cogenloop.run(system).timeseries["gen.p_mw"].tolist() == pytest.approx([generated_mw] * 2, abs=1e-4)


def test_a_trip_costs_a_settlement():
    trip = {"kind": "trip", "unit": "gen", "at": "1h", "duration": "2h"}
    system = town(50, {"gap_fee_per_mwh": 9}, 4, [generator(cost={"p": 20}, p_max_mw=4)], events=[trip])
    summary = cogenloop.run(system).summary
    assert [summary["settled_mwh"], summary["cost"]] == pytest.approx([8, 8 * 20 + 8 * 59], abs=1e-2)


def test_a_curve_clears_at_the_true_price_and_is_flat_beyond_its_ends(tmp_path):
    system = town(days(0, 0, np.r_[10, 30, 50, [90] * 21]), NOON | {"position_mw": 4})
    result = cogenloop.run(system, Bidder([(60, 2), (20, 6)]), out=tmp_path)
    assert result.timeseries["tie.position_mw"].iloc[23:28].tolist() == pytest.approx([4, 6, 5, 3, 2])
    bids = cogenloop.open_result(tmp_path).bids
    assert bids.iloc[:2, 2:].to_numpy().tolist() == [[20, 6], [60, 2]]
    assert (len(bids), set(bids["issued"].dt.hour), (tmp_path / "bids.csv").exists()) == (48, {12}, True)


@pytest.mark.parametrize(("start", "hours"), [("2026-03-28 06:00", 23), ("2026-10-24 06:00", 25)])
def test_days_follow_the_clock_and_products_may_be_quarters(start, hours):
    time, bidder = {"start": start, "timezone": "Europe/Copenhagen", "electric_step": "15min"}, Bidder(4)
    summary = cogenloop.run(town(50, NOON | {"product": "15min"}, 45, time=time), bidder).summary
    assert bidder.products == [(0, 4 * 18), (6 * 3600, 4 * hours), ((6 + hours) * 3600, 96)]
    assert summary["settled_mwh"] == 0


def test_prices_are_known_once_they_have_cleared_and_else_the_mean_day_of_the_last_week():
    ramp = np.arange(24)
    system = town(days(1000, *(ramp + day for day in range(7)), 500, 900, before=7), NOON, forecast={"kind": "noisy"})
    forecaster, edges_s = Forecaster(system), 3600 * np.arange(23, 51)

    def expected(**keys):
        return forecaster.issue(12 * 3600, **keys).means(["tie.price_per_mwh"], edges_s)[0]

    assert expected(bidding=True) == pytest.approx(np.r_[29, ramp + 3, 3, 4])
    assert expected() == pytest.approx(np.r_[29, [500] * 24, (21 + 500) / 7, (27 + 500) / 7])


def heated(later, **sections):
    random = np.random.default_rng(3)
    price = days(*random.uniform(10, 90, (3, 24)), later * random.uniform(10, 90, 24), before=2)
    heat = site_and_pipe(6, delay_h=0.3, control="throttle", supply_min_c=70) | {"pumps": {"price_per_mwh": price}}
    units = [at_site("electric", "electric_boiler", bus="b", heat_max_mw=5), at_site("boiler", cost={"h": 50})]
    units += [at_site("tank", "heat_tank", capacity_mwh=10, charge_max_mw=3, discharge_max_mw=3)]
    start = {"start": "2026-01-15 20:00"}
    system = town(price, {"gate_closure": "22:00", "gap_fee_per_mwh": 30}, 28, units, heat=heat, **sections)
    return override(system, {"time.start": start["start"], "time.duration": "5h"})


@pytest.mark.parametrize("kind", KINDS)
def test_prices_that_have_not_cleared_change_no_earlier_bid_or_command(kind):
    usual, other = (cogenloop.run(heated(later, controller={"horizon": "6h"}), kind) for later in (1, 3))
    pd.testing.assert_frame_equal(usual.bids, other.bids, check_exact=True)
    pd.testing.assert_frame_equal(usual.schedule.iloc[:2], other.schedule.iloc[:2], check_exact=True)
    assert usual.bids["price_per_mwh"].notna().any() == (kind != "heating-curve")
    assert usual.timeseries["tie.position_mw"].min() > 3.9


def test_a_resumed_run_keeps_its_positions_and_bids(tmp_path, monkeypatch):
    run = partial(cogenloop.run, heated(1, controller={"horizon": "6h", "bids": "fixed"}), "resolved")
    assert_resumes_exactly(run, [2, 3], tmp_path, monkeypatch)
    pd.testing.assert_frame_equal(cogenloop.open_result(tmp_path).bids, run().bids)


def test_curves_win_back_what_fixed_quantities_lose_to_an_unforeseen_price():
    system = town(days(*[np.tile([20, 80], 12)] * 2, np.tile([99, 1], 12)), NOON | {"gap_fee_per_mwh": 500})
    system = override(system, {"units.gen": generator(cost={"p": 50}, p_max_mw=4)})
    costs = {
        bids: cogenloop.run(system, overrides={"controller.bids": bids}).timeseries["cost_per_h"].iloc[24:].mean()
        for bids in ("fixed", "curves")
    }
    assert costs == pytest.approx({"fixed": 4 * (99 + 50) / 2, "curves": 4 * (50 + 1) / 2}, rel=1e-3)


def test_a_curve_is_the_nearest_one_that_falls():
    assert falling_curve(np.array([10, 20, 30, 40, 5]), np.array([9, 2, 4, 3, 9])) == [(10, 9), (20, 3)]
    assert falling_curve(np.array([10, 20]), np.array([1, 3])) == 2
    assert falling_curve(np.arange(5.0), np.array([6, 0, 6, 6, 0]), in_steps=True) == [(3.49, 6), (3.51, 0)]


def test_a_schedule_may_state_the_position_and_else_trades_what_it_sets():
    system = town(50, NOON | {"gap_fee_per_mwh": 9}, 2)
    schedule = pd.DataFrame({"tie.p_mw": 4.0}, system.time.stamps([0, 3600]))
    assert cogenloop.validate(system, schedule).summary["settled_mwh"] == 0
    assert cogenloop.validate(system, schedule.assign(**{"tie.position_mw": 1})).summary["cost"] == 8 * 50 + 6 * 9
    with pytest.raises(cogenloop.InputError, match="11 MW at 2026-01-15 00:00 is beyond the line's limits"):
        cogenloop.validate(system, schedule.assign(**{"tie.position_mw": 11}))


def test_a_controller_without_bid_takes_no_position():
    with pytest.warns(cogenloop.CogenloopWarning, match="takes no position"):
        result = cogenloop.run(town(50, NOON, 2), type("Idle", (), {"decide": lambda *_: {}})())
    assert result.summary["settled_mwh"] == pytest.approx(8)


@pytest.mark.parametrize(
    ("offer", "cause"),
    [
        ([(10, 1), (20, 2)], "a curve that buys more as the price rises to 20"),
        (11, "beyond the line's limits of -10 to 10 MW"),
        ("much", "neither a finite quantity nor a list"),
        ([1, 2, 3], "neither a finite quantity nor a list"),
    ],
)
def test_a_bad_bid_breaks_the_run_off_and_what_was_done_is_kept(offer, cause):
    with pytest.raises(cogenloop.RunError, match=f"at 2026-01-15 12:00.*2026-01-16 00:00.*{cause}") as raised:
        cogenloop.run(town(50, NOON | {"position_mw": 4}), Bidder(offer))
    assert len(raised.value.result.timeseries) == 12


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"gate_closure": "noon"}, "'noon' is no time of day"),
        ({"gate_closure": "24:00"}, "is no time of day"),
        ({"product": "7min"}, "an hour or an even part of one"),
        ({"position_mw": 12}, "12 MW at 2026-01-15 00:00 is beyond the line's limits"),
        ({"position_mw": hourly(1, 1)}, "ends at 2026-01-15 02:00, but nothing is bid before 2026-01-16 00:00"),
    ],
)
def test_a_bad_market_is_refused(change, cause):
    with pytest.raises(cogenloop.InputError, match=cause):
        override(town(50, NOON), {f"units.tie.day_ahead.{key}": value for key, value in change.items()})


def test_a_plan_gives_its_position_the_next_bids_and_the_plants_verdict(tmp_path):
    system = town(
        days(*[np.tile([20, 80], 12)] * 2, 33),
        NOON | {"gap_fee_per_mwh": 9},
        units=[generator(cost={"p": 50}, p_max_mw=4)],
    )
    cogenloop.plan(system, out=tmp_path)
    plan = cogenloop.open_result(tmp_path)
    assert plan.schedule["tie.position_mw"].tolist() == pytest.approx([4, 0] * 24, abs=1e-4)
    assert (plan.holds, plan.executed.summary["cost"]) == (True, pytest.approx(48 * (20 + 33 + 2 * 50)))
    today, tomorrow = (plan.bids.loc[day] for day in ("2026-01-15", "2026-01-16"))
    assert (len(today), today["price_per_mwh"].isna().all()) == (24, True)
    assert tomorrow.iloc[:2, 2:].to_numpy().tolist() == [[41, 4], [65, 0]]  # The scenarios next to 50.


def test_a_backtest_settles_the_logged_position_and_starts_the_controllers_with_it():
    system = town(50, NOON | {"gap_fee_per_mwh": 9}, 3, line={"import_fee_per_mwh": 2})
    log = pd.DataFrame({"tie.p_mw": 4.0, "tie.position_mw": [4, 1, 6]}, system.time.stamps([0, 3600, 7200]))
    table = cogenloop.backtest(system, log, ["single-bus"], workers=1).summary
    assert table["cost"].tolist() == pytest.approx([12 * 52 + 5 * 9] * 2)


def test_neither_a_plan_at_the_gate_nor_a_fee_that_follows_the_price_gives_it_away():
    price = days(10, 10, 77)
    system = town(price, {"gate_closure": "00:00"}, line={"import_fee_per_mwh": price.scaled(0.25)})
    assert cogenloop.plan(system).cost == pytest.approx(48 * 4 * 12.5)
    own = override(system, {"forecast.profiles": {"tie.price_per_mwh": 20}})
    assert cogenloop.plan(own).cost == pytest.approx(24 * 4 * (12.5 + 25))


def test_a_stated_position_holds_to_the_end_of_its_product():
    system = town(50, {"position_mw": 3}, 1.5)
    assert Forecaster(system).issue(0).means(["tie.position_mw"], [0, 3600, 7200]).tolist() == [[3, 3]]


def test_lines_that_would_tell_each_other_the_price_or_have_a_cost_of_their_own_are_refused():
    price = days(10, 20, 30)
    with pytest.raises(cogenloop.InputError, match="both need the same gate_closure"):
        override(town(price, NOON), {"units.other": tie(price, day_ahead={"product": "1h"}) | {"name": "other"}})
    with pytest.raises(cogenloop.InputError, match="state this as import_fee_per_mwh"):
        override(town(price, NOON), {"units.tie.cost.p": 5})
