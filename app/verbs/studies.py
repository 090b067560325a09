"""The case studies of Qin, Sun and Guo (2020), on any scenario with a grid and a heat network."""

from collections.abc import Generator
from pathlib import Path

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.verdict import COMPLETE
from cogenloop.analysis.results.studies import write_studies
from cogenloop.analysis.storage.parts import Outcome
from cogenloop.controllers.rolling.planning import make_plan
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.plan import Plan
from cogenloop.domain.profile import Profile, ProfileStack, as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.snapshot import fingerprint
from cogenloop.domain.units import HeatSource
from cogenloop.jobs.controller_specs import with_settings
from cogenloop.jobs.parts import Parts
from cogenloop.jobs.progress import Bar

_HEAT_STEP_MULTIPLES = (1, 2, 3, 4, 6, 8, 12)
_MODELS = ("hybrid", "identical")


def redo_studies(scenario: Scenario, folder: Path | None, resume: bool, progress: bool) -> dict[str, pd.DataFrame]:
    if not (scenario.grid and scenario.heat):
        raise InputError(Fault("the paper's studies need both a grid and a heat network", scenario.name))
    if scenario.sites:
        cause = (
            "the paper's studies are about sources at nodes, whose held heat moves the supply temperature; a site "
            "holds that temperature, so set `async`, `sync-slow` and `sync-fast` side by side with `compare`"
        )
        raise InputError(Fault(cause, scenario.name, "heat.sites"))
    scenario = with_settings(scenario, kind="async", model="hybrid")
    studies = (_two_models, _heat_steps, _slow_synchronous, _fast_synchronous)
    parts = Parts(folder, {n: f"study {n} of {fingerprint(scenario)}" for n in range(len(studies))}, resume=resume)

    def work(numbers: list[int]) -> Generator[tuple[int, Outcome], None, None]:
        with Bar(scenario.name, len(studies), shown=progress) as bar:
            for number in numbers:
                yield number, {"status": COMPLETE, "tables": studies[number](scenario)}
                bar.advance_to(len(parts.outcomes))

    def tables() -> dict[str, pd.DataFrame]:
        return {key: table for _, part in sorted(parts.outcomes.items()) for key, table in part["tables"].items()}

    def store(_last: bool) -> None:
        if folder and parts.made_from:  # The report needs every table, so until then only the parts are kept.
            write_studies(scenario, tables(), folder)

    parts.finish(work, store)
    return tables()


def _cost(plan: Plan) -> float:
    return np.nan if plan.cost is None else plan.cost


def _two_models(scenario: Scenario) -> dict[str, pd.DataFrame]:
    plans = {model: make_plan(with_settings(scenario, model=model)) for model in _MODELS}
    outputs = plans["hybrid"].schedule.filter(like="_mw")
    rows = [
        {
            "model": model,
            "status": plan.status,
            "cost": _cost(plan),
            "variables": plan.variables,
            "build_s": plan.build_s,
            "solve_s": plan.solve_s,
            "largest_difference_mw": (plan.schedule.filter(like="_mw") - outputs).abs().max().max(),
        }
        for model, plan in plans.items()
    ]
    return {"table2": pd.DataFrame(rows).set_index("model")}


def _heat_steps(scenario: Scenario) -> dict[str, pd.DataFrame]:
    clock, rows = scenario.time, []
    steps_s = [multiple * clock.heat_step_s for multiple in _HEAT_STEP_MULTIPLES]
    for step_s in [step_s for step_s in steps_s if step_s <= clock.duration_s] or steps_s[:1]:
        stretched = scenario.model_copy(update={"time": clock.model_copy(update={"heat_step_s": step_s})})
        row = {"heat_step_h": step_s / HOUR_S}
        for model in _MODELS:
            plan = make_plan(with_settings(stretched, model=model))
            row |= {f"{model}_cost": _cost(plan), f"{model}_time_s": plan.build_s + plan.solve_s}
        rows.append(row)
    return {"figure11": pd.DataFrame(rows).set_index("heat_step_h")}


def _slow_synchronous(scenario: Scenario) -> dict[str, pd.DataFrame]:
    """As in the paper, the schedule is set against the demand as it stands, before any ramp limit of the plant."""
    profiles, rows = scenario.profiles(), []
    for kind in ("async", "sync-slow"):
        plan = make_plan(with_settings(scenario, kind=kind))
        row = {"controller": kind, "status": plan.status, "cost": _cost(plan)}
        if plan.status != "infeasible":
            edges_s = _edges_s(plan, scenario)
            hours = np.diff(edges_s) / HOUR_S
            power_mw, heat_mw = (
                ProfileStack([profiles[f"{load.name}.{key}"] for load in loads]).means(edges_s).sum(axis=0)
                for loads, key in ((scenario.power_loads, "p_mw"), (scenario.heat_loads, "heat_mw"))
            )
            generation_mw = plan.schedule.filter(regex=r"\.p_mw$").sum(axis=1).to_numpy()
            row |= {
                "power_demand_mwh": power_mw @ hours,
                "generation_mwh": generation_mw @ hours,
                "imbalance_mwh": np.abs(generation_mw - power_mw) @ hours,
                "worst_imbalance_mw": np.abs(generation_mw - power_mw).max(),
                "heat_demand_mwh": heat_mw @ hours,
                "heat_generation_mwh": plan.schedule.filter(regex=r"\.heat_mw$").sum(axis=1).to_numpy() @ hours,
            }
        rows.append(row)
    return {"table3": pd.DataFrame(rows).set_index("controller")}


