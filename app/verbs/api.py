"""The verbs, as Python functions. Each imports what it needs when called, so that none waits for the others' tools.

Common arguments: `scenario` is a YAML file, a built-in name or a loaded `Scenario`; `overrides` changes its keys, as
`{"controller.horizon": "12h"}` or `["controller.horizon=12h"]`; `out` is a folder to write to, else nothing is written.
`from_log` is a file or DataFrame whose rows before `time.start` give the initial state.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.input_files import collecting_inputs
from cogenloop.domain.plan import Plan
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.controller_specs import (
    USUAL_COMPARISON,
    ControllerLike,
    ControllerSpec,
    advise,
    controller_spec,
    controller_specs,
    try_own,
    with_settings,
)
from cogenloop.jobs.progress import Bar
from cogenloop.scenarios import loader
from cogenloop.verbs.outputs import folder_of, input_files, output_folder, remember_inputs

if TYPE_CHECKING:
    from cogenloop.analysis.results.comparison import Comparison
    from cogenloop.analysis.results.result import Result
    from cogenloop.verbs.repairs import Repair

PathArg = str | PathLike[str]
Assignments = Mapping[str, Any] | Sequence[str]


def load(
    scenario: Scenario | PathArg,
    overrides: Assignments | None = (),
    *,
    seed: int | None = None,
    from_log: pd.DataFrame | PathArg | None = None,
    columns: Mapping[str, str] | None = None,
    read: Assignments = (),
) -> Scenario:
    """Read and check a scenario. Raises `InputError` with every fault found.

    `columns` and `read` settle how `from_log` is read, as for `calibrate`.
    """
    overrides = () if overrides is None else _listed(overrides)
    with collecting_inputs() as paths:
        if isinstance(scenario, Scenario):
            paths |= input_files(scenario)
            scenario = loader.override(scenario, overrides) if overrides else scenario
        else:
            scenario = loader.load(Path(scenario) if isinstance(scenario, PathLike) else scenario, overrides)
    if seed is not None:
        scenario = scenario.model_copy(update={"seed": _checked_seed(seed)})
    if from_log is not None:
        from cogenloop.verbs.logged.positions import with_open_positions
        from cogenloop.verbs.logged.reading import read_plant_log
        from cogenloop.verbs.logged.state import started_from

        log, notes = read_plant_log(from_log, scenario, columns, read)
        scenario = started_from(with_open_positions(scenario, log, notes), log, notes)
    elif columns or read:
        raise InputError(Fault("no log is given, so there is nothing to map or read", place="--from"))
    remember_inputs(scenario, paths | input_files(from_log))
    return scenario


def plan(
    scenario: Scenario | PathArg,
    controller: ControllerLike | None = None,
    *,
    overrides: Assignments = (),
    seed: int | None = None,
    from_log: pd.DataFrame | PathArg | None = None,
    out: PathArg | None = None,
    execute: bool | None = None,
    progress: bool = True,
) -> Plan:
    """Solve one dispatch over the whole duration. An infeasible plan says why in its `messages`.

    With `execute`, the plant then gives its verdict, as `holds` and `executed`. By default it does if `out` is given.
    """
    from cogenloop.analysis.results.plans import PLAN_FILES, write_plan
    from cogenloop.controllers.rolling.dispatcher import Dispatcher, extras_of
    from cogenloop.controllers.rolling.planning import make_plan

    scenario = load(scenario, overrides, seed=seed, from_log=from_log)
    entry = controller_spec(scenario, controller)
    own = None if entry.own is None else entry.make()
    if not isinstance(own, Dispatcher | None) or entry.scenario.controller.kind == "heating-curve":
        cause = f"'{entry.name}' acts on measurements and makes no plan; use `run`"
        raise InputError(Fault(cause, place="--controller"))
    advise([replace(entry, scenario=with_settings(entry.scenario, replan_s="never"))])  # No horizon limits a plan.
    with output_folder(out, PLAN_FILES, scenario) as folder:
        with Bar("planning", shown=progress):
            result = make_plan(entry.scenario, extras_of(own) if own else [])
        result = replace(result, controller=entry.name, assumed=scenario.assumed)
        if folder is not None if execute is None else execute:
            from cogenloop.verbs.plans import executed

            result = executed(result, entry, progress)
        write_plan(result, entry.scenario, folder)
    if result.executed is not None and result.executed.summary["status"] == "interrupted":
        raise KeyboardInterrupt
    return result


def run(
    scenario: Scenario | PathArg,
    controller: ControllerLike | None = None,
    *,
    overrides: Assignments = (),
    seed: int | None = None,
    from_log: pd.DataFrame | PathArg | None = None,
    out: PathArg | None = None,
    csv: bool = False,
    resume: bool = False,
    simulators: Mapping[str, Mapping[str, Any]] | None = None,
    progress: bool = True,
) -> "Result":
    """Run one controller in closed loop with the plant. If it breaks off, `RunError.result` has what there is.

    `simulators` replaces our `units`, `heat` or `grid`, each by an entry as in mosaik's `sim_config`.
    """
    from cogenloop.analysis.results.result import run_files
    from cogenloop.jobs.execution import Storage, execute, raise_if_broken_off

    scenario = load(scenario, overrides, seed=seed, from_log=from_log)
    entry = controller_spec(scenario, controller)
    advise([entry])
    with (
        output_folder(folder_of(out, resume), run_files(csv), scenario) as folder,
        Bar(entry.name, scenario.time.duration_s, shown=progress) as bar,
    ):
        result = execute(entry, Storage(folder, csv, resume), bar.advance_to, simulators or {})
    raise_if_broken_off([result], result)
    return result


def compare(
    scenario: Scenario | PathArg,
    controllers: Sequence[ControllerLike] | None = None,
    *,
    overrides: Assignments = (),
    seed: int | None = None,
    from_log: pd.DataFrame | PathArg | None = None,
    out: PathArg | None = None,
    csv: bool = False,
    resume: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> "Comparison":
    """Run several controllers on the same plant, disturbances and seed.

    By default they are the scenario's variants, or else async, sync-slow, sync-fast and resolved. Larger cases use
    every core; `workers` sets the number of processes.
    """
    from cogenloop.jobs.execution import Storage
    from cogenloop.verbs.comparisons import run_comparison

    scenario = load(scenario, overrides, seed=seed, from_log=from_log)
    specs = _compared(scenario, controllers)
    with Bar(scenario.name, scenario.time.duration_s, tasks=len(specs), shown=progress) as bar:
        return run_comparison(specs, Storage(folder_of(out, resume), csv, resume), input_files(scenario), workers, bar)


def backtest(
    scenario: Scenario | PathArg,
    log: pd.DataFrame | PathArg,
    controllers: Sequence[ControllerLike] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    read: Assignments = (),
    overrides: Assignments = (),
    seed: int | None = None,
    out: PathArg | None = None,
    csv: bool = False,
    resume: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> "Comparison":
    """Compare controllers with a log of real operation, over its span and from the same state.

    The entry `measured` prices the logged outputs as they are. The controllers are chosen as for `compare`.
    """
    from cogenloop.jobs.execution import Storage
    from cogenloop.verbs.comparisons import run_comparison
    from cogenloop.verbs.logged.reading import read_plant_log
    from cogenloop.verbs.logged.span import MEASURED, over_the_log

    scenario = load(scenario, overrides, seed=seed)
    measured = over_the_log(scenario, *read_plant_log(log, scenario, columns, read))
    specs, inputs = _compared(measured.scenario, controllers), input_files(scenario, log)
    if any(spec.name.lower() == MEASURED for spec in specs):
        raise InputError(
            Fault(f"the name '{MEASURED}' stands for the log; rename the controller", place="--controller")
        )
    with Bar(scenario.name, measured.scenario.time.duration_s, tasks=1 + len(specs), shown=progress) as bar:
        return run_comparison([measured, *specs], Storage(folder_of(out, resume), csv, resume), inputs, workers, bar)


def _compared(scenario: Scenario, controllers: Sequence[ControllerLike] | None) -> list[ControllerSpec]:
    specs = controller_specs(scenario, _listed(controllers) or [v.name for v in scenario.variants] or USUAL_COMPARISON)
    try_own(specs)
    advise(specs)
    return specs


def validate(
    scenario: Scenario | PathArg,
    schedule: pd.DataFrame | PathArg,
    *,
    columns: Mapping[str, str] | None = None,
    read: Assignments = (),
    overrides: Assignments = (),
    seed: int | None = None,
    from_log: pd.DataFrame | PathArg | None = None,
    out: PathArg | None = None,
    csv: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> "Result":
    """Execute a schedule on the plant; the result's `verdict` says whether it holds.

    `columns` maps the schedule's columns to commands such as `chp.p_mw`. `read` settles what its file leaves
    ambiguous, such as `{"decimal": ","}`.
    """
    from cogenloop.analysis.results.result import run_files
    from cogenloop.jobs.execution import Storage
    from cogenloop.verbs.repairs import replay

    scenario = load(scenario, overrides, seed=seed, from_log=from_log)
    wanted = load_schedule(schedule, scenario, columns, read)
    with output_folder(folder_of(out, resume), run_files(csv), scenario, schedule) as folder:
        return replay(scenario, wanted, "schedule", Storage(folder, csv, resume), progress)


def repair(
    scenario: Scenario | PathArg,
    schedule: pd.DataFrame | PathArg,
    *,
    columns: Mapping[str, str] | None = None,
    read: Assignments = (),
    overrides: Assignments = (),
    seed: int | None = None,
    from_log: pd.DataFrame | PathArg | None = None,
    out: PathArg | None = None,
    csv: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> "Repair":
    """Validate a schedule, find the nearest one that holds, and execute that too."""
    from cogenloop.analysis.results.result import REPAIR_FILES, run_files
    from cogenloop.analysis.storage.losses import REPAIRED
    from cogenloop.jobs.execution import Storage
    from cogenloop.verbs.repairs import mend, replay

    scenario = load(scenario, overrides, seed=seed, from_log=from_log)
    wanted = load_schedule(schedule, scenario, columns, read)
    with (
        output_folder(folder_of(out, resume), run_files(csv), scenario, schedule) as folder,
        output_folder(folder and folder / REPAIRED, REPAIR_FILES, scenario, schedule),
    ):
        original = replay(scenario, wanted, "schedule", Storage(folder, csv, resume), progress)
        return mend(original, wanted, folder, progress)


def sweep(
    scenario: Scenario | PathArg,
    vary: Mapping[str, Sequence[Any]] | None = None,
    controllers: Sequence[ControllerLike] | None = None,
    *,
    seeds: Sequence[int] | None = None,
    overrides: Assignments = (),
    out: PathArg | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run every combination of the values, controllers and seeds, and give a row for each.

    It runs on local dask workers, or on the cluster of `scheduler`. Cases that `out` holds already are skipped.
    `vary` may name `controller` and `seed` too.
    """
    from cogenloop.analysis.results.sweeps import SWEEP_FILES
    from cogenloop.verbs.sweeps import lay_out, run_cases

    scenario, vary = load(scenario, overrides), {key: list(_listed(values)) for key, values in (vary or {}).items()}
    chosen = [*(_listed(controllers) or ()), *vary.pop("controller", ())] or [None]
    seeds = [_checked_seed(seed) for seed in (*(seeds or ()), *vary.pop("seed", ()))] or [scenario.seed]
    try_own(controller_specs(scenario, chosen))
    cases = lay_out(scenario, vary, chosen, list(dict.fromkeys(seeds)))
    with output_folder(out, SWEEP_FILES, scenario) as folder, Bar(scenario.name, len(cases), shown=progress) as bar:
        return run_cases(cases, list(vary), folder, scheduler=scheduler, workers=workers, bar=bar)


