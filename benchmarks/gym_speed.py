"""A step of the Gymnasium environment beside one of Grid2Op."""

from collections.abc import Iterator
from time import process_time

import gymnasium
import numpy as np

from benchmarks.support import ask_peer, sized

_ROUNDS, _BLOCKS, _STEPS = sized(3, 1), sized(20, 2), 96
"""A block of steps is one day of six-node."""


def gym_step() -> Iterator[tuple[str, str, str, str]]:
    """Medians over blocks of the mean step. The two take turns, so that both meet the same state of the machine."""
    env, our_steps_s, their_steps_s = gymnasium.make("cogenloop.gym:Plant-v0", scenario="six-node"), [], []
    env.action_space.seed(0)
    for _ in range(_ROUNDS):
        our_steps_s += [_mean_steps_s(env) for _ in range(_BLOCKS)]
        theirs = ask_peer("grid2op", "grid2op_steps.py", {"blocks": _BLOCKS, "steps": _STEPS})
        their_steps_s += theirs["steps_s"]
    theirs_s = np.median(their_steps_s)
    beside = f"14 buses in {theirs['versions']}, {1e3 * theirs_s:.2f} ms"
    works = "A Gymnasium step of `six-node`", "The same with its share of the episode's indicators"
    for work, ours_s in zip(works, np.median(our_steps_s, axis=0), strict=True):
        yield work, f"{1e3 * ours_s:.2f} ms", beside, f"{ours_s / theirs_s:.2f}× the time"


def _mean_steps_s(env: gymnasium.Env) -> tuple[float, float]:
    """With random actions: without the last step, which also computes the indicators, and with it."""
    *actions, last = (env.action_space.sample() for _ in range(_STEPS))
    env.reset(seed=0)
    began_s = process_time()
    for action in actions:
        env.step(action)
    before_last_s = process_time() - began_s
    env.step(last)
    return before_last_s / len(actions), (process_time() - began_s) / _STEPS