def _edges_s(plan: Plan, scenario: Scenario) -> list[float]:
    return [*(plan.schedule.index - scenario.time.origin).total_seconds(), scenario.time.duration_s]


def _fast_synchronous(scenario: Scenario) -> dict[str, pd.DataFrame]:
    """With supply pinned, as (24) has it; and with it free too, if the scenario leaves it so."""
    rules = {"pinned": _pinned(scenario)}
    if any(source.supply_setpoint_c is None for source in scenario.sources):
        rules["free"] = scenario
    rows, curves = [], {}
    for supply, case in rules.items():
        fast = with_settings(case, kind="sync-fast")
        plans = {"asynchronous": make_plan(case), "ideal": make_plan(fast)}
        if plans["ideal"].status != "infeasible":
            plans["practical"] = make_plan(fast, imposed=_held_heat(plans["ideal"], case))
        for method, plan in plans.items():
            row = {"supply": supply, "dispatch": method, "status": plan.status, "cost": _cost(plan)}
            if method == "practical" and plan.status == "infeasible" and len(plan.temperatures):
                rows.append(row)
                method, row = "slacked practical", row | {"dispatch": "slacked practical", "status": "limits broken"}
            if len(plan.temperatures) and row["status"] != "infeasible":
                row |= _extremes(plan.temperatures, case)
                curves[supply, method] = plan.temperatures
            rows.append(row)
    table = pd.DataFrame(rows).set_index(["supply", "dispatch"])
    return {"table4": table, "figure17": _worst_load(curves, scenario)}


def _pinned(scenario: Scenario) -> Scenario:
    units = tuple(
        unit.model_copy(update={"supply_setpoint_c": Profile.constant(unit.start_supply_c)})
        if isinstance(unit, HeatSource) and unit.supply_setpoint_c is None
        else unit
        for unit in scenario.units
    )
    return scenario.model_copy(update={"units": units})


def _held_heat(ideal: Plan, scenario: Scenario) -> dict[str, Profile]:
    """Only the command at the start of each heat step is executed, and it holds until the next."""
    clock, held = scenario.time, {}
    starts_s = np.arange(0.0, clock.duration_s, clock.heat_step_s)
    for key, commands in ideal.schedule.filter(regex=r"\.heat_mw$").items():
        held[key] = Profile(np.append(starts_s, clock.duration_s), commands.asof(clock.stamps(starts_s)).to_numpy())
    return held


def _extremes(temperatures: pd.DataFrame, scenario: Scenario) -> dict[str, float]:
    beyond_k, times_s = [0.0], (temperatures.index - scenario.time.origin).total_seconds()
    for element in scenario.exchangers:
        for side in ("supply", "return"):
            if (low_c := getattr(element, f"{side}_min_c", None)) is not None:
                lows_c = ProfileStack([as_profile(low_c)]).at(times_s)[0]
                beyond_k.append((lows_c - temperatures[f"{element.name}.{side}_c"]).max())
            if (high_c := getattr(element, f"{side}_max_c", None)) is not None:
                beyond_k.append(temperatures[f"{element.name}.{side}_c"].max() - high_c)
    supply_c = temperatures.filter(regex=r"\.supply_c$")
    return {"max_supply_c": supply_c.max().max(), "worst_violation_k": max(beyond_k)}


def _worst_load(curves: dict[tuple[str, str], pd.DataFrame], scenario: Scenario) -> pd.DataFrame:
    """The temperatures, in long form, of the load whose supply gets hottest."""
    columns = ["supply", "dispatch", "load", "supply_c", "return_c"]
    if not curves:
        return pd.DataFrame(columns=columns).rename_axis("time")
    hottest = pd.concat(curves.values()).max()
    load = max(scenario.heat_loads, key=lambda load: hottest[f"{load.name}.supply_c"]).name
    parts = [
        pd.DataFrame(
            dict(zip(columns, (*labels, load, frame[f"{load}.supply_c"], frame[f"{load}.return_c"]), strict=True))
        )
        for labels, frame in curves.items()
    ]
    return pd.concat(parts)
