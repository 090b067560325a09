"""The cost by part and the totals by unit, worked out by hand for runs of the real plant."""

import re

import pytest

from cogenloop.analysis.report.runs import report
from cogenloop.analysis.report.sections.breakdown import PARTS, Breakdown
from tests.analysis.made_up import TIE, result_of, town
from tests.cases import execute, generator, hourly, one_bus, one_pipe, scenario, tie

GAS = {"name": "gas", "price_per_mwh": hourly(30, 30, 30, 30, 40, 40), "co2_t_per_mwh": 0.2}
NOTHING = dict.fromkeys(PARTS, 0.0)


@pytest.fixture(scope="module")
def utility():
    """The engine starts cold for hour 0, and hot for hours 2 to 4. The boiler makes up 10 MW of heat."""
    engine = {
        **{"name": "engine", "kind": "chp", "bus": "b", "site": "works", "cost": {"p": 5}},
        "corners": [{"p_mw": 2, "heat_mw": 3}, {"p_mw": 4, "heat_mw": 6}],
        "fuel": {"name": "gas", "fixed": 1, "p": 2},
        "commitment": {"start_cost": 100, "cold_start_cost": 300, "cold_after": "1h"},
    }
    boiler = {"name": "boiler", "kind": "boiler", "site": "works", "fuel": {"name": "gas", "h": 1.1}}
    market = tie(hourly(80, 20, 90, 90, 90, -10), p_min_mw=-9, import_fee_per_mwh=7, export_fee_per_mwh=2)
    homes = {"name": "homes", "node": "plant", "heat_mw": 10, "flow_kg_per_s": 200, "control": "throttle"}
    heat = {"loads": [homes], "sites": [{"name": "works", "node": "plant", "initial_supply_c": 90}]}
    system = scenario([engine, boiler, market], 6, grid=one_bus(1), heat=heat, fuels=[GAS], co2_price_per_t=50)
    on, off = {"engine.heat_mw": 6, "tie.p_mw": -3}, {"engine.heat_mw": 0, "tie.p_mw": 1}
    return execute(system, {0: on, 60: off, 120: on, 300: off})


def test_each_part_of_a_utilitys_cost(utility):
    burnt_mwh = [9 + 4.4, 11, 9 + 4.4, 9 + 4.4, 9 + 4.4, 11]
    assert Breakdown(utility).cost().to_dict() == pytest.approx(
        NOTHING
        | {"fuel": 30 * sum(burnt_mwh[:4]) + 40 * sum(burnt_mwh[4:]), "co2": 50 * 0.2 * sum(burnt_mwh)}
        | {"starts": 300 + 100, "purchases": 20 - 10, "sales": -3 * (80 + 3 * 90), "fees": 2 * 7 + 12 * 2}
        | {"other": 5 * 16}
    )


def test_the_units_add_up_to_the_plants_totals(utility):
    units = Breakdown(utility).units()
    assert units.loc["engine"].to_dict() == pytest.approx(
        {"p_mwh": 16, "heat_mwh": 24, "running_h": 4, "starts": 2, "fuel_mwh": 36, "co2_t": 7.2}
        | {"cost": 9 * (3 * 30 + 40) + 50 * 7.2 + 400 + 5 * 16}
    )
    for key in ("cost", "starts", "fuel_mwh", "co2_t"):
        assert units[key].sum() == pytest.approx(utility.summary[key])


def test_the_page_adds_the_parts_up(utility):
    section = report([utility]).partition("<h2>Costs</h2>")[2].partition("</table>")[0]
    cells = re.findall(r"<td[^>]*>(?:<strong>)?([^<]*)", section)
    rows = {name: float(text.replace(",", "").replace("−", "-")) for name, text in zip(*[iter(cells)] * 2, strict=True)}
    assert (rows["Starts"], rows["Power sold"], rows["Other running costs"]) == (400, -1050, 80)
    assert "Pumping" not in rows
    assert rows.pop("Cost") == sum(rows.values()) == round(utility.summary["cost"])


