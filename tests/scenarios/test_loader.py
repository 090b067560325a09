import pickle
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.storage.cells import EXACT_FLOATS
from cogenloop.domain.errors import InputError
from cogenloop.scenarios.loader import load, override
from tests.scenarios.support import HEATING, MARKET, fault_of, faults_of


def energy_mwh(scenario, key):
    return sum(24 * profile.mean(0, 86400) for name, profile in scenario.profiles().items() if name.endswith(key))


def test_six_node_has_the_papers_daily_energies(six_node):
    assert energy_mwh(six_node, ".p_mw") == pytest.approx(379.4, abs=0.05)
    assert energy_mwh(six_node, ".heat_mw") == pytest.approx(429.8, abs=0.05)


def test_the_city_and_its_extensions(reference):
    paper = load(reference / "scenarios/city/paper.yaml")
    assert (len(paper.buses), len(paper.nodes), paper.name) == (19, 69, "city-paper")
    assert [source.supply_setpoint_c.at(0) for source in paper.sources] == [100] * 3
    assert paper.sources[0].supply_max_c == 110

    year = load(reference / "scenarios/city/year.yaml")
    heat = pd.read_csv(reference / "data/year2017/hourly.csv", **EXACT_FLOATS).heat
    assert len({id(load.heat_mw.values) for load in year.heat_loads}) == 1
    assert year.heat_loads[0].heat_mw.values.tolist() == heat.tolist()


def test_the_name_defaults_to_the_file_or_its_folder(write):
    assert load(write("winter.yaml", MARKET)).name == "winter"
    write("town/scenario.yaml", MARKET)
    assert load("town").name == "town"
    assert load(write("mine.yaml", "extends: six-node")).name == "mine"


def test_an_unknown_source_gets_a_suggestion(write):
    assert "did you mean 'six-node'" in fault_of(load, "sixnode")
    write("winter.yaml", MARKET)
    assert "did you mean 'winter.yaml'" in fault_of(load, "winter.yml")


def test_faults_of_every_sort_are_listed_together_by_line(write):
    text = """\
    time: {start: 2026-01-15 00:00, duration: 2h}
    heat:
      pipes:
        - {name: main, from: plant, to: street, lenght_m: 500, diameter_m: 0.2}
        - {name: far, from: x, to: y, length_m: -1, diameter_m: 0.2}
      loads:
        - {name: homes, node: street, heat_mw: absent.csv#heat, flow_kg_per_s: 25}
    units:
      - {name: homes, kind: boiler, node: plant, flow_kg_per_s: 30, cost: {hh: -1}}
    """
    faults = faults_of(load, write("bad.yaml", text))
    expected = [
        "line 4, heat.pipes.main: unknown key 'lenght_m'; did you mean 'length_m'?",
        "line 5, heat.pipes.far.length_m: must be above 0, not -1",
        "line 5, heat.pipes.far.from: 'x', 'y' are an island",
        "line 7, heat.loads.homes.heat_mw: absent.csv: there is no such file",
        "line 9, units.homes.cost: the cost is not convex",
        "line 9, units.homes: the name 'homes' is already taken by heat.loads.homes",
        "line 9, units.homes.flow_kg_per_s: the flows do not balance",
    ]
    assert len(faults) == len(expected)
    for fault, start in zip(faults, expected, strict=True):
        assert fault.startswith(f"bad.yaml: {start}")


def test_a_bad_clock_does_not_hide_a_missing_column():
    faults = faults_of(load, "six-node", ["time.timezone=Berlin", "units.tie.price_per_mwh.column=prize"])
    assert "did you mean 'Europe/Berlin'" in faults[0]
    assert "did you mean 'price'" in faults[1]


def test_a_fault_at_very_many_places_is_given_once(write):
    write("pipes.csv", "name,from,to,length_m,diameter_m\n" + "".join(f"p{i},plant,street,0,1\n" for i in range(50)))
    assert "and 49 more places" in fault_of(load, write("s.yaml", HEATING), ["heat.pipes=pipes.csv"])


def test_errors_survive_pickling():
    with pytest.raises(InputError) as raised:
        load("six-node", ["seed=-1", "seeed=2"])
    assert pickle.loads(pickle.dumps(raised.value)).faults == raised.value.faults


def test_python_values_as_overrides():
    prices = pd.Series([10.0, 20.0], pd.date_range("2026-01-15 07:00", periods=2, freq="h", tz="Europe/Berlin"))
    time = {"time.start": datetime(2026, 1, 15, 6), "time.duration": timedelta(hours=2)}
    scenario = load("six-node", {"units.tie.price_per_mwh": prices, "seed": np.int64(3), **time})
    assert scenario.units[2].price_per_mwh.means([0, 3600, 7200]).tolist() == [10, 20]
    assert scenario.seed == 3


def test_override_equals_loading_with_the_same_overrides(six_node):
    changes = ["time.start=2026-01-15 06:00", "time.duration=6h", "units.chp.cost.p=30", "heat.pipes.p12.length_m=9"]
    changes += ["events=[{kind: trip, unit: chp, at: 2h}, {kind: trip, unit: tie, at: 2026-01-15 08:00}]"]

    def dumped(scenario):
        return scenario.model_dump(context={"profile": lambda profile: profile.means(range(0, 21601, 900)).tolist()})

    assert dumped(override(override(six_node, changes), [])) == dumped(load("six-node", changes))


def test_override_keeps_track_of_what_was_given(six_node):
    scenario = override(six_node, ["variants=[{name: short, horizon: 4h}]", "controller.replan=never"])
    scenario = override(scenario, {"seed": 1})
    assert scenario.variants[0].model_fields_set == {"name", "horizon_s"}
    assert scenario.controller.model_fields_set == {"replan_s"}


def test_override_checks_again(six_node):
    assert "do not balance" in fault_of(override, six_node, ["units.chp.flow_kg_per_s=100"])
    assert "does not cover the run" in faults_of(override, six_node, ["time.duration=25h"])[0]


def test_loading_imports_no_solver_or_simulator():
    heavy = {"pyomo", "mosaik", "numba", "plotly", "piqp", "cyipopt", "openpyxl", "pandapower"}
    code = (
        f"from cogenloop.scenarios.loader import load; import sys; load('six-node'); print({heavy} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_overrides_may_be_none_and_other_things_are_refused_in_words(six_node):
    assert cogenloop.load("six-node", None).time == cogenloop.load(six_node, None).time == six_node.time
    for overrides in (5, [5], [None]):
        assert "write KEY=VALUE" in fault_of(cogenloop.load, "six-node", overrides)
