import numpy as np
import pytest

from cogenloop.domain.record import Note
from tests.analysis.made_up import BOILER, CHP, GRID, HEAT, STORE, TIE, result_of, town


def test_rates_are_integrated_and_a_short_last_step_counts_for_its_length():
    columns = {
        "cost_per_h": [100, 100, 100, 100, 600],
        "abs_imbalance_mw": [0, 4, 0, 0, 0],
        "unserved_heat_mw": [0, 0, 0, 0, 3],
        "violation_k": 6,
        "line_overload_mw": [2, 2, 0, 0, 0],
        "worst_violation_k": [1, 5, 2, 0, 0],
        "max_supply_c": [90, 105, 95, 90, 90],
    }
    summary = result_of(town(duration="70min"), columns).summary
    expected = {
        "cost": 200,
        "imbalance_mwh": 1,
        "unserved_heat_mwh": 0.5,
        "temperature_violation_kh": 7,
        "line_overload_mwh": 1,
        "worst_violation_k": 5,
        "max_supply_c": 105,
        "adjusted_cost": 200 + 200 * 1 + 1000 * 0.5,
        "simulated_s": 4200,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_energy_left_in_stores_is_credited_and_the_heat_balance_closes_around_the_tank():
    tank = {"name": "tank", "kind": "heat_tank", "source": "chp", **STORE}
    battery = {"name": "battery", "kind": "battery", "bus": "b", **STORE}
    penalties = {"stored_heat_per_mwh": 10, "stored_power_per_mwh": 50}
    # The source makes 14 MWh: 2 go to the tank, which keeps 1.5; of the other 12 the loads get 10 and the pipes lose 1.
    columns = {
        "cost_per_h": 500,
        "tank.heat_mw": -2,
        "tank.stored_mwh": 6.5,
        "battery.stored_mwh": 3,
        "heat_supplied_mw": 12,
        "heat_delivered_mw": 10,
        "heat_loss_mw": 1,
        "pipe_heat_change_mwh": 0.75,
    }
    summary = result_of(town(duration="1h", units=[CHP, TIE, tank, battery], penalties=penalties), columns).summary
    assert summary["heat_supplied_mwh"] == pytest.approx(14)
    assert summary["heat_loss_mwh"] == pytest.approx(1.5)
    assert summary["stored_heat_change_mwh"] == pytest.approx(2.25)
    assert summary["energy_residual_mwh"] == pytest.approx(0.25)
    assert summary["stored_power_change_mwh"] == pytest.approx(-2)
    assert summary["adjusted_cost"] == pytest.approx(500 - 10 * 2.25 + 50 * 2)


def test_curtailment_pumping_and_the_indicators_of_an_ac_grid():
    wind = {"name": "wind", "kind": "wind", "bus": "b", "available_mw": 7}
    grid = GRID | {"power_flow": "ac", "voltage_min_pu": 0.95, "voltage_max_pu": 1.05}
    columns = {"chp.pump_mw": 0.2, "grid_loss_mw": 0.3, "b.voltage_pu": [0.91, np.nan, 1.07, 1.0]}
    notes = [Note(900, "power_flow_failed", ""), Note(0, "relaxed_solve", ""), *[Note(0, "failed_solve", "")] * 2]
    result = result_of(town(duration="1h", units=[CHP, wind], grid=grid), columns, notes=notes)
    summary = result.summary
    assert summary["curtailed_mwh"] == pytest.approx(3)
    assert summary["pump_energy_mwh"] == pytest.approx(0.2)
    assert summary["grid_loss_mwh"] == pytest.approx(0.3)
    assert summary["voltage_violation_puh"] == pytest.approx(0.015)
    assert [summary[key] for key in ("failed_power_flows", "relaxed_solves", "failed_solves")] == [1, 1, 2]
    assert not summary["holds"]
    assert result.verdict.findings() == [
        "The power flow did not converge in 1 step, so the grid's state there is unknown.",
        "The controller found no plan that keeps the limits in 2 windows, and used its fallback.",
    ]


GENERATOR = {"name": "g", "kind": "generator", "bus": "b", "cost": {"p": 20, "pp": 0.5}}
HEAT_PUMP = {"name": "pump", "kind": "heat_pump", "bus": "b", "node": "a", "cop": 4, "flow_kg_per_s": 50}
BACK_PRESSURE = CHP | {"corners": [{"p_mw": 0, "heat_mw": 0}, {"p_mw": 10, "heat_mw": 20}]}


@pytest.mark.parametrize(
    ("units", "power", "heat"),
    [
        ([CHP, TIE, GENERATOR], 20 + 2 * 0.5 * (8 - 2), 6 + 2 * 0.1 * 10),
        ([BOILER, GENERATOR], 20 + 2 * 0.5 * 8, 20),
        ([HEAT_PUMP, TIE], 40, 40 / 4),
        ([BACK_PRESSURE, TIE], 40, 8 + 0.5 * (30 - 40)),
        ([BOILER | {"name": "base", "cost": {"h": 5}, "heat_max_mw": 4}, BOILER, TIE], 40, 20),
    ],
)
def test_stored_energy_is_worth_its_marginal_cost_by_default(units, power, heat):
    prices = result_of(town(duration="1h", units=units, heat=HEAT)).summary["prices"]
    assert (prices["stored_power_per_mwh"], prices["stored_heat_per_mwh"]) == pytest.approx((power, heat), rel=0.01)


def test_fuel_starts_and_the_heat_of_a_site():
    units = [
        {"name": "boiler", "kind": "boiler", "site": "works"},
        {"name": "waste", "kind": "waste_heat", "site": "works", "available_mw": 12},
    ]
    heat = HEAT | {"sites": [{"name": "works", "node": "a"}]}
    columns = {"fuel_mw": 30, "co2_t_per_h": 6, "starts_per_h": [4, 0, 8, 0, 0, 0, 0, 0], "works.pump_mw": 0.1}
    columns |= {
        "backup_heat_mw": 1,
        "dumped_heat_mw": 2,
        "settled_mw": 3,
        "heat_supplied_mw": 9,
        "heat_delivered_mw": 9,
    }
    columns |= {"waste.heat_mw": [12.5] * 4 + [7] * 4}
    rejected = [("boiler", limit, "on", 0, 900, 1, 0) for limit in ("min_up", "min_down")]
    summary = result_of(town(duration="2h", units=units, heat=heat, grid=None), columns, rejected).summary
    expected = {"fuel_mwh": 60, "co2_t": 12, "starts": 3, "backup_heat_mwh": 2, "dumped_heat_mwh": 4, "settled_mwh": 6}
    expected |= {"curtailed_mwh": 5, "pump_energy_mwh": 0.2, "energy_residual_mwh": 0, "rejected_commands": 2}
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_a_record_in_several_blocks_gives_the_same_indicators(monkeypatch):
    columns = {"cost_per_h": [1, 2, 3, 4], "worst_violation_k": [5, 0, 0, 1], "max_supply_c": [99, 90, 90, 91]}
    columns |= {"pipe_heat_change_mwh": [1, 2, 3, 4]}
    whole = result_of(town(duration="1h"), columns).summary
    monkeypatch.setattr("cogenloop.analysis.storage.aggregator._BLOCK_CELLS", 1)
    assert result_of(town(duration="1h"), columns).summary == whole
    assert whole["stored_heat_change_mwh"] == 4