def test_the_figures_show_who_gave_the_heat_and_who_ran(utility):
    figures = utility.figures()
    hourly_mw = {trace.name: list(trace.y[:-1:4]) for trace in figures["by_unit"].data}
    assert hourly_mw == {
        "engine": pytest.approx([6, 0, 6, 6, 6, 0]),
        "boiler": pytest.approx([4, 10, 4, 4, 4, 10]),
        "demand": pytest.approx([10] * 6),
        "price of tie": [80, 20, 90, 90, 90, -10],
    }
    assert figures["by_unit"].layout.yaxis2.range == pytest.approx((0, 10.5))
    (cells,) = figures["running"].data
    assert (cells.y[0], list(cells.z[0, ::4] == 1)) == ("engine", [True, False, True, True, True, False])


def test_settlement_is_told_from_what_was_traded():
    # The ramp lets the line be set to 2, 2.5, 3 and 3 MW, whatever is commanded.
    market = tie(50, imbalance_price_per_mwh=200, import_fee_per_mwh=4, p_ramp_mw_per_h=2, initial_p_mw=1.5)
    result = execute(scenario([market], 1, grid=one_bus(4)), {0: {"tie.p_mw": 3}})
    traded_mwh = 10.5 / 4
    parts = {"purchases": 50 * traded_mwh, "fees": 4 * traded_mwh, "settlement": 200 * (4 - traded_mwh)}
    assert Breakdown(result).cost().to_dict() == pytest.approx(NOTHING | parts, abs=1e-9)


def test_a_position_is_traded_and_only_its_gap_is_settled():
    scenario = town(heat=None, units=[TIE | {"day_ahead": {"gap_fee_per_mwh": 10}}])
    result = result_of(scenario, {"tie.position_mw": 3, "tie.p_mw": 4})
    assert Breakdown(result).cost()[["purchases", "settlement"]].tolist() == [4 * 3 * 40, 4 * (40 + 10)]
    drawn = {trace.name: set(trace.y) for trace in result.figures()["position"].data}
    assert drawn == {"position": {3}, "real flow": {4}, "gap": {1}}


def test_a_unit_burns_fuel_while_idle_but_not_while_tripped():
    unit = generator(fuel={"name": "gas", "fixed": 2, "p": 3})
    trip = {"kind": "trip", "unit": "gen", "at": "1h", "duration": "1h"}
    system = scenario([unit], 3, grid=one_bus(1), fuels=[GAS], events=[trip])
    result = execute(system, {0: {"gen.p_mw": 1}, 120: {"gen.p_mw": 0}})
    assert Breakdown(result).cost().to_dict() == pytest.approx(NOTHING | {"fuel": 30 * (5 + 0 + 2)}, abs=1e-9)


def test_a_stop_within_a_step_decides_whether_the_next_start_is_cold():
    commitment = {"start_cost": 10, "cold_start_cost": 70, "cold_after": "30min", "initially_on": True}
    trips = [
        {"kind": "trip", "unit": "gen", "at": at, "duration": lasting}
        for at, lasting in (("5min", "30min"), ("65min", "31min"))
    ]
    system = scenario([generator(commitment=commitment)], 2, grid=one_bus(1), events=trips)
    result = execute(system, {0: {"gen.p_mw": 1}})
    assert Breakdown(result).cost().to_dict() == pytest.approx(NOTHING | {"starts": 10 + 70}, abs=1e-9)


def test_pumping_is_priced():
    heat = one_pipe(10) | {"pumps": {"price_per_mwh": 120}, "sites": [{"name": "works", "node": "plant"}]}
    result = execute(scenario([{"name": "boiler", "kind": "boiler", "site": "works"}], 1, heat=heat))
    assert result.summary["cost"] > 1
    assert Breakdown(result).cost().to_dict() == pytest.approx(NOTHING | {"pumping": result.summary["cost"]}, abs=1e-9)
