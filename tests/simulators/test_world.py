"""Who learns what, and when."""

import os
import signal
import subprocess
import sys
import time
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest

import cogenloop
from cogenloop.analysis.storage.bundles import read_bundle, write_bundle
from cogenloop.simulators.cosim import adapters, running
from cogenloop.simulators.cosim.world import simulate
from tests.cases import Script, boiler, execute, generator, hourly, one_bus, one_pipe, scenario

SCRIPT = {minute: {"gen.p_mw": minute, "boiler.heat_mw": 10 + minute // 60} for minute in range(0, 240, 15)}


def system(power_mw=5, heat_mw=10, hours=4, **sections):
    return scenario([boiler(), generator()], hours, grid=one_bus(power_mw), heat=one_pipe(heat_mw, 0.2), **sections)


def test_who_receives_what_at_which_time(monkeypatch):
    received, step = {}, adapters._Adapter.step

    def listen(simulator, time, inputs, max_advance):
        received.setdefault(simulator.model, {})[time // 60] = deepcopy(inputs[simulator.model])
        return step(simulator, time, inputs, max_advance)

    monkeypatch.setattr(adapters._Adapter, "step", listen)
    execute(system(hours=2), SCRIPT)
    quarters, hours = list(range(0, 121, 15)), [0, 60, 120]
    assert {model: list(steps) for model, steps in received.items()} == {
        "Units": quarters, "Grid": quarters, "Controller": quarters, "HeatNetwork": hours, "Recorder": hours
    }  # fmt: skip
    for minute in quarters[1:]:
        assert received["Units"][minute]["commands"] == {"controller.Controller": SCRIPT[minute - 15]}
        assert received["Controller"][minute]["readings"]["units.Units"]["gen.p_mw"] == minute - 15
        assert received["Controller"][minute]["log"]["heat.HeatNetwork"]["end_s"] == minute // 60 * 3600
    history = received["HeatNetwork"][120]["outputs"]["units.Units"]
    assert [(time_s / 60, values["gen.p_mw"]) for time_s, values in history] == [(m, m) for m in (60, 75, 90, 105)]


def observed(system):
    cogenloop.run(system, controller := Script(SCRIPT))
    return {
        time_s / 60: (
            seen.measured,
            seen.heat_log and [seen.heat_log.supply_c.tolist(), seen.heat_log.return_c.tolist()],
        )
        for time_s, seen in controller.seen.items()
    }


def test_changing_the_plants_future_changes_no_earlier_measurement():
    sensors = {"temperature_k": 0.1, "power_mw": 0.1}
    later = hourly(*[10] * 9, *[7] * 7, step_s=900)
    trip = {"kind": "trip", "unit": "boiler", "at": "136min"}
    usual, changed = (
        observed(system(10, 10, sensors=sensors)),
        observed(system(later, later, sensors=sensors, events=[trip])),
    )
    assert [minute for minute in usual if usual[minute] != changed[minute]] == list(range(150, 240, 15))
    assert usual[165][0]["homes.return_c"] == changed[165][0]["homes.return_c"]
    assert usual[180][0]["homes.return_c"] != changed[180][0]["homes.return_c"]


def test_a_controller_cannot_read_profiles_or_events():
    trip = {"kind": "trip", "unit": "gen", "at": "3h"}
    cogenloop.run(system(hourly(1, 2, 3, 4), events=[trip]), controller := Script())
    assert controller.seen[0].system.events == ()
    with pytest.raises(cogenloop.CogenloopError, match="forecast only"):
        controller.seen[0].system.power_loads[0].p_mw.at(7200)


def test_sensor_noise_has_its_stated_size_and_leaves_the_plant_alone():
    noisy, exact = (system(hours=48, sensors={"temperature_k": sigma}) for sigma in (0.5, 0))
    logs = [[log for _, log in observed(case).values() if log][1:] for case in (noisy, exact)]
    assert np.subtract(*logs).std() == pytest.approx(0.5, rel=0.05)
    pd.testing.assert_frame_equal(execute(noisy, SCRIPT).timeseries, execute(exact, SCRIPT).timeseries)


def test_a_slow_controller_gets_all_that_was_logged_in_between():
    cogenloop.run(system(), controller := Script(step_s=7200))
    assert {time_s: seen.heat_log.supply_c.shape for time_s, seen in controller.seen.items()} == {
        0: (2, 1),
        7200: (2, 24),
    }


def test_the_last_step_may_be_cut_short():
    result = execute(
        system(time={"duration": "100min", "heat_step": "40min"}), {0: {"gen.p_mw": 2, "boiler.heat_mw": 10}}
    )
    assert len(result.timeseries) == 7
    assert (result.summary["imbalance_mwh"], result.summary["heat_delivered_mwh"]) == pytest.approx((5, 50 / 3))


def test_ctrl_c_stops_at_the_next_checkpoint():
    chunks = []
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(system(), Script(), chunks.append, on_progress=lambda _: os.kill(os.getpid(), signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, before)
    assert (chunks[0].end_s, chunks[0].state["now_s"]) == (3600, 3600)


def test_ctrl_c_breaks_off_a_decision_that_lasts_and_keeps_the_record(monkeypatch):
    class Stuck(Script):
        def decide(self, observation, forecast):
            if observation.time_s == 8100:
                os.kill(os.getpid(), signal.SIGINT)
                time.sleep(600)
            return {}

    monkeypatch.setattr(running, "_PATIENCE_S", 0.01)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(system(), Stuck(), (chunks := []).append, checkpoint_every_s=0)
    finally:
        signal.signal(signal.SIGINT, before)
    assert [chunk.end_s for chunk in chunks if chunk.state] == [3600, 7200]


LONG_SOLVE = """
import hashlib, os, signal, threading
from cogenloop import cli
from cogenloop.controllers.rolling.dispatcher import Dispatcher

decide = Dispatcher.decide

def stuck(self, observation, forecast):
    if observation.time_s == 3600:
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGTERM)).start()
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # Like a solver, it releases the GIL and heeds no signal.
    return decide(self, observation, forecast)

Dispatcher.decide = stuck
cli.main()
"""


@pytest.mark.slow
def test_sigterm_stops_a_run_in_the_middle_of_a_long_solve_and_it_resumes(tmp_path):
    settings = ["time.duration=3h", "controller.horizon=3h"]
    arguments = ["run", "six-node", "--out", tmp_path / "run", *(word for x in settings for word in ("--set", x))]
    stopped = subprocess.run(
        [sys.executable, "-c", LONG_SOLVE, *arguments], capture_output=True, text=True, timeout=200
    )
    assert (stopped.returncode, "interrupted" in stopped.stderr, "Traceback" in stopped.stderr) == (3, True, False)
    resumed = cogenloop.run("six-node", overrides=settings, out=tmp_path / "run", resume=True)
    pd.testing.assert_frame_equal(resumed.timeseries, cogenloop.run("six-node", overrides=settings).timeseries)


def assert_every_checkpoint_resumes_exactly(troubled, script, tmp_path):
    simulate(troubled, Script(script), (whole := []).append, checkpoint_every_s=0)
    for done, chunk in enumerate(whole[:-1], start=1):
        write_bundle(tmp_path / "state.npz", chunk.state)
        state = read_bundle(tmp_path / "state.npz")
        simulate(troubled, Script(script), (rest := []).append, resume=state, checkpoint_every_s=0)
        for one, other in zip(whole[done:], rest, strict=True):
            for table in ("series", "commands", "episodes"):
                pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)
            assert one.notes == other.notes


def test_every_checkpoint_of_sites_in_a_loop_resumes_exactly(tmp_path):
    settings = [
        "time.duration=6h",
        "heat.pipes.ring={from: hill, to: south, length_m: 900, diameter_m: 0.15}",
        "units.tie.imbalance_price_per_mwh=150",
        "units.engine1.heat_ramp_mw_per_h=2",
        "units.heat_pump.electric_step=2h",
        "units.tank.initial_mwh=30",
        "events=[{kind: trip, unit: heat_pump, at: 170min, duration: 20min}]",
    ]
    script = {
        0: {"engine1.heat_mw": 9, "engine2.on": 1, "heat_pump.heat_mw": 8, "works.supply_c": 105},
        105: {"engine2.on": 0, "harbour.supply_c": 70},
        180: {"engine1.on": 0},
    }
    assert_every_checkpoint_resumes_exactly(cogenloop.load("town", settings), script, tmp_path)


def test_every_checkpoint_of_a_troubled_plant_resumes_exactly(tmp_path):
    flow = hourly(100, 0, 60, 100, 100)
    heat = one_pipe(5, 0.7, loss=3, flow=flow, control="throttle") | {"ambient_c": hourly(5, 6, 7, 8, 9)}
    heat["pipes"][0]["wall_j_per_m_k"] = 9000
    corners = [{"p_mw": 0, "heat_mw": 0}, {"p_mw": 9, "heat_mw": 20}]
    units = [
        boiler(name="chp", kind="chp", bus="b", corners=corners, follows="temperature", flow_kg_per_s=flow),
        boiler(heat_ramp_mw_per_h=0.4, hold="25min"),
        generator(p_ramp_mw_per_h=30),
    ]
    events = [
        {"kind": "late_commands", "delay": "20min", "at": "30min", "duration": "2h"},
        {"kind": "trip", "unit": "gen", "at": "2h", "duration": "50min"},
    ]
    troubled = scenario(units, 5, grid=one_bus(5), heat=heat, events=events, sensors={"temperature_k": 1})
    assert_every_checkpoint_resumes_exactly(troubled, SCRIPT, tmp_path)
