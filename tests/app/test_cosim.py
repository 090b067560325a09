import pandas as pd
import pytest

import cogenloop
from tests.cases import Script

SHORT = ["time.duration=3h", "controller.horizon=3h", "units.chp.follows=temperature"]


@pytest.mark.slow
def test_the_whole_plant_in_other_processes_gives_the_same_result():
    apart = {name: {"cmd": f"%(python)s -m cogenloop.cosim {name} %(addr)s"} for name in ("units", "heat", "grid")}
    theirs, ours = (cogenloop.run("six-node", overrides=SHORT, simulators=chosen) for chosen in (apart, None))
    for table in ("timeseries", "schedule", "episodes"):
        pd.testing.assert_frame_equal(getattr(theirs, table), getattr(ours, table), check_exact=True)


def test_sites_run_with_their_heat_network_in_another_process():
    town = cogenloop.load("utility", ["time.duration=2h"])
    script = {0: {"engine1.heat_mw": 9, "heat_pump.heat_mw": 8, "works.supply_c": 95}}
    apart = {"heat": {"cmd": "%(python)s -m cogenloop.cosim heat %(addr)s"}}
    theirs, ours = (cogenloop.run(town, Script(script), simulators=chosen) for chosen in (apart, None))
    pd.testing.assert_frame_equal(theirs.timeseries, ours.timeseries, check_exact=True)


FAILING = """
import mosaik_api_v3
from cogenloop.cosim import HeatSimulator

class Failing(HeatSimulator):
    def step(self, time, inputs, max_advance):
        assert time < 7200
        return super().step(time, inputs, max_advance)

mosaik_api_v3.start_simulation(Failing())
"""


def test_a_failure_in_another_process_never_looks_complete(tmp_path):
    (tmp_path / "failing.py").write_text(FAILING)
    failing = {"heat": {"cmd": "%(python)s failing.py %(addr)s", "cwd": str(tmp_path)}}
    with pytest.raises(cogenloop.RunError, match="01:00") as caught:
        cogenloop.run("six-node", overrides=SHORT, simulators=failing)
    assert len(caught.value.result.timeseries) == 4


def test_only_a_simulator_of_the_scenario_can_be_replaced():
    with pytest.raises(cogenloop.InputError, match="but no steam"):
        cogenloop.run("six-node", simulators={"steam": {"python": "a:B"}})
