import numpy as np
import pytest

import cogenloop
from benchmarks.systems import system
from cogenloop.controllers.network.observer import Observer
from cogenloop.controllers.network.stepping import Seeds
from cogenloop.domain.forecast import Forecaster
from tests.cases import HOUR_S, at_site, execute, scenario, site_and_pipe

STEP_S = 300


def prepared(case, hours, substeps=1):
    forecast = Forecaster(case).issue(0)
    observer = Observer(case, STEP_S, forecast, substeps)
    return observer.model, observer.state, observer.model.drive(forecast, np.arange(0, hours * HOUR_S + 1, STEP_S))


def one_site(**pipe_and_load):
    return scenario([at_site("boiler")], 8, heat=site_and_pipe(10.5, **pipe_and_load))


def test_a_front_arrives_after_the_delay_and_has_cooled_as_the_closed_form_says():
    case = one_site(delay_h=1.5, loss=5.0)
    model, state, drive = prepared(case, 3)
    drive.inputs[:, model.columns.supply_c] = 100.0
    supply_c = model.simulate(state, drive).values[:, model.quantities.load_supply_c]
    kept = np.exp(-5.0 * case.pipes[0].length_m / (100 * case.heat.water.heat_capacity_j_per_kg_k))
    assert supply_c[:18] == pytest.approx(10 + 80 * kept, abs=0.01)
    assert supply_c[18:] == pytest.approx(10 + 90 * kept, abs=0.01)


@pytest.mark.parametrize("substeps", [1, 3])
def test_a_wall_spreads_a_front_and_delays_it_by_its_heat_capacity(substeps):
    case = cogenloop.load(one_site(delay_h=1.5), {f"heat.pipes.{one_site().pipes[0].name}.wall_j_per_m_k": 99_000})
    model, state, drive = prepared(case, 5, substeps)
    drive.inputs[:, model.columns.supply_c], drive.wants_stock[-1] = 100.0, True
    values, out = model.simulate(state, drive).values, model.quantities
    wall_kg = case.pipes[0].length_m * 99_000 / case.heat.water.heat_capacity_j_per_kg_k
    missing = (100 - values[:, out.load_supply_c]) / 10
    # A step shows its coolest substep, which is its first.
    assert STEP_S * missing.sum() == pytest.approx(5400 + wall_kg / 100 + STEP_S * (1 - 1 / substeps) / 2, abs=10)
    assert ((missing > 0.05) & (missing < 0.95)).sum() >= 2
    fed_mwh = (values[:, out.heat_mw] - 10.5).sum() * STEP_S / HOUR_S
    assert values[-1, out.stock_mwh] - model.stock_mwh(state) == pytest.approx(fed_mwh, rel=1e-6)


def test_a_throttle_takes_the_flow_that_carries_its_demand():
    case = one_site(control="throttle", return_setpoint_c=45, flow_min_kg_per_s=1, flow_max_kg_per_s=200)
    model, state, drive = prepared(case, 8)
    drive.inputs[:, model.columns.supply_c] = 100.0
    end = model.simulate(state, drive).values[-1]
    assert end[model.quantities.flow_kg_per_s] == pytest.approx(10.5 / (model.layout.mw_per_kg_per_s_k * 55))
    assert end[model.quantities.heat_mw] == pytest.approx(10.5)


def commanded(case, model, drive):
    """The first site warms by 4 K, and any others stay idle."""
    sites, columns = case.sites, model.columns
    drive.inputs[:, model.feeds(columns.supply_c)] = [site.start_supply_c for site in sites]
    drive.inputs[:, columns.supply_c] += 4
    drive.inputs[:, columns.heat_mw + 1 : columns.heat_mw + len(sites)] = 0.0
    return {"site0.supply_c": sites[0].start_supply_c + 4} | {
        f"{unit.name}.heat_mw": 0 for site in sites[1:] for unit in case.units_at(site)
    }


@pytest.mark.parametrize("seed", [0, 3, 9, 12, 18])
def test_it_predicts_the_plant_which_shares_no_code_with_it(seed):
    case = system(seed, 6)
    model, state, drive = prepared(case, 6)
    truth = execute(case, {0: commanded(case, model, drive)}).timeseries
    values = model.simulate(state, drive).coarsened(3).values
    supply_c = truth[[f"{load.name}.supply_c" for load in case.heat_loads]].to_numpy()
    assert np.sqrt(np.mean((values[:, model.loads(model.quantities.load_supply_c)] - supply_c) ** 2)) < 0.25
    assert values[:, model.quantities.heat_mw].mean() == pytest.approx(truth["site0.heat_mw"].mean(), rel=5e-3)


def test_it_starts_as_the_plant_does_where_a_pump_cannot_carry_the_heat_on_offer():
    case = system(7161, 1)
    model, state, _ = prepared(case, 1)
    assert model.return_c(state)[0] == pytest.approx(execute(case).timeseries["site0.return_c"].iloc[0], abs=0.3)


@pytest.mark.parametrize(("name", "substeps"), [("town", 1), ("utility", 3), ("looped", 1)])
def test_its_derivatives_match_finite_differences(name, substeps):
    case = cogenloop.load(name)
    model, state, drive = prepared(case, 12, substeps)
    columns, hours = model.columns, np.arange(len(drive.inputs)) * STEP_S // HOUR_S
    if case.sites:
        moved = {columns.supply_c: 90.2, columns.supply_c + 1: 80.3, columns.heat_mw + 1: 5.0}
    else:
        moved = {columns.heat_mw + number: 4.0 + number for number in range(len(case.sources))}
    drive.inputs[:, list(moved)], groups = list(moved.values()), np.full(columns.total, -1)
    groups[list(moved)] = range(len(moved))
    exact = model.simulate(state, drive, Seeds(hours, groups, np.ones((12, columns.total)), len(moved), 12))
    for group, column in enumerate(moved):
        nudged = drive._replace(inputs=drive.inputs.copy())
        nudged.inputs[hours == 2, column] += 1e-5
        differences = np.nan_to_num(model.simulate(state, nudged).values - exact.values) / 1e-5
        assert np.abs(differences).max() > 0.5
        np.testing.assert_allclose(exact.slopes[:, :, 2 * len(moved) + group], differences, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("dip_min", [10, 20])
def test_a_brief_dip_is_as_deep_after_a_long_thin_pipe_as_in_the_plant(dip_min):
    pipe = {"name": "main", "from": "plant", "to": "town", "length_m": 3200, "diameter_m": 0.1071}
    heat = site_and_pipe(0.5, flow=4) | {"pipes": [pipe | {"loss_w_per_m_k": 0.3, "wall_j_per_m_k": 3730}]}
    case = scenario([at_site("boiler")], 4, {"electric_step": "1min"}, heat=heat)
    model, state, drive = prepared(case, 4, substeps=3)
    drive.inputs[:, model.columns.supply_c] = np.where(np.arange(48) < dip_min / 5, 80.0, 90.0)
    truth_c = execute(case, {0: {"works.supply_c": 80}, dip_min: {"works.supply_c": 90}}).timeseries["homes.supply_c"]
    supply_c = model.simulate(state, drive).values[:, model.quantities.load_supply_c]
    assert np.ptp(truth_c) > 5
    assert -1.5 < supply_c.min() - truth_c.min() < 0.5
