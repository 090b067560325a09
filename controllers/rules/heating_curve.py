"""Today's usual practice: supply temperature from the weather, and heat and electricity by merit order."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from cogenloop.controllers.dispatch.bus import balancing_tanks, yardstick
from cogenloop.controllers.dispatch.timetable import Timetable, believed
from cogenloop.controllers.rolling.bidding import Offer, make_bids, stay_as_planned
from cogenloop.controllers.rolling.planned import planned
from cogenloop.controllers.rolling.standby import Standby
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
        self._standby = Standby()
        self._commands: Timetable | None = None

    def bid(self, observation: Observation, forecast: Forecast) -> Mapping[str, Sequence[Offer]]:
        """Fixed quantities: the merit order at the expected prices, with every store idle."""
        engine = self._standby.informed(self._scenario, observation.heat_log, forecast)
        measured, products_s = believed(observation, self._commands), observation.products_s
        idle = {x.output_key: Profile.constant(0) for x in self._scenario.units_of(Store)}
        idling = partial(replace, imposed=idle, keeps_reserves=False)
        bids = make_bids(engine, forecast, measured, products_s, curves=False, horizon_s=self._bound_s, adapt=idling)
        return bids or stay_as_planned(self._commands, self._scenario, products_s)

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        scenario, now_s, remarks = self._scenario, observation.time_s, Remarks()
        engine = self._standby.informed(scenario, observation.heat_log, forecast)
        replan_s, step_s = scenario.controller.replan_s, scenario.time.heat_step_s
        if now_s % step_s == 0 or (isinstance(replan_s, int) and now_s % replan_s == 0):
            window = engine.ahead(forecast, believed(observation, self._commands), self._bound_s, 1)
            priced_s = min(window.origin_s + step_s, window.end_s)
            window = replace(window, imposed=self._idle, keeps_reserves=self._keeps_reserves, priced_s=priced_s)
            solution = engine.solve(window)
            if solution.failure or any(x.rule.kind == "power" and x.start_s < priced_s for x in solution.conflicts):
                cause = "the merit order cannot meet the demand within the limits"
                remarks.notes.append(Note(now_s, "failed_solve", cause))
            if not solution.failure:
                self._commands = solution.commands().continuing(self._commands)
                remarks.planned = planned(solution)
        return Commands(self._commands.at(now_s) if self._commands else {}, remarks)

    def save_state(self) -> dict[str, Any]:
        return {"engine": self._standby.save_state(), "commands": self._commands and asdict(self._commands)}

    def load_state(self, state: dict[str, Any]) -> None:
        self._commands = state["commands"] and Timetable(**state["commands"])
        self._standby.load_state(state["engine"] if "engine" in state else _from_first_release(state))


def _from_first_release(state: dict[str, Any]) -> dict[str, Any]:
    supply_c = list(state["supply_c"].values())
    return {
        "solver": state["solver"] | {"supply_c": [supply_c, supply_c], "decided_s": -1},
        "estimator": state["estimate"],
    }
