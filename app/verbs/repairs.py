"""The nearest schedule that holds, proved by executing it."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cogenloop.analysis.results.result import Result, write_repair
from cogenloop.analysis.storage.losses import REPAIRED
from cogenloop.controllers.rules.replay import Replay, obeying
from cogenloop.domain.profile import Profile
from cogenloop.domain.scenario import Scenario
from cogenloop.jobs.controller_specs import ControllerSpec
from cogenloop.jobs.execution import Storage, execute, raise_if_broken_off
from cogenloop.jobs.parts import digest
from cogenloop.jobs.progress import Bar
from cogenloop.scenarios.schedule import read_schedule

# The model's means over five minutes still hide a little, so the margin grows until the plant agrees.
_MARGINS_K = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0)
_UNCHANGED = 1e-3


@dataclass(frozen=True)
class Repair:
    """A schedule as it was and as it was repaired, both executed. They are the same if it held already."""

    original: Result
    repaired: Result
    changes: pd.DataFrame
    """A row for each command that moved: in how many rows, at most, on average, and when it moved most."""

    @property
    def schedule(self) -> pd.DataFrame:
        return self.repaired.schedule

    @property
    def extra_cost(self) -> float:
        """The change of `adjusted_cost`."""
        return float(self.repaired.summary["adjusted_cost"] - self.original.summary["adjusted_cost"])


def digest_of(schedule: Mapping[str, Profile]) -> str:
    """Equal for schedules with the same commands at the same times."""
    return digest(*((key, x.edges_s.tobytes(), x.values.tobytes(), x.scale) for key, x in sorted(schedule.items())))


def replay(scenario: Scenario, schedule: Mapping[str, Profile], name: str, storage: Storage, progress: bool) -> Result:
    result = replay_as_far_as_it_goes(scenario, schedule, name, storage, progress)
    raise_if_broken_off([result], result)
    return result


def replay_as_far_as_it_goes(
    scenario: Scenario, schedule: Mapping[str, Profile], name: str, storage: Storage, progress: bool
) -> Result:
    scenario = obeying(scenario, schedule)
    with Bar(name, scenario.time.duration_s, shown=progress) as bar:
        spec = ControllerSpec(name, scenario, Replay(scenario, schedule), digest_of(schedule))
        return execute(spec, storage, bar.advance_to)


def mend(original: Result, wanted: Mapping[str, Profile], folder: Path | None, progress: bool) -> Repair:
    from cogenloop.controllers.rolling.nearest import nearest_schedule

    scenario, attempts = original.scenario, []
    if original.verdict.holds:
        attempts.append(replay(scenario, wanted, REPAIRED, Storage(), progress))
    for margin_k in () if attempts else _MARGINS_K:
        schedule = read_schedule(nearest_schedule(scenario, wanted, margin_k), scenario)
        attempts.append(replay(scenario, schedule, REPAIRED, Storage(), progress))
        if attempts[-1].verdict.holds or not _margin_may_help(attempts[-1]):
            break
    best, given = min(attempts, key=_harm), copy(original)
    given.schedule = _completed(original, best.schedule.columns)
    repair = Repair(original, best, _changes(given.schedule, best.schedule))
    if folder:
        write_repair(given, best, repair.changes, folder / REPAIRED)
    return repair


def _margin_may_help(result: Result) -> bool:
    """It keeps a share of each limit on head, flow and heat free too, but nothing on the grid."""
    episodes, heat = result.verdict.episodes, result.scenario.heat
    on_heat_side = episodes["unit"].isin(["°C", "kPa", "kg/s"]) | episodes["limit"].isin(["cooler_mw", "unserved_heat"])
    return heat is not None and bool(on_heat_side.any())


def _harm(result: Result) -> tuple[float, ...]:
    summary, verdict = result.summary, result.verdict
    return not verdict.holds, summary["temperature_violation_kh"], verdict.episodes["length_s"].sum()


def _completed(original: Result, keys: pd.Index) -> pd.DataFrame:
    """The schedule as given, with what the plant did for each command that it leaves out."""
    done = original.timeseries[keys.difference(original.schedule.columns).intersection(original.timeseries.columns)]
    return original.schedule.join(done, how="outer").ffill()


def _changes(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    times, keys = before.index.union(after.index), before.columns.intersection(after.columns)
    moves = (after[keys].reindex(times, method="ffill") - before[keys].reindex(times, method="ffill")).fillna(0.0)
    moves = moves.loc[:, moves.abs().max() > _UNCHANGED]
    worst = moves.abs().to_numpy().argmax(axis=0)
    table = {
        "rows_changed": (moves.abs() > _UNCHANGED).sum().to_numpy(),
        "mean_change": moves.mean().to_numpy(),
        "largest_change": moves.to_numpy()[worst, np.arange(len(worst))],
        "largest_at": times[worst],
    }
    return pd.DataFrame(table, index=pd.Index(moves.columns, name="command"))
