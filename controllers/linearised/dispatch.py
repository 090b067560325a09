"""Windows on a simulated network, each starting from the last one's plan."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cogenloop.controllers.dispatch.families import FEEDS, Family
from cogenloop.controllers.dispatch.optimiser import Effort, Optimiser
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.dispatch.timetable import Timetable
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.linearised.cops import Cops
from cogenloop.controllers.linearised.decisions import add_decisions, decisions_of
from cogenloop.controllers.linearised.findings import Findings
from cogenloop.controllers.linearised.first_plan import converge
from cogenloop.controllers.linearised.limits import Limit, limits_of
from cogenloop.controllers.linearised.lineariser import Lineariser
from cogenloop.controllers.linearised.next_plan import follow
from cogenloop.controllers.linearised.preview import DEMAND, Preview
from cogenloop.controllers.linearised.variable_flow import factor_limits
from cogenloop.controllers.network.model import Trajectory
from cogenloop.controllers.network.observer import Observer, model_step_s
from cogenloop.controllers.optimisation.instance import Prices
from cogenloop.domain.control import HeatLog
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario

LOCAL_OPTIMUM = "flows follow from the decisions, so this is a local optimum; better plans may exist"

_HOT_C = 200.0


class SimulatedDispatch:
    def __init__(
        self, scenario: Scenario, steps: Steps, extras: Sequence[Family], effort: Effort, forecast: Forecast
    ) -> None:
        self._scenario, self._steps, self._extras, self._effort = scenario, steps, extras, effort
        self._observer = Observer(scenario, model_step_s(scenario, resolves=steps.resolves), forecast)
        network = self._observer.model
        self._decisions = decisions_of(network)
        given = network.drive(forecast, np.array([0.0, scenario.time.heat_step_s])).inputs[0]
        shares, total = (
            given[network.feeds(network.columns.share)],
            given[network.loads(network.columns.flow_kg_per_s)].sum(),
        )
        sizes = total * np.maximum(shares / shares.sum(), 1.0 if scenario.sites else 0.02)
        sizes = np.minimum(sizes, [feed.flow_max_kg_per_s or np.inf for feed in scenario.feeds])
        self._mw_per_k: list[float] = (sizes * network.layout.mw_per_kg_per_s_k).clip(1e-3).tolist()
        family = partial(add_decisions, self._decisions, self._mw_per_k, bool(extras))
        self._optimiser = Optimiser(scenario, steps, [*FEEDS, family], extras, effort)
        self._constant = all(x.flow_kg_per_s.is_constant for x in (*scenario.sources, *scenario.heat_loads))  # type: ignore[attr-defined]
        self._limits: list[Limit] | None = None
        self._slopes: Trajectory | None = None
        self._last: Timetable | None = None

    def update(self, log: HeatLog, forecast: Forecast) -> None:
        self._observer.update(log, forecast)

    def solve(self, window: Window, prices: Prices) -> Solution:
        preview = Preview(
            self._observer, self._steps, self._decisions, window, fresh=not (window.rolling and self._last)
        )
        if self._limits is None or not self._constant:
            self._limits = limits_of(preview)
        lineariser = Lineariser(self._optimiser, preview, self._limits, prices, self._known_slopes(preview))
        last, keys = self._last if window.rolling else None, [decision.key for decision in self._decisions]
        if last and (heats := [key for key in last.keys if key not in (*keys, DEMAND)]):
            lineariser.given |= dict(zip(heats, preview.carried(last, heats).T, strict=True))
        lineariser.given |= factor_limits(preview, last)
        trial = (follow if last else converge)(lineariser, preview.guess(last))
        solution = trial.solution
        if not isinstance(solution.simulated, Findings):
            return solution
        self._optimiser.states.remember(solution, trial.states.source)
        carried = dict(zip(keys, trial.point.T, strict=True)) | Cops(preview, solution.readout.model).heats_mw(
            solution.outcome.x
        )
        carried[DEMAND] = preview.demand_mw
        self._last = Timetable(window.origin_s, self._steps.network_s, list(carried), np.array(list(carried.values())))

        x = solution.outcome.x.copy()
        for key, values in solution.simulated.commands().items():
            x[solution.readout.model.commands[key].series.columns[: len(values)]] = values
        outcome = replace(solution.outcome, x=x, gap=solution.outcome.gap if preview.linear and trial.agrees else None)
        return replace(solution, outcome=outcome, caveats=() if preview.linear or window.rolling else (LOCAL_OPTIMUM,))

    def _known_slopes(self, preview: Preview) -> Trajectory | None:
        """At constant given flows the derivatives are the same in every window, whatever the water's temperature."""
        window, network, known = preview.window, preview.network, self._slopes
        tripped = any(window.available(x.name) == 0 and x.follows == "temperature" for x in self._scenario.sources)
        if not (preview.linear and self._constant and window.rolling) or tripped:
            return None
        # The front of a longer window's would round differently, and a resumed run must give the same bits.
        if known is None or known.seeds is None or not np.array_equal(known.seeds.intervals, preview.intervals):
            # Without demand and far above every floor, no load is ever at one.
            drive = preview.driven(
                np.array([[_HOT_C * (x.kind == "supply") for x in self._decisions]] * len(preview.grid))
            )
            drive.inputs[:, network.loads(network.columns.demand_mw)] = 0.0
            drive.inputs[:, network.feeds(network.columns.heat_mw)] *= 0.0
            hot = drive._replace(ambient_c=np.full_like(drive.ambient_c, _HOT_C))
            known = network.simulate(network.filled(_HOT_C), hot, preview.own_seeds).coarsened(
                preview.row_s // network.step_s
            )
            self._slopes = known
        return known

    def save_state(self) -> dict[str, Any]:
        own = {"last": self._last and dict(vars(self._last)), "mw_per_k": list(self._mw_per_k)}
        return {"solver": self._optimiser.save_state() | own, "estimator": self._observer.save_state()}

    def load_state(self, state: dict[str, Any], forecast: Forecast) -> None:
        self._observer.load_state(state["estimator"], forecast)
        if "last" in (own := state["solver"]):
            self._optimiser.load_state(own)
            self._last, self._mw_per_k[:] = own["last"] and Timetable(**own["last"]), own["mw_per_k"]
