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
from cogenloop.domain.units import Store


def nearest_schedule(scenario: Scenario, wanted: Mapping[str, Profile], margin_k: float) -> pd.DataFrame:
    """Least squares in MW; the least-violating schedule if none keeps the limits. Commanded flows stay."""
    settings = ControllerSettings(kind="resolved", margin_k=margin_k, gap=0.01, node_limit=200)
    wanted = {**_set_points(scenario), **wanted}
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
    loads = tuple(
        load.model_copy(update=flow(load.name, load.flow_kg_per_s) | {"control": "fixed_flow"})
        if f"{load.name}.flow_kg_per_s" in wanted
        else load
        for load in scenario.heat_loads
    )
    sites = tuple(
        site.model_copy(update={"initial_supply_c": site.start_supply_c, "supply_setpoint_c": None})
        for site in scenario.sites
    )
    units = tuple(sources.get(unit.name, unit) for unit in scenario.units)
    return scenario.model_copy(
        update={"units": units, "heat": scenario.heat.model_copy(update={"loads": loads, "sites": sites})}
    )


def _set_points(scenario: Scenario) -> dict[str, Profile]:
    """What the plant does where a schedule says nothing."""
    usual = {unit.output_key: Profile.constant(0) for unit in scenario.units_of(Store)}
    usual |= {unit.output_key: unit.offer for unit in scenario.units if unit.offer}
    return usual | {
        f"{x.name}.supply_c": x.supply_setpoint_c or Profile.constant(x.start_supply_c) for x in scenario.feeds
    }


def _minimise_distance(wanted: Mapping[str, Profile], model: DispatchModel) -> None:
    """A kelvin weighs as the heat that it stands for. What local control moves, and backup heat, weigh little."""
    scenario, end_s = model.scenario, model.scenario.time.duration_s
    weights = {key: 1.0 for key in model.commands if key.endswith("_mw")}
    mw_per_kg_per_s_k = scenario.heat.water.mw_per_kg_per_s_k if scenario.heat else 0.0
    for source in (source for source in scenario.sources if source.follows == "temperature"):
        del weights[source.output_key]
        weights[f"{source.name}.supply_c"] = (mw_per_kg_per_s_k * source.flow_kg_per_s.mean(0, end_s)) ** 2
    if balancing := scenario.balancing_site:
        mw_per_k = mw_per_kg_per_s_k * sum(load.flow_kg_per_s.mean(0, end_s) for load in scenario.heat_loads)
        weights |= {f"{site.name}.supply_c": mw_per_k**2 for site in scenario.sites}
        tanks = [unit for unit in scenario.units_at(balancing) if isinstance(unit, Store)]
        weights |= {unit.output_key: 0.0 for unit in tanks} | {unit.output_key: 0.01 for unit in scenario.backup}
    model.costs.clear()
    model.smoothing.clear()
    for key, weight in weights.items():
        if weight and key in wanted and key in model.decisions:
            series = model.decisions[key]
            targets = wanted[key].means(series.grid.edges).tolist()
            steps = zip(series, targets, series.grid.hours.tolist(), strict=True)
            model.costs += [
                weight * hours * (symbol - target) ** 2 for symbol, target, hours in steps if not np.isnan(target)
            ]
    # Among states that allow the same outputs, the schedule's.
    for name, (on, _, _) in model.switching.items():
        targets = wanted[f"{name}.on"].means(on.grid.edges) if f"{name}.on" in wanted else np.zeros(len(on))
        model.costs += [0.01 * (-1 if target > 0.5 else 1) * symbol for symbol, target in zip(on, targets, strict=True)]
