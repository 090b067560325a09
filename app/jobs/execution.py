"""One controller in closed loop, from its first step to its stored result."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from cogenloop.analysis.judging.prices import Prices
from cogenloop.analysis.results.result import Result
from cogenloop.analysis.results.writer import RunWriter
from cogenloop.analysis.storage.inputs import check_same_run
from cogenloop.analysis.storage.summaries import holds_run
from cogenloop.controllers.rolling.dispatcher import effort_of
from cogenloop.domain.control import Resumable
from cogenloop.domain.errors import CogenloopWarning, RunError
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.simulators.cosim.world import simulate

INTERRUPTED = "interrupted"


class Storage(NamedTuple):
    """Where and how a run is kept. Without a folder it stays in memory."""

    folder: Path | None = None
    csv: bool = False
    resume: bool = False
    prices: Prices | None = None
    """In place of the scenario's, to match runs that an earlier release has judged."""


def execute(
    spec: ControllerSpec,
    storage: Storage,
    on_progress: Callable[[int], None] | None = None,
    simulators: Mapping[str, Any] = {},
) -> Result:
    """Run to the end, or as far as it goes: the result's status then says why it broke off."""
    began_s, identity = perf_counter(), spec.identity + (repr(dict(simulators)) if simulators else "")
    controller = None if spec.record else spec.make()
    resume = storage.resume and isinstance(controller, Resumable)

    def open_writer(resume: bool) -> RunWriter:
        scenario, name = spec.scenario, spec.name
        return RunWriter(scenario, name, storage.folder, resume=resume, csv=storage.csv, identity=identity)

    writer = open_writer(storage.resume)
    if writer.finished:
        return writer.finish()
    if spec.record:
        writer.add(spec.record)
        return writer.finish(extra={"from_log": True}, prices=storage.prices)
    assert controller is not None
    if writer.checkpoint and not resume:
        reason = "has no save_state and load_state, so its run starts over"
        warnings.warn(f"the controller '{spec.name}' {reason}", CogenloopWarning, stacklevel=2)
        writer = open_writer(False)

    status = "complete"
    try:
        simulate(
            spec.scenario,
            controller,
            writer.add,
            resume=writer.checkpoint,
            on_progress=on_progress,
            simulators=simulators,
        )
    except RunError as error:
        status = str(error)
    except KeyboardInterrupt:
        status = INTERRUPTED
    timings = {"wall_s": perf_counter() - began_s}
    if effort := effort_of(controller):
        timings |= {"build_s": effort.build_s, "solve_s": effort.solve_s}
    return writer.finish(status, timings, prices=storage.prices)


def check_resumable(spec: ControllerSpec, folder: Path) -> None:
    """Refuse a folder in which another run began."""
    if holds_run(folder):
        check_same_run(folder, spec.scenario, spec.name, spec.identity)


def raise_if_broken_off(results: list[Result], whole: object) -> None:
    """The error carries the whole result, so that a caller without a folder loses nothing either."""
    statuses = {result.name: result.summary["status"] for result in results}
    if INTERRUPTED in statuses.values():
        raise KeyboardInterrupt
    broken = [
        f"{name}: {status}" if len(results) > 1 else status for name, status in statuses.items() if status != "complete"
    ]
    if broken:
        error = RunError("\n".join(broken))
        error.result = whole
        raise error
