"""The schedule nearest to a given one that keeps every limit in the `resolved` model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.dispatch.optimiser import Effort
from cogenloop.controllers.rolling.engine import Engine
from cogenloop.controllers.rolling.planning import schedule_frame, solve_strictly
from cogenloop.domain.disturbances import ForecastSettings
from cogenloop.domain.errors import RunError
from cogenloop.domain.forecast import Forecaster
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.settings import ControllerSettings
from cogenloop.domain.units import HeatSource, Renewable, Store, Unit


def nearest_schedule(scenario: Scenario, wanted: Mapping[str, Profile], margin_k: float) -> pd.DataFrame:
    """Least squares in MW; the least-violating schedule if none keeps the limits. Commanded flows stay."""
    settings = ControllerSettings(kind="resolved", margin_k=margin_k)
    scenario = _with_commanded_flows(scenario, wanted)
    scenario = scenario.model_copy(update={"controller": settings, "forecast": ForecastSettings()})
    forecast = Forecaster(scenario).issue(0)
    engine = Engine(scenario, forecast, Effort(), [partial(_minimise_distance, wanted)])
    solution = solve_strictly(engine, replace(engine.whole_run(forecast), keeps_reserves=False))
    if solution.failure:
        raise RunError(f"the solver found no repair: {solution.failure}")
    frame = schedule_frame(solution.commands(), scenario.time)
    ignored = {"heat": "supply_c", "temperature": "heat_mw"}
    frame = frame.drop(columns=[f"{source.name}.{ignored[source.follows]}" for source in scenario.sources])
    times_s = (frame.index - scenario.time.origin).total_seconds()
    flows = {key: [wanted[key].at(time_s) for time_s in times_s] for key in wanted if key.endswith("flow_kg_per_s")}
    return pd.concat([frame, pd.DataFrame(flows, index=frame.index)], axis=1)


def _with_commanded_flows(scenario: Scenario, wanted: Mapping[str, Profile]) -> Scenario:
    """Also without set points, which bind a dispatch but not the plant."""
    if scenario.heat is None:
        return scenario

    def flow(name: str, given: Profile) -> dict[str, Profile]:
        commanded = wanted.get(f"{name}.flow_kg_per_s", given)
        return {"flow_kg_per_s": replace(commanded, values=np.nan_to_num(commanded.values, nan=given.at(0)))}

    sources = {
        unit.name: unit.model_copy(
            update=flow(unit.name, unit.flow_kg_per_s)
            | {"initial_supply_c": unit.start_supply_c, "supply_setpoint_c": None}
        )
        for unit in scenario.sources
    }
    loads = tuple(load.model_copy(update=flow(load.name, load.flow_kg_per_s)) for load in scenario.heat_loads)
    units = tuple(sources.get(unit.name, unit) for unit in scenario.units)
    return scenario.model_copy(update={"units": units, "heat": scenario.heat.model_copy(update={"loads": loads})})


def _minimise_distance(wanted: Mapping[str, Profile], model: DispatchModel) -> None:
    scenario = model.scenario
    weights = {key: 1.0 for key in model.commands if key.endswith("_mw")}
    for source in scenario.sources:
        if scenario.heat and source.follows == "temperature":
            del weights[f"{source.name}.heat_mw"]
            mw_per_k = scenario.heat.water.mw_per_kg_per_s_k * source.flow_kg_per_s.mean(0, scenario.time.duration_s)
            weights[f"{source.name}.supply_c"] = mw_per_k**2
    units = {unit.name: unit for unit in scenario.units}
    model.costs.clear()
    for key, weight in weights.items():
        series, name = model.decisions[key], key.rpartition(".")[0]
        profile = wanted.get(key) or _uncommanded(units[name], key)
        targets = profile.means(series.grid.edges) if profile else np.full(len(series), np.nan)
        for symbol, target, hours in zip(series, targets.tolist(), series.grid.hours.tolist(), strict=True):
            if not np.isnan(target):
                model.costs.append(weight * hours * (symbol - target) ** 2)


def _uncommanded(unit: Unit, key: str) -> Profile | None:
    """What the plant does when the schedule says nothing."""
    if isinstance(unit, Renewable):
        return unit.available_mw
    if isinstance(unit, HeatSource) and key.endswith("supply_c"):
        return Profile.constant(unit.start_supply_c)
    return Profile.constant(0) if isinstance(unit, Store) else None
