"""Train a linear policy for the CHP unit of six-node by a random search, and compare it on a seed that it never met."""

import gymnasium
import numpy as np

import cogenloop
from cogenloop.gym import Policy

ACTIONS = ["chp.heat_mw", "chp.p_mw"]
FEATURES = ["heat_demand_mw@1h", "power_demand_mw@15min", "homes.supply_c"]

# With an imbalance price, the tie-line supplies what the CHP unit does not.
scenario = cogenloop.load("six-node", {"forecast.kind": "noisy", "units.tie.imbalance_price_per_mwh": 45})
env = gymnasium.make("cogenloop.gym:Plant-v0", scenario=scenario, actions=ACTIONS)
columns = [env.unwrapped.observation_keys.index(key) for key in FEATURES]


def linear(weights):
    return lambda observation: weights @ np.append(observation[columns], 1.0)


def total_reward(weights):
    (observation, _), total, over = env.reset(seed=1), 0.0, False
    while not over:
        observation, reward, over, _, _ = env.step(linear(weights)(observation))
        total += reward
    return total


random, weights = np.random.default_rng(0), np.zeros((len(ACTIONS), len(FEATURES) + 1))
best = total_reward(weights)
for spread in np.geomspace(0.4, 0.1, 30):
    candidate = weights.copy()
    candidate[random.integers(len(ACTIONS))] += random.normal(0, spread, len(FEATURES) + 1)
    if (reward := total_reward(candidate)) > best:
        weights, best = candidate, reward


def untrained():
    return Policy(linear(0 * weights), actions=ACTIONS)


def trained():
    return Policy(linear(weights), actions=ACTIONS)


comparison = cogenloop.compare(scenario, [untrained, trained, "heating-curve"], seed=2)
print(comparison.summary[["adjusted_cost", "temperature_violation_kh", "imbalance_mwh"]].round(1))
