"""Starting from a log, executing a plan, and back-tests."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.results.opening import redraw
from cogenloop.verbs.logged.reading import read_plant_log
from cogenloop.verbs.logged.span import over_the_log
from tests.cases import INPUTS, START, at_site, generator, hourly, one_bus, scenario, site_and_pipe, tie

WASTE = INPUTS / "waste-town"
SECOND_HALF = {"time.start": "2026-01-15 03:00", "time.duration": "3h"}


def log_of(start="2026-01-14 22:00", freq="1h", **columns):
    frame = pd.DataFrame({name.replace("__", "."): values for name, values in columns.items()})
    return frame.set_axis(pd.date_range(start, periods=len(frame), freq=freq, name="time"))


def market(**commitment):
    engine = generator(p_min_mw=2, p_max_mw=6, cost={"p": 80, "fixed": 10}, commitment=commitment)
    battery = {"name": "cell", "kind": "battery", "bus": "b", "capacity_mwh": 10, "initial_mwh": 5}
    units = [engine, battery | {"charge_max_mw": 4, "discharge_max_mw": 4}, tie(50, import_fee_per_mwh=5)]
    return scenario(units, 3, {"electric_step": "1h"}, grid=one_bus(10))


@cache
def heated():
    """The supply steps up and down, so that the water halfway is far from any steady state."""
    tank = at_site("tank", "heat_tank", capacity_mwh=60, initial_mwh=10, charge_max_mw=20, discharge_max_mw=20)
    units = [at_site("boiler", heat_max_mw=40, cost={"h": 30}), tank | {"hot_c": 100, "cold_c": 40}]
    heat = site_and_pipe(hourly(*[10, 12, 14] * 2), delay_h=1.2, loss=0.3, control="throttle", supply_min_c=60)
    system = scenario(units, 6, heat=heat | {"pumps": {"price_per_mwh": 100}})
    schedule = log_of(START, works__supply_c=[100, 100, 100, 85, 95, 90], boiler__heat_mw=[18, 18, 15, 8, 12, 14])
    return system, schedule, cogenloop.validate(system, schedule)


@cache
def waste_run():
    return cogenloop.run(WASTE / "scenario.yaml", "single-bus", overrides=["time.duration=5h"])


def departures(result, whole):
    return (result.timeseries - whole.timeseries.loc[result.timeseries.index]).abs().max()


def test_a_run_that_starts_halfway_from_its_own_series_follows_its_second_half():
    system, schedule, whole = heated()
    half = cogenloop.validate(system, schedule, overrides=SECOND_HALF, from_log=whole.timeseries)
    apart = departures(half, whole)
    assert apart[["homes.supply_c", "works.return_c", "tank.stored_mwh"]].max() < 0.005
    assert apart["tank.top_c"] < 0.5  # A log gives two layers, and the real tank has more.
    assert half.summary["cost"] == pytest.approx(whole.timeseries["cost_per_h"].iloc[12:].sum() / 4, rel=1e-3)
    assert abs(half.summary["energy_residual_mwh"]) < 1e-8
    assert departures(cogenloop.validate(system, schedule, overrides=SECOND_HALF), whole)["homes.supply_c"] > 5


def test_the_units_meters_and_the_supplies_are_enough_for_two_sites():
    whole, later = waste_run(), ["time.start=2026-03-03 04:00", "time.duration=1h"]
    log = whole.timeseries[[*whole.schedule.columns, "tank.stored_mwh", "tank2.stored_mwh"]]
    half = cogenloop.validate(WASTE / "scenario.yaml", whole.schedule, overrides=later, from_log=log)
    assert departures(half, whole).filter(regex="supply_c|stored_mwh").max() < 0.1
    assert (half.summary["starts"], whole.summary["starts"]) == (0, 1)
    assert any("east.flow_kg_per_s: not in the log" in text for text in half.summary["assumed"])


@pytest.mark.parametrize(("controller", "within_k"), [("resolved", 0.1), ("sync-fast", 0.5)])
def test_the_planners_models_know_the_water_that_the_log_has_left(controller, within_k):
    log = log_of("2026-01-14 21:00", chp__supply_c=[100, 84, 96])
    plan = cogenloop.plan("six-node", controller, overrides=["time.duration=2h"], from_log=log, execute=True)
    # Nothing that is planned reaches this load within the hour.
    expected_c, real_c = (
        x["works.supply_c"].loc[:"2026-01-15 00:59"] for x in (plan.temperatures, plan.executed.timeseries)
    )
    assert expected_c.mean() == pytest.approx(real_c.mean(), abs=within_k)
    assert abs(real_c.mean() - 96) > 3


def test_later_rows_change_nothing():
    system, _, whole = heated()
    states = (cogenloop.load(system, SECOND_HALF, from_log=log) for log in (whole.timeseries, whole.timeseries[:12]))
    assert len({repr((state.units, state.past)) for state in states}) == 1


@pytest.mark.parametrize("states", [{"gen__on": [0, 0, 0.5, 1]}, {}])
def test_outputs_contents_and_the_age_of_a_state_bind_the_plan(states):
    log = log_of(
        "2026-01-14 20:00", gen__p_mw=[0, 0, 2, 6.02], cell__stored_mwh=[1, 2, 3, np.nan], cell__p_mw=-1, **states
    )
    system = cogenloop.load(market(min_up="3h"), from_log=log)
    engine, cell, _ = system.units
    assert (engine.initial_p_mw, engine.commitment.initial_age_s, cell.start_mwh) == (6, 5400 if states else 7200, 4)
    assert cogenloop.plan(system).schedule["gen.on"].tolist() == [1, bool(states), 0]


def test_a_content_is_converted_as_a_level_whatever_the_rows():
    log = log_of("2026-01-14 23:00", "15min", **{"level [kWh]": [1000, 2000, 3000, 4000]})
    system = cogenloop.load(market(), from_log=log, columns={"level [kWh]": "cell.stored_mwh"})
    assert system.units[1].start_mwh == pytest.approx(4)


@pytest.mark.parametrize(
    ("start", "columns", "words"),
    [
        ("2026-01-14 18:00", {"gen__p_mw": [3, 3]}, "ends too early: at 2026-01-14 20:00, 4 h before the start"),
        ("2026-01-14 20:00", {"gen__p_mw": [3, 3, None, None, 3]}, "ends too early: at 2026-01-14 22:00"),
        ("2026-01-15 00:00", {"gen__p_mw": [3, 3]}, "no row before the start"),
        ("2026-01-14 22:00", {"other": [3, 3]}, "no column has a name such as gen.p_mw"),
    ],
)
def test_a_log_that_does_not_give_the_state_is_refused(start, columns, words, tmp_path):
    log_of(start, **columns).to_csv(tmp_path / "log.csv")
    with pytest.raises(cogenloop.InputError, match=f"log.csv: .*{words}"):
        cogenloop.run(market(), from_log=tmp_path / "log.csv", out=tmp_path / "r")
    assert not (tmp_path / "r").exists()


def test_the_state_is_stored_with_the_run_and_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr("cogenloop.analysis.report.runs.report", lambda *_: "page")
    system, _, whole = heated()
    options = {"overrides": SECOND_HALF, "from_log": whole.timeseries}
    unbroken = cogenloop.run(system, "heating-curve", **options)

    def stop(_bar, time_s):
        if time_s >= 3600:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr("cogenloop.jobs.progress.Bar.advance_to", stop)
        cogenloop.run(system, "heating-curve", out=tmp_path, **options)
    stopped = cogenloop.open_result(tmp_path)
    assert 0 < stopped.summary["simulated_s"] < 3 * 3600
    with pytest.raises(cogenloop.InputError, match="cannot be resumed"):
        cogenloop.run(
            system, "heating-curve", out=tmp_path, resume=True, **options | {"from_log": whole.timeseries[4:]}
        )
    resumed = cogenloop.run(stopped.scenario, "heating-curve", out=tmp_path, resume=True)
    assert departures(resumed, unbroken).max() < 1e-9
    assert cogenloop.load(stopped.scenario, ["seed=1"]).past == unbroken.scenario.past


def test_plan_gives_the_plants_verdict_and_keeps_its_exit_status(command, tmp_path):
    log_of(**{"<b>TT": [90, 91], "<i>": 1}).to_csv(tmp_path / "log.csv")
    start = ["--from", "log.csv", "--map", "<b>TT=chp.supply_c", "--set", "time.duration=2h"]
    status, text = command("plan", "six-node", "--controller", "sync-fast", *start, "--out", "p")
    summary = json.loads((tmp_path / "p/summary.json").read_text(encoding="utf-8"))
    assert (status, summary["controller"], summary["holds"], summary["status"]) == (0, "sync-fast", False, "optimal")
    assert all(words in text for words in ("sync-fast", "does not hold", "Assumed: The water in the pipes"))
    plan = cogenloop.open_result(tmp_path / "p")
    validated = cogenloop.validate(plan.executed.scenario, tmp_path / "p/schedule.csv")
    assert str(plan.executed.verdict) == str(validated.verdict)
    assert plan.executed.summary["cost"] == pytest.approx(validated.summary["cost"])
    page = redraw(tmp_path / "p").read_text(encoding="utf-8")
    assert all(words in page for words in ("the plan of sync-fast", "does not hold", "&lt;i&gt;: names nothing"))


def test_a_plan_is_executed_only_on_request():
    quick, executed = cogenloop.plan(market()), cogenloop.plan(market(), execute=True)
    assert (quick.controller, quick.holds, quick.executed) == ("async", None, None)
    assert (executed.holds, executed.executed.summary["cost"]) == (True, pytest.approx(executed.cost))


def test_measured_is_priced_as_it_stands_over_the_logs_span_and_from_its_state():
    # The engine runs above its maximum and stops within its minimum time. The tie-line has no meter.
    log = log_of("2026-01-14 23:00", gen__p_mw=[0, 7, 0], cell__p_mw=[0, 1, -1], cell__stored_mwh=[8, 7, 8])
    results = cogenloop.backtest(market(start_cost=100, min_up="3h"), log, ["async"])
    summary = results["measured"].summary
    assert summary["cost"] == pytest.approx(100 + 10 + 7 * 80 + (2 + 11) * 55)
    assert (summary["starts"], summary["rejected_commands"], summary["simulated_s"]) == (1, 0, 7200)
    assert results["async"].scenario.units[1].start_mwh == 8
    assert results["async"].summary["adjusted_cost"] == pytest.approx(2 * 10 * 55)
    assert "async costs 285 less, and holds" in results._repr_html_()


def test_a_log_of_another_day_moves_the_run_there():
    log = log_of("2026-01-08 06:00", gen__p_mw=[3, 3], cell__stored_mwh=[6, 4], cell__p_mw=2, tie__p_mw=5)
    measured = cogenloop.backtest(market(start_cost=100), log, ["async"])["measured"]
    assert (measured.scenario.time.label(0), measured.scenario.units[1].start_mwh) == ("2026-01-08 06:00", 8)
    assert measured.summary["cost"] == pytest.approx(2 * (10 + 3 * 80 + 5 * 55))
    with pytest.raises(cogenloop.InputError, match=r"the log lacks gen\.p_mw and tie\.p_mw"):
        cogenloop.backtest(market(), log[["cell.p_mw"]])


def test_a_runs_own_series_is_priced_as_the_run_was():
    run = waste_run()
    results = cogenloop.backtest(WASTE / "scenario.yaml", run.timeseries, ["single-bus"])
    for key in ("cost", "fuel_mwh", "co2_t", "starts", "pump_energy_mwh", "holds"):
        assert results["measured"].summary[key] == pytest.approx(run.summary[key], rel=1e-6)
    assert results.summary["adjusted_cost"].tolist() == pytest.approx([run.summary["adjusted_cost"]] * 2, rel=1e-3)


def measured_record(system, log):
    return over_the_log(system, *read_plant_log(log, system, None, ())).record


def test_a_noisy_log_has_no_faults_and_costs_what_its_meters_say():
    system, log = cogenloop.load(WASTE / "scenario.yaml"), pd.read_csv(WASTE / "noisy_log.csv")
    record = measured_record(system, WASTE / "noisy_log.csv")
    spot = system.units[-1].price_per_mwh.means(900 * np.arange(97))
    waste, gas = -150 + 0.15 * 600, 380 + 0.2 * 600
    per_h = 1.15 * waste * (log["wte.p_mw"] + log["wte.heat_mw"]) + 95 * log["wte.heat_mw"]
    per_h += gas * log["engine.on"] + (2.2 * gas + 60) * log["engine.p_mw"]
    per_h += (1.05 * gas + 200) * log["aux.heat_mw"] + (gas + 200) * log["peak.heat_mw"]
    per_h += spot * log["market.p_mw"] + 230 * log["market.p_mw"].clip(lower=0)
    per_h += spot * record.series.filter(like=".pump_mw").sum(axis=1).to_numpy()
    assert record.series["cost_per_h"].sum() / 4 == pytest.approx(per_h.sum() / 4 + 2 * 900)
    assert record.episodes.empty


def test_noise_on_the_meters_moves_the_measured_cost_by_less_than_its_size():
    """This night has few sales. Where sales cancel most of the costs, the same error is a larger share."""
    run, random = waste_run(), np.random.default_rng(0)
    log = run.timeseries[run.schedule.columns]
    for _ in range(5):
        noise = random.normal(1, 0.005, log.shape) ** ~log.columns.str.endswith(".on")
        cost = measured_record(run.scenario, log * noise).series["cost_per_h"].sum() / 4
        assert cost == pytest.approx(run.summary["cost"], rel=0.005)


def test_noise_does_not_bias_the_measured_cost():
    """Opposite errors cancel, unless something is clipped or counted from them."""
    run = waste_run()
    log = run.timeseries[run.schedule.columns]
    noise = np.random.default_rng(1).normal(0, 0.005, log.shape) * ~log.columns.str.endswith(".on")
    costs = [measured_record(run.scenario, log * (1 + x)).series["cost_per_h"].sum() / 4 for x in (noise, -noise)]
    assert np.mean(costs) == pytest.approx(run.summary["cost"], rel=1e-4)


def test_the_meter_of_a_unit_that_never_ran_shows_no_starts():
    log = log_of(START, gen__p_mw=[0.04, 0, -0.04], cell__p_mw=0, tie__p_mw=10)
    series = measured_record(market(start_cost=100), log).series
    assert (series["starts_per_h"].sum(), series["cost_per_h"].sum()) == (0, pytest.approx(30 * 55))


def trading(**market):
    line = tie(50, p_min_mw=-10, p_max_mw=10, day_ahead={"gate_closure": "12:00", "gap_fee_per_mwh": 7} | market)
    return scenario([line], 3, {"electric_step": "1h"}, grid=one_bus(4))


@pytest.mark.parametrize("stated", [{}, {"position_mw": 9}])
def test_the_position_in_a_log_has_been_traded_already(stated):
    log = log_of(tie__p_mw=[4, 4, np.nan, np.nan, np.nan], tie__position_mw=[4, 4, 3, 4, 6])
    result = cogenloop.run(trading(**stated), from_log=log)
    assert result.timeseries["tie.position_mw"].tolist() == [3, 4, 6]
    assert result.summary["cost"] == pytest.approx(12 * 50 + 3 * 7)
    for entry in cogenloop.backtest(trading(**stated), log.fillna(4), ["async"]).values():
        assert entry.summary["cost"] == pytest.approx(result.summary["cost"])
    # Rows with nothing but a position have not been run yet.
    assert measured_record(trading(**stated), log.fillna({"tie.p_mw": 4}, limit=2)).end_s == 7200


def test_a_logged_position_must_be_whole_and_within_the_lines_limits():
    for rows in (2, 4):
        short = cogenloop.load(trading(), from_log=log_of(tie__p_mw=[4] * rows, tie__position_mw=3))
        assert short.units[0].day_ahead.position_mw is None
        assert any("up to 2026-01-15 03:00; that time is bid at the start" in text for text in short.assumed)
    with pytest.raises(cogenloop.InputError, match=r"tie\.position_mw.* 12 MW at 2026-01-15 01:00 is beyond"):
        cogenloop.load(trading(), from_log=log_of(tie__p_mw=4, tie__position_mw=[4, 4, 3, 12, 6]))
