"""Closed loops, each timed in a process of its own, so that one that is slow or fails costs only its own row."""

import gc
import multiprocessing
from dataclasses import dataclass
from time import process_time

import cogenloop
from cogenloop.domain.fields import HOUR_S
from cogenloop.jobs.controller_specs import controller_spec
from cogenloop.jobs.execution import Storage, execute

# A fork inherits the imports and the compiled code, which are not what is measured.
_PROCESSES = multiprocessing.get_context("fork")


@dataclass(frozen=True)
class Timing:
    """CPU seconds for a span of simulated time; NaN if there are none. The remark says how they fall short of that."""

    seconds: float
    remark: str = ""

    def __str__(self) -> str:
        figure = f"{self.seconds:.{0 if self.seconds >= 20 else 1}f} s" if self.seconds >= 0 else "–"
        return f"{figure} ({self.remark})" if self.remark else figure


def closed_loop(scenario: cogenloop.Scenario, controller: str, hours: int, limit_s: float) -> Timing:
    """With building the models and judging the result, scaled to `hours`. A run that outlasts the limit is stopped."""
    reached_s, spent_s = _PROCESSES.RawValue("d"), _PROCESSES.RawValue("d")
    receiver, sender = _PROCESSES.Pipe(duplex=False)

    def scaled(seconds: float, simulated_s: float, remark: str) -> Timing:
        run_h = simulated_s / HOUR_S
        remarks = "" if run_h == hours else f"scaled from {run_h:g} h", remark
        return Timing(seconds * hours / run_h, "; ".join(filter(None, remarks)))

    def work() -> None:
        began_s = process_time()

        def note(now_s: int) -> None:
            if now_s and now_s % scenario.time.heat_step_s == 0:
                reached_s.value, spent_s.value = now_s, process_time() - began_s

        summary = execute(controller_spec(scenario, controller), Storage(), note).summary
        if summary["status"] != "complete":
            sender.send(Timing(float("nan"), f"broke off: {summary['status'].splitlines()[0]}"))
        else:
            failed = f"failed solves: {count}" if (count := summary["failed_solves"]) else ""
            sender.send(scaled(process_time() - began_s, scenario.time.duration_s, failed))

    gc.freeze()  # Else the child's first collection would copy all that it inherits.
    process = _PROCESSES.Process(target=work)
    process.start()
    sender.close()
    try:
        if receiver.poll(limit_s):
            return receiver.recv()
    except EOFError:
        return Timing(float("nan"), "crashed")
    finally:
        process.kill()
        process.join()
    stopped = f"stopped after {limit_s:g} s"
    if not reached_s.value:
        return Timing(float("nan"), f"{stopped} in its first step")
    return scaled(spent_s.value, reached_s.value, stopped)
