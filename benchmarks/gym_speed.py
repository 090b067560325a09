"""A step of the Gymnasium environment beside one of Grid2Op."""

from collections.abc import Iterator
from statistics import median
from time import process_time

import gymnasium

from benchmarks.support import ask_peer, print_table


def gym_step() -> Iterator[tuple[str, str, str, str]]:
    """The median over episodes of the mean step. Ours take random actions, and the last computes the indicators."""
    env, steps_s = gymnasium.make("cogenloop.gym:Plant-v0", scenario="six-node"), []
    env.action_space.seed(0)
    clock = env.unwrapped.scenario.time
    for episode in range(30):
        actions = [env.action_space.sample() for _ in range(clock.duration_s // clock.electric_step_s)]
        env.reset(seed=episode)
        began_s = process_time()
        for action in actions:
            env.step(action)
        steps_s.append((process_time() - began_s) / len(actions))
    theirs = ask_peer("grid2op", "grid2op_steps.py", {"episodes": 6})
    ours_s, theirs_s = median(steps_s), median(theirs["steps_s"])
    beside = f"14 buses in {theirs['versions']}, {1e3 * theirs_s:.2f} ms"
    yield "A Gymnasium step of `six-node`", f"{1e3 * ours_s:.2f} ms", beside, f"{ours_s / theirs_s:.2f}× the time"


if __name__ == "__main__":
    print_table(("Work", "cogenloop", "Beside", "Ratio"), gym_step())
