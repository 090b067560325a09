import math
import sys

import pytest

import cogenloop
from cogenloop.domain.powerflow import DcGrid
from tests.cases import Script, episodes, execute, generator, hourly, one_bus, scenario, tie


def ring(**keys):
    lines = [{"name": a + b, "from": a, "to": b, "x_pu": 0.1, "limit_mw": 5} for a, b in ("ab", "bc", "ca")]
    return {"slack_bus": "a", "lines": lines, "loads": [{"name": "town", "bus": "c", "p_mw": 9}]} | keys


def test_flows_share_by_reactance_and_the_slack_takes_up_the_gap():
    result = execute(scenario([generator()], 2, grid=ring()), {0: {"gen.p_mw": 9}, 60: {"gen.p_mw": 0}})
    flows = result.timeseries[["ab.flow_mw", "bc.flow_mw", "ca.flow_mw"]]
    assert [*flows.iloc[0], *flows.iloc[4]] == pytest.approx([-3, 6, -3, 3, 3, -6])
    assert (result.summary["imbalance_mwh"], result.summary["line_overload_mwh"]) == pytest.approx((9, 2))
    assert episodes(result, "imbalance") == [("grid", 60, 60, 0, -9)]


def test_demand_that_changes_within_a_step_counts_as_it_is():
    grid = {"loads": [{"name": "town", "bus": "b", "p_mw": hourly(*[4, 6] * 4, step_s=450)}]}
    result = execute(scenario([generator()], 1, grid=grid), {0: {"gen.p_mw": 5}})
    assert (result.timeseries["imbalance_mw"].abs().max(), result.summary["imbalance_mwh"]) == pytest.approx((0, 1))


@pytest.mark.parametrize("power_flow", ["dc", "ac"])
def test_islands_do_not_balance_each_other(power_flow):
    outages = [{"kind": "line_outage", "line": line, "at": at} for line, at in (("bc", "15min"), ("ca", "30min"))]
    system = scenario([generator()], 1, grid=ring(power_flow=power_flow), events=outages)
    series = execute(system, {0: {"gen.p_mw": 9}}).timeseries
    assert series["ca.flow_mw"].iloc[1:].tolist() == pytest.approx([-9, 0, 0], abs=1e-6)
    assert series["abs_imbalance_mw"].tolist() == pytest.approx([0, 0, 18, 18])


def feeder(demand_mw):
    line = {"name": "feeder", "from": "b", "to": "end", "r_pu": 0.1, "x_pu": 0.2}
    load = {"name": "town", "bus": "end", "p_mw": demand_mw, "power_factor": 0.8}
    return scenario(
        [generator()], 1, grid={"lines": [line], "loads": [load], "power_flow": "ac", "voltage_min_pu": 0.95}
    )


def test_the_ac_flow_has_the_voltage_and_loss_of_the_two_bus_formula():
    result = execute(feeder(40), {0: {"gen.p_mw": 40}})
    half = 0.5 - (0.4 * 0.1 + 0.3 * 0.2)
    squared_pu = half + math.sqrt(half**2 - 0.25 * 0.05)
    assert result.summary["grid_loss_mwh"] == pytest.approx(100 * 0.1 * 0.25 / squared_pu)
    assert episodes(result, "voltage_min_pu") == [("end", 0, 60, 0.95, round(squared_pu**0.5, 4))]


def test_a_flow_that_does_not_converge_is_reported():
    result = cogenloop.run(feeder(hourly(1, 900, 1, 1, step_s=900)))
    assert (result.summary["status"], result.summary["failed_power_flows"]) == ("complete", 1)
    assert result.timeseries["end.voltage_pu"].isna().tolist() == [False, True, False, False]
    assert not result.verdict.holds


def test_without_pandapower_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(cogenloop.InputError, match=r"cogenloop\[ac\]"):
        cogenloop.run(feeder(1), Script())


def test_fees_are_paid_both_ways_and_co2_is_counted_on_imports_only():
    line = tie(50, p_min_mw=-9, import_fee_per_mwh=10, export_fee_per_mwh=2, co2_t_per_mwh=0.3)
    result = execute(
        scenario([line], 2, grid=one_bus(0), co2_price_per_t=99), {0: {"tie.p_mw": 3}, 60: {"tie.p_mw": -2}}
    )
    assert (result.summary["cost"], result.summary["co2_t"]) == pytest.approx((3 * 60 - 2 * 48, 0.9))


def test_a_tie_line_settles_the_gap_at_its_imbalance_price_within_its_limits():
    line = tie(50, p_max_mw=8, import_fee_per_mwh=10, co2_t_per_mwh=0.5, imbalance_price_per_mwh=hourly(200, 20, 100))
    result = cogenloop.run(scenario([line], 3, grid=one_bus(hourly(6, 2, 11))), script := Script({0: {"tie.p_mw": 5}}))
    assert result.timeseries[["tie.p_mw", "tie.set_p_mw"]].iloc[::4].to_numpy().tolist() == [[6, 5], [2, 5], [8, 5]]
    summary = [result.summary[key] for key in ("cost", "settled_mwh", "imbalance_mwh", "co2_t")]
    assert summary == pytest.approx([15 * 60 + 200 - 3 * 20 + 3 * 100, 7, 3, 8])
    assert [script.seen[900].measured[key] for key in ("tie.p_mw", "tie.set_p_mw")] == [6, 5]


@pytest.mark.parametrize("power_flow", ["dc", "ac"])
def test_line_flows_follow_the_settlement_which_ends_at_the_island_and_at_a_trip(power_flow):
    events = [{"kind": "line_outage", "line": line, "at": "15min", "duration": "15min"} for line in ("bc", "ca")]
    events.append({"kind": "trip", "unit": "tie", "at": "45min"})
    system = scenario([tie(0, imbalance_price_per_mwh=1)], 1, grid=ring(power_flow=power_flow), events=events)
    series = execute(system).timeseries
    assert series["tie.p_mw"].tolist() == [9, 0, 9, 0]
    assert series["abs_imbalance_mw"].tolist() == [0, 9, 0, 9]
    assert series["bc.flow_mw"].tolist() == pytest.approx([6, 0, 6, 3], abs=0.01)


@pytest.mark.parametrize("reactances", [(0.2, -0.2), (0.3, 0.6, -0.2)])
def test_reactances_that_cancel_are_bad_input(reactances):
    lines = [{"name": f"l{k}", "from": "a", "to": "b", "x_pu": x_pu} for k, x_pu in enumerate(reactances)]
    with pytest.raises(cogenloop.InputError, match=f"the reactance of {lines[-1]['name']} cancels"):
        DcGrid(scenario([generator()], grid={"lines": lines}))
