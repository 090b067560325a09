"""The plant stepped by its caller, against the mosaik world."""

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.judging.episodes import merge
from cogenloop.domain.control import command_keys
from cogenloop.simulators.cosim.stepping import SteppedPlant
from cogenloop.simulators.cosim.world import simulate
from tests.cases import Script

TROUBLE = [
    "time.duration=250min",
    "sensors={temperature_k: 0.3, power_mw: 0.1}",
    "events=[{kind: late_commands, delay: 20min, at: 30min, duration: 1h}, {kind: trip, unit: tie, at: 100min}]",
]
RANGES = {"p_mw": (0, 9), "heat_mw": (0, 15), "on": (0.2, 1), "supply_c": (75, 95)}


def random_script(system):
    random = np.random.default_rng(0)
    ranges = {key: RANGES[quantity] for key in command_keys(system) if (quantity := key.rpartition(".")[2]) in RANGES}
    return {minute: {key: random.uniform(*ends) for key, ends in ranges.items()} for minute in range(0, 250, 30)}


@pytest.mark.parametrize(
    ("name", "settings"),
    [("six-node", ["time.heat_step=40min"]), ("six-node", ["units.chp.follows=temperature"]), ("town", [])],
)
def test_it_sees_and_records_what_the_world_does(name, settings):
    system = cogenloop.load(name, [*TROUBLE, *settings])
    script = Script(random_script(system), system.time.electric_step_s)
    simulate(system, script, (chunks := []).append, checkpoint_every_s=np.inf)
    (theirs,), plant, rows = chunks, SteppedPlant(system), {}
    while not plant.over:
        ours, seen = plant.observe(), script.seen[plant.now_s]
        assert ours.measured == pytest.approx(seen.measured, rel=1e-9, abs=1e-9)
        assert (ours.heat_log is None) == (seen.heat_log is None)
        if seen.heat_log:
            np.testing.assert_allclose(ours.heat_log.return_c, seen.heat_log.return_c)
        rows[float(ours.time_s)] = plant.advance(script.by_minute.get(ours.time_s / 60, {}))
    chunk = plant.hand_over()
    for series in (chunk.series, pd.DataFrame.from_dict(rows, orient="index")):
        pd.testing.assert_frame_equal(series, theirs.series, rtol=1e-9, atol=1e-9)
    pd.testing.assert_frame_equal(chunk.commands, theirs.commands)
    pd.testing.assert_frame_equal(merge(chunk.episodes, system), merge(theirs.episodes, system))
    assert chunk.notes == theirs.notes


def test_it_refuses_an_unknown_command_and_a_step_past_the_end():
    plant = SteppedPlant(cogenloop.load("six-node", ["time.duration=15min"]))
    with pytest.raises(cogenloop.InputError, match=r"did you mean 'chp\.heat_mw'"):
        plant.advance({"chp.heat": 1})
    plant.advance({})
    with pytest.raises(cogenloop.RunError, match="is over"):
        plant.advance({})
