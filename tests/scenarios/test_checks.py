import pytest

from cogenloop.scenarios.loader import load, override
from tests.scenarios.support import HEATING, MARKET, fault_of, faults_of

TANK = "kind: heat_tank, capacity_mwh: 5, charge_max_mw: 1, discharge_max_mw: 1"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("heat.pipes.p12.name=l12", "the name 'l12' is already taken by grid.lines.l12"),
        ("variants=[{name: Fast}, {name: fast}]", "the name 'fast' is already taken"),
        ('units.tie.name="a\\nb"', "no line breaks"),
        ("grid.slack_bus=B2", "there is no bus 'B2'; did you mean 'b2'?"),
        (f"units.tank={{{TANK}, source: tie}}", "there is no heat source 'tie'"),
        (f"units.tank={{{TANK}, source: chp, initial_mwh: 6}}", "6 is above 5; that is the unit's capacity_mwh"),
        ("events=[{kind: trip, unit: chq, at: 1h}]", "there is no unit 'chq'; did you mean 'chp'?"),
        ("events=[{kind: line_outage, line: p12, at: 1h}]", "there is no line 'p12'"),
        ("events=[{kind: trip, unit: chp, at: 3600}]", "'3600' is not a duration"),
        ("forecast.profiles.home.heat_mw=1", "did you mean 'homes.heat_mw'?"),
        ("heat=null", "units.chp: this unit needs a 'heat' section"),
        ("units.chp=null", "the heat network has no source"),
        ("units.tie.bus=B2", "'B2' is an island: no line leads to the rest of the grid"),
        ("grid.lines.l12.to=b1", "both ends are at 'b1'"),
        ("grid.lines.l12.x_pu=0", "a line needs a reactance"),
        (
            "heat.loads.mill.flow_kg_per_s=41",
            "('chp') give 150 kg/s, but the loads ('homes', 'mill', 'works') take 151",
        ),
        ("heat.loads.mill.heat_mw=-1", "must not be negative"),
        ("heat.loads.mill.scale=1e6", "is it in MW?"),
        ("heat.loads.mill.return_min_c=90", "the minimum, 90, is above return_max_c, 80"),
        ("heat.ambient_c=278", "is it in kelvin?"),
        ("heat.water.heat_capacity_j_per_kg_k=4.2", "is it in J/(kg K)?"),
        ("units.chp.supply_setpoint_c=110", "110 is above 105; that is the unit's supply_max_c"),
        ("units.chp.initial_supply_c=60", "60 is below 70"),
        ("units.chp.initial_heat_mw=31", "'chp' starts at 31 MW, above its maximum of 30 MW"),
        ("units.chp.initial_heat_mw=30 & units.chp.initial_p_mw=5", "below its minimum of 15 MW"),
        (
            "units.turbine={kind: generator, bus: b1, p_min_mw: 20, initial_p_mw: 5}",
            "'turbine' starts at 5 MW, below its minimum of 20 MW",
        ),
        ("units.turbine.p_max_mw=-1", "the maximum is below p_min_mw"),
        ("units.turbine.cost.p=1e30", "not plausible"),
        ("units.chp.cost.ph=1", "the cost is not convex"),
        ("time.timezone=Europe/Berln", "did you mean 'Europe/Berlin'?"),
        ("time.timezone=Europe/Berlin & time.start=2026-03-29 02:30", "does not exist in Europe/Berlin"),
        ("time.timezone=Europe/Berlin & time.start=2026-10-25 02:30", "write 2026-10-25 02:30+02:00 or"),
    ],
)
def test_one_fault_draws_one_message(six_node, overrides, message):
    assert message in fault_of(override, six_node, overrides.split(" & "))


@pytest.mark.parametrize(
    "overrides",
    [
        ["units.chp.initial_p_mw=4"],
        ["units.tie.p_min_mw=-5", "units.tie.price_per_mwh=-20", "grid.loads.mill_power.p_mw=-1"],
        ["heat.loads.mill.flow_kg_per_s=40.1"],
        ["units.tie.name=grid", "heat.loads.homes.name=heat"],
        ["time.heat_step=40min"],
    ],
)
def test_what_is_unusual_but_sound_passes(six_node, overrides):
    assert override(six_node, overrides)


def test_a_load_that_no_source_reaches_is_named(six_node):
    island, unreached = faults_of(override, six_node, ["heat.pipes.p24=null"])
    assert "'n4', 'n5', 'n6'" in island or "'n1', 'n2', 'n3'" in island
    assert "no source reaches 'mill', 'works'" in unreached


def test_one_bus_or_node_needs_no_lines(write):
    assert load(write("a.yaml", MARKET)).buses == ["a"]
    assert load(write("b.yaml", HEATING), ["heat.pipes=null", "heat.loads.homes.node=plant"]).nodes == ["plant"]
    assert "needs a 'grid' section" in fault_of(load, "a.yaml", ["grid=null"])


def test_too_many_steps_are_refused(write):
    assert "the limit is 5,000,000" in fault_of(
        load, write("s.yaml", MARKET), ["time.duration=90d", "time.heat_step=1s"]
    )
    assert "the limit is 5,000,000" in fault_of(load, "s.yaml", ["controller.horizon=900d", "time.heat_step=1s"])


def test_a_number_in_quotation_marks_counts_as_that_number(write):
    overrides = ["heat.design_delta_k='30'", "heat.loads.homes.flow_kg_per_s=null", "heat.loads.homes.scale='4.5'"]
    assert load(write("s.yaml", HEATING), overrides).heat_loads[0].flow_kg_per_s.at(0) == pytest.approx(150)
    assert "is it in metres?" in fault_of(load, "s.yaml", ["heat.pipes.main.diameter_m='200'"])


def lines(**x_pu):
    """Each line's name gives its buses."""
    return {"grid.lines": [{"name": name, "from": name[0], "to": name[1], "x_pu": x} for name, x in x_pu.items()]}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (lines(ab=0.2, ba=-0.2, bc=0.1), "grid.lines.ba.x_pu: the reactances of 'ab', 'ba' cancel"),
        (lines(ab=0.1, bc=0.2, ca=-0.3, cd=1e-6), "the reactances of 'ab', 'bc', 'ca' cancel"),
        (
            lines(ab=0.2, ba=-0.2, ab2=0.1) | {"events": [{"kind": "line_outage", "line": "ab2", "at": "1h"}]},
            "'ab', 'ba' cancel during an outage of 'ab2'",
        ),
    ],
)
def test_reactances_that_cancel_are_named(write, overrides, message):
    assert message in fault_of(load, write("s.yaml", MARKET), overrides)


def test_a_series_capacitor_passes(write):
    assert load(write("s.yaml", MARKET), lines(ab=0.2, bc=-0.2, ac=0.3)).lines[1].x_pu == -0.2
