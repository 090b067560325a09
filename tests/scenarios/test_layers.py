import pytest

from cogenloop.scenarios.loader import load
from cogenloop.scenarios.reading import limits
from tests.scenarios.support import HEATING, MARKET, fault_of

PIPES = "name,from,to,length_m,diameter_m\nmain,plant,street,500,0.2\n"
PRICES = "time,low,high\n2026-01-15 00:00,1,7\n2026-01-15 02:00,2,8\n"


def test_extends_merges_mappings_by_key_and_lists_by_name(write):
    text = """
    extends: six-node
    time: {duration: 12h}
    units:
      - {name: chp, cost: {p: 30}, supply_min_c: null, corners: [{p_mw: 0, heat_mw: 0}, {p_mw: 9, heat_mw: 30}]}
      - {name: diesel, kind: generator, bus: b1}
    """
    scenario = load(write("s.yaml", text))
    chp = scenario.units[0]
    assert [unit.name for unit in scenario.units] == ["chp", "turbine", "tie", "diesel"]
    assert (chp.cost.p, chp.cost.fixed, chp.supply_min_c, len(chp.corners)) == (30, 120, None, 2)
    assert (scenario.time.duration_s, scenario.time.start.day) == (12 * 3600, 15)


def test_paths_start_at_the_file_that_names_them(write):
    write("base/prices.csv", PRICES)
    write("base/s.yaml", MARKET.replace("40", "prices.csv#low"))
    child = write("mine/s.yaml", "extends: ..\\base\\s.yaml\nunits: [{name: tie, price_per_mwh: {column: high}}]")
    assert load(child).units[0].price_per_mwh.at(0) == 7
    write("here.csv", PRICES.replace(",1,", ",3,"))
    assert load(child, ["units.tie.price_per_mwh=here.csv#low"]).units[0].price_per_mwh.at(0) == 3


def test_items_of_a_table_can_be_changed(write):
    write("pipes.csv", PIPES)
    write("a.yaml", HEATING)
    write("b.yaml", "extends: a.yaml\nheat: {pipes: pipes.csv}")
    assert load("b.yaml", ["heat.pipes.main.length_m=7"]).pipes[0].length_m == 7
    pipe = load(write("c.yaml", "extends: b.yaml\nheat: {pipes: [{name: main, length_m: 8}]}")).pipes[0]
    assert (pipe.length_m, pipe.diameter_m) == (8, 0.2)


def test_a_name_repeated_in_the_child_is_not_merged_away(write):
    text = "extends: six-node\nunits: [{name: tie, p_max_mw: 1}, {name: tie, kind: generator, bus: b1}]"
    assert "already taken" in fault_of(load, write("s.yaml", text))


def test_a_fault_in_the_parent_names_the_parent(write):
    write("base.yaml", HEATING.replace("500", "-5"))
    assert fault_of(load, write("s.yaml", "extends: base.yaml")).startswith("base.yaml: line 4")


def test_extends_must_end(write):
    write("a.yaml", "extends: b.yaml")
    assert "extending itself" in fault_of(load, write("b.yaml", "extends: a.yaml"))
    for link in range(limits.EXTENDS + 2):
        write(f"{link}.yaml", f"extends: {link + 1}.yaml")
    assert "longer than the limit" in fault_of(load, "0.yaml")
    assert fault_of(load, write("s.yaml", "extends: gone.yaml")).startswith("s.yaml: line 1, extends: there is no")


def test_set_changes_adds_and_removes():
    overrides = [
        "units.chp.supply_setpoint_c=90",
        "units.chp.corners.3.p_mw = 21",
        "units.chp.p_ramp_mw_per_h=null",
        "units.turbine=null",
        "units.wind={kind: wind, bus: b1, available_mw: 2}",
        "controller.flow_range=[0.8, 1.1]",
        "forecast.profiles.*.heat_mw=3",
        "name=a: b # c",
    ]
    scenario = load("six-node", overrides)
    chp = scenario.units[0]
    assert (chp.supply_setpoint_c.at(0), chp.corners[3].p_mw, chp.p_ramp_mw_per_h) == (90, 21, None)
    assert [unit.name for unit in scenario.units] == ["chp", "tie", "wind"]
    assert scenario.controller.flow_range == (0.8, 1.1)
    assert (list(scenario.forecast.profiles), scenario.name) == (["*.heat_mw"], "a: b # c")


def test_set_finds_a_name_with_a_dot(write):
    scenario = load(write("s.yaml", HEATING.replace("main", "1.5")), ["heat.pipes.1.5.length_m=7"])
    assert scenario.pipes[0].length_m == 7


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed", "write KEY=VALUE"),
        ("seed=", "write KEY=VALUE"),
        ("seed.x=1", "expected a whole number"),
        ("units.chpp.bus=b1", "there is no item 'chpp'; did you mean 'chp'?"),
        ("controler.kind=async", "did you mean 'controller'?"),
        ("controller.horizn=null", "did you mean 'horizon'?"),
        ("units.chp.cost={p: 1", "not valid YAML"),
        ("controller.replan=often", "controller.replan: 'often' is not a duration"),
    ],
)
def test_a_bad_override_is_named(override, message):
    fault = fault_of(load, "six-node", [override])
    assert fault.startswith("--set: ")
    assert message in fault
