"""The Gymnasium environment, against `run` and Gymnasium's own checker."""

import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cogenloop
from cogenloop.gym import Policy
from tests.cases import Script, boiler, generator, hourly, one_bus, one_pipe, scenario, stamp, tie

ID = "cogenloop.gym:Plant-v0"
DISTURBED = {
    "time.duration": "3h",
    "forecast.kind": "noisy",
    "sensors": {"temperature_k": 0.3, "power_mw": 0.1},
    "events": [{"kind": "trip", "unit": "tie", "mean_time_between": "1h", "duration": "20min"}],
}
SMALL = {
    "power alone, unlimited": scenario([generator(), tie(40)], 1, grid=one_bus(5)),
    "heat alone, by temperature": scenario([boiler(follows="temperature")], 2, heat=one_pipe(10)),
}


def episode(env, act, seed):
    """Its observations, rewards and infos."""
    steps, over = [(env.reset(seed=seed)[0], 0.0, {})], False
    while not over:
        observation, reward, over, _, info = env.step(act(steps[-1][0]))
        steps.append((observation, reward, info))
    observations, rewards, infos = zip(*steps, strict=True)
    return np.array(observations), rewards[1:], infos[1:]


def some_policy(env):
    weights = np.random.default_rng(0).normal(0, 0.3, (*env.action_space.shape, *env.observation_space.shape))
    return lambda observation: np.sin(3 * weights @ observation)


def figures(summary):
    return {key: value for key, value in summary.items() if isinstance(value, int | float) and key != "wall_s"}


@pytest.mark.parametrize("name", ["six-node", "looped", "utility", *SMALL])
def test_an_episode_is_the_run_of_its_commands_and_of_its_policy(name):
    system = SMALL.get(name) or cogenloop.load(name, DISTURBED)
    env = gymnasium.make(ID, scenario=system)
    check_env(env.unwrapped)
    observations, rewards, infos = episode(env, some_policy(env), seed=7)
    summary = infos[-1]["summary"]
    script = Script({15 * step: info["commands"] for step, info in enumerate(infos)})
    for controller in (script, Policy(some_policy(env))):
        assert figures(cogenloop.run(system, controller, seed=7).summary) == pytest.approx(figures(summary), abs=1e-6)
    charges = 20 * summary["temperature_violation_kh"] + 200 * summary["line_overload_mwh"]
    assert sum(rewards) == pytest.approx(-summary["adjusted_cost"] - charges)
    assert not env.unwrapped.result.episodes["limit"].eq("hold").any()
    assert np.abs(observations).max() < 5


def test_a_seed_settles_an_episode_and_those_after_it():
    env = gymnasium.make(ID, scenario="six-node", overrides=DISTURBED)
    first, second, again, second_again = (episode(env, some_policy(env), seed)[0] for seed in (1, None, 1, None))
    assert (first.tolist(), second.tolist()) == (again.tolist(), second_again.tolist())
    assert first.tolist() != second.tolist()


def test_an_observation_has_the_forecast_and_nothing_of_the_truth_to_come():
    def first_observations(later_mw, kind):
        system = scenario([generator()], 3, grid=one_bus(hourly(4, 4, later_mw)), forecast={"kind": kind})
        env = gymnasium.make(ID, scenario=system, leads=["2h", "3h"])
        return dict(zip(env.unwrapped.observation_keys, episode(env, lambda _: [0], 0)[0][:8].T.tolist(), strict=True))

    assert first_observations(4, "persistence") == first_observations(400, "persistence")
    # Three times the first demand rounds up to a size of 16 MW.
    assert first_observations(12, "perfect")["power_demand_mw@3h"][0] == 2 * 12 / 16 - 1


def test_an_action_spans_the_operating_region_and_heat_waits_for_its_step():
    env = gymnasium.make(ID, actions={"chp.p_mw": None, "chp.heat_mw": None, "tie.p_mw": (2, 4)})
    actions = iter([[1, -1, 0], [-9, 1, 1], *[[0, 0, 0]] * 2, [0, 1, 0]])
    env.reset()
    commands = [env.step(action)[4]["commands"] for action in actions]
    keys = env.unwrapped.action_keys
    assert [[commands[step][key] for key in keys] for step in (0, 1, 4)] == [[20, 0, 3], [5, 0, 4], [15, 30, 3]]


