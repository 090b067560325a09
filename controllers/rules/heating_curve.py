"""Today's usual practice: supply temperature from the weather, and heat and electricity by merit order."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from cogenloop.controllers.dispatch.bus import balancing_tanks, yardstick
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.dispatch.timetable import Timetable, believed
from cogenloop.controllers.rolling.bidding import Offer, make_bids, stay_as_planned
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.domain.control import Commands, Observation, Remarks
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.profile import Profile
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatUnit, Store


class HeatingCurve:
    """Holds each supply on the curve, and looks one heat step ahead.

    The merit order is the dispatch model of that one step, so it keeps ramps, operating regions, minimum times and
    line limits. It starts no unit whose heat would have nowhere to go during its minimum run.

    Stores are idle, but for the balancing site's tanks. Those are charged when heat is cheap against the
    backup boiler's; where that has no meaning, they are kept at least as full as they began.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, balancing = scenario, balancing_tanks(scenario)
        self._keeps_reserves = yardstick(scenario) is None
        self._idle = {x.output_key: Profile.constant(0) for x in scenario.units_of(Store) if x not in balancing}
        runs_s = (unit.commitment.min_up_s for unit in scenario.units_of(HeatUnit) if unit.commitment)
        self._bound_s = max([scenario.time.heat_step_s, *runs_s])
        self._engine: Engine | None = None
        self._saved: dict[str, Any] | None = None
        self._commands: Timetable | None = None

    def _informed(self, observation: Observation, forecast: Forecast) -> Engine:
        if self._engine is None:
            self._engine = Engine(self._scenario, forecast, Effort())
            if self._saved:
                self._engine.solver.load_state(self._saved, forecast)
        self._engine.inform(observation.heat_log, forecast)
        return self._engine

    def bid(self, observation: Observation, forecast: Forecast) -> Mapping[str, Sequence[Offer]]:
        """Fixed quantities: the merit order at the expected prices, with every store idle."""
        engine, products_s = self._informed(observation, forecast), observation.products_s
        ahead_s = max(int(edges_s[-1]) for edges_s in products_s.values()) - observation.time_s
        window = engine.ahead(forecast, believed(observation, self._commands), self._bound_s, ahead_s)
        idle = {x.output_key: Profile.constant(0) for x in self._scenario.units_of(Store)}
        bids = make_bids(engine, replace(window, imposed=idle, keeps_reserves=False), products_s, curves=False)
        return bids or stay_as_planned(self._commands, self._scenario, products_s)

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        scenario, now_s, notes = self._scenario, observation.time_s, []
        engine = self._informed(observation, forecast)
        replan_s, step_s = scenario.controller.replan_s, scenario.time.heat_step_s
        if now_s % step_s == 0 or (isinstance(replan_s, int) and now_s % replan_s == 0):
            window = engine.ahead(forecast, believed(observation, self._commands), self._bound_s, 1)
            priced_s = min(window.origin_s + step_s, window.end_s)
            window = replace(window, imposed=self._idle, keeps_reserves=self._keeps_reserves, priced_s=priced_s)
            solution = engine.solve(window)
            if solution.failure or any(x.rule.kind == "power" and x.start_s < priced_s for x in solution.conflicts):
                notes.append(Note(now_s, "failed_solve", "the merit order cannot meet the demand within the limits"))
            if not solution.failure:
                self._commands = solution.commands().continuing(self._commands)
        return Commands(self._commands.at(now_s) if self._commands else {}, Remarks(notes))

    def save_state(self) -> dict[str, Any]:
        engine = self._engine.solver.save_state() if self._engine else self._saved
        return {"engine": engine, "commands": self._commands and asdict(self._commands)}

    def load_state(self, state: dict[str, Any]) -> None:
        self._commands = state["commands"] and Timetable(**state["commands"])
        self._saved = state["engine"] if "engine" in state else _from_first_release(state)


def _from_first_release(state: dict[str, Any]) -> dict[str, Any]:
    supply_c = list(state["supply_c"].values())
    return {
        "solver": state["solver"] | {"supply_c": [supply_c, supply_c], "decided_s": -1},
        "estimator": state["estimate"],
    }
