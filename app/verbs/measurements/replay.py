"""A log's inputs put through the plant's heat network, without units, grid or controller."""

from typing import NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.networks import Pipe
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.progress import Bar
from cogenloop.simulators.heat.driven import Driven
from cogenloop.simulators.heat.network import HeatSide
from cogenloop.verbs.measurements.inputs import Inputs

FACTORS = {"loss": "loss_w_per_m_k", "wall": "wall_j_per_m_k"}
"""The key of every pipe that each factor multiplies."""


class Replayed(NamedTuple):
    """Means by row of the log and by exchanger."""

    arriving_c: Floats
    """The return at a feed, and the supply at a load."""
    flow_kg_per_s: Floats


def arriving_keys(scenario: Scenario) -> list[str]:
    return [f"{x.name}.return_c" for x in scenario.feeds] + [f"{x.name}.supply_c" for x in scenario.heat_loads]


def scaled_pipes(scenario: Scenario, factors: dict[str, float]) -> tuple[Pipe, ...]:
    return tuple(
        pipe.model_copy(update={FACTORS[name]: value * getattr(pipe, FACTORS[name]) for name, value in factors.items()})
        for pipe in scenario.pipes
    )


class Replay:
    """Puts the inputs through the network as often as asked."""

    def __init__(self, scenario: Scenario, edges_s: Floats, inputs: Inputs, progress: bool) -> None:
        self._scenario, self._inputs, self._progress, self._count = scenario, inputs, progress, 0
        self._edges_s, self._step_s = edges_s, max(1, round(float(np.median(np.diff(edges_s)))))

    def __call__(self, factors: dict[str, float], *, warmer_start_k: float = 0.0, doubted: bool = False) -> Replayed:
        """From the steady state. With `doubted`, values that bridge a gap are moved by as much as they may be off."""
        values, scenario = self._inputs.series, self._scenario
        assert scenario.heat is not None
        if doubted:
            # Less demand, more flow and a warmer supply all warm the water, so that no two of them cancel.
            signed = {key: -x if key.endswith("heat_mw") else x for key, x in self._inputs.doubts.items()}
            values = values | {key: values[key] + x for key, x in signed.items()}
        heat = scenario.heat.model_copy(update={"pipes": scaled_pipes(scenario, factors)})
        driven = self._driven(scenario.model_copy(update={"heat": heat}), values)
        keys = arriving_keys(scenario) + [f"{x.name}.flow_kg_per_s" for x in scenario.exchangers]
        return Replayed(*np.hsplit(self._means(driven, HeatSide(driven.network(warmer_start_k)), keys).T, 2))

    def recorded(self, start: HeatSide) -> dict[str, Floats]:
        """All that the network records, with its pumps, if it begins with the water of `start`."""
        driven = self._driven(self._scenario, self._inputs.series)
        side = HeatSide(driven.network(pumped=True))
        side.take_water(start)
        keys = list(dict.fromkeys(side.recording.columns))
        return dict(zip(keys, self._means(driven, side, keys), strict=True))

    def _driven(self, scenario: Scenario, values: dict[str, Floats]) -> Driven:
        return Driven(scenario, self._edges_s, self._step_s, values, metered=self._inputs.doubts)

    def _means(self, driven: Driven, side: HeatSide, keys: list[str]) -> Floats:
        """By key and row of the log."""
        rows, self._count = [], self._count + 1
        with Bar(f"replay {self._count}", driven.steps, shown=self._progress) as bar:
            for stop_s in driven.stops_s():
                rows.append(side.coast([stop_s], keys))
                bar.advance_to(stop_s // self._step_s)
        own_s = np.arange(driven.steps + 1.0) * self._step_s
        stack = ProfileStack([Profile(own_s, column) for column in np.hstack(rows)])
        return stack.means(self._edges_s - self._edges_s[0])