def test_vector_environments_with_a_reward_of_ones_own():
    options = {"overrides": DISTURBED, "reward": lambda info: -info["row"]["abs_imbalance_mw"] * info["hours"]}
    envs = gymnasium.make_vec(ID, 2, **options)
    envs.reset(seed=3)
    steps = [envs.step(np.zeros(envs.action_space.shape)) for _ in range(14)]
    imbalances_mwh = steps[11][4]["summary"]["imbalance_mwh"]
    assert sum(step[1] for step in steps[:12]) == pytest.approx(-imbalances_mwh)
    alone = episode(gymnasium.make(ID, **options), lambda _: np.zeros(4), seed=4)
    assert imbalances_mwh[0] != imbalances_mwh[1] == alone[2][-1]["summary"]["imbalance_mwh"]


@pytest.mark.parametrize(
    ("options", "action", "message"),
    [
        ({"actions": ["chp.heat"]}, None, "did you mean 'chp.heat_mw'"),
        ({"actions": ["homes.flow_kg_per_s"]}, None, "give the least and the most"),
        ({"leads": ["2h", "1h"]}, None, "longer than the one before"),
        ({}, [0, 0], "not 4 numbers, one for each of chp.p_mw"),
        ({}, [0, 0, 0, np.nan], "not 4 numbers"),
    ],
)
def test_bad_input_is_named(options, action, message):
    with pytest.raises(cogenloop.InputError, match=message):
        episode(gymnasium.make(ID, **options), lambda _: action, 0)


def test_without_the_extra_the_message_names_it():
    code = "import sys; sys.modules['gymnasium'] = None; import cogenloop.gym"
    assert (
        "pip install 'cogenloop[gym]'"
        in subprocess.run([sys.executable, "-c", code], capture_output=True).stderr.decode()
    )


def stocked():
    battery = {"name": "cell", "kind": "battery", "bus": "b", "capacity_mwh": 9, "charge_max_mw": 1, "initial_mwh": 0}
    line = tie(price := hourly(*range(10, 70, 10)), p_max_mw=20, imbalance_price_per_mwh=price)
    return scenario([line, battery | {"discharge_max_mw": 1}], 2, {"electric_step": "1h"}, grid=one_bus(5))


def test_an_episode_with_a_start_is_that_of_the_moved_scenario_and_the_next_is_as_before():
    env, start = gymnasium.make(ID, scenario=stocked()), "2026-01-15 03:00"
    moved = gymnasium.make(ID, scenario=stocked(), overrides={"time.start": start})
    charge = -np.ones(env.action_space.shape)

    def steps(env, **keys):
        return [env.reset(seed=1, **keys)[0].tolist(), *(env.step(charge)[1] for _ in range(2))]

    unmoved = steps(env)
    assert steps(env, options={"start": start}) == steps(moved) != unmoved
    assert steps(env, options={"start": stamp("03:00")}) == steps(moved)
    assert env.unwrapped.result.timeseries.index[0] == stamp("03:00")
    assert steps(env) == steps(env, options={}) == unmoved


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"begin": "2026-01-15"}, "there is no option 'begin'"),
        ({"start": 3}, "the start 3 is no time"),
        ({"start": "soon"}, "no episode can start at 'soon'"),
        ({"start": "2026-01-15 05:00"}, "(?s)no episode can start at .*price_per_mwh"),
    ],
)
def test_other_options_and_starts_without_data_are_refused(options, words):
    with pytest.raises(cogenloop.InputError, match=words):
        gymnasium.make(ID, scenario=stocked()).reset(options=options)


def test_an_endless_episode_is_truncated_and_its_stores_get_no_value():
    ends = []
    for endless in (False, True):
        (env := gymnasium.make(ID, scenario=stocked(), endless=endless)).reset(seed=0)
        first, last = (env.step(-np.ones(env.action_space.shape)) for _ in range(2))
        assert first[2:4] == (False, False)
        ends.append(last)
    assert [end[2:4] for end in ends] == [(True, False), (False, True)]
    assert ends[1][1] == pytest.approx(-6 * 20)
    assert ends[0][1] - ends[1][1] == pytest.approx(ends[1][4]["summary"]["stored_energy_value"])
    assert ends[0][1] > ends[1][1]