def paper(
    scenario: Scenario | PathArg,
    *,
    overrides: Assignments = (),
    out: PathArg | None = None,
    resume: bool = False,
    progress: bool = True,
) -> dict[str, pd.DataFrame]:
    """Redo the studies of Qin, Sun and Guo (2020): `table2`, `figure11`, `table3`, `table4`, `figure17`."""
    from cogenloop.analysis.results.studies import STUDY_FILES
    from cogenloop.verbs.studies import redo_studies

    scenario = load(scenario, overrides)
    with output_folder(folder_of(out, resume), STUDY_FILES, scenario) as folder:
        return redo_studies(scenario, folder, resume, progress)


def _listed(values: Any) -> Any:
    """A lone text where several may stand is one of them, not its letters."""
    return [values] if isinstance(values, str) else values


def _checked_seed(seed: object) -> int:
    if not str(seed).isdecimal():
        raise InputError(Fault(f"'{seed}' is not a whole number from 0 up", place="seed"))
    return int(str(seed))


def load_schedule(
    schedule: pd.DataFrame | PathArg, scenario: Scenario, columns: Mapping[str, str] | None, read: Assignments
) -> dict[str, Profile]:
    from cogenloop.scenarios.schedule import read_schedule

    source = Path(schedule) if isinstance(schedule, PathLike) else schedule
    return read_schedule(source, scenario, columns=columns, settings=_listed(read))
