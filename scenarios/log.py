"""A log of measurements, as a profile for each key that it has a column for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cogenloop.domain.clock import Clock
from cogenloop.domain.profile import Profile
from cogenloop.scenarios.keyed_columns import KeyedColumns
from cogenloop.scenarios.reading.problem import refusal
from cogenloop.scenarios.yaml.layers import Assignments


@dataclass(frozen=True)
class Log:
    profiles: dict[str, Profile]
    """By key and in its unit, over the log's own span, with NaN in gaps. Time counts from the clock's start."""
    unused: list[str]
    """The columns that are no key's, and were not mapped."""


def read_log(
    source: str | Path | pd.DataFrame,
    clock: Clock,
    keys: Sequence[str],
    *,
    columns: Mapping[str, str] | None = None,
    settings: Assignments = (),
) -> Log:
    """`columns` and `settings` are as for a schedule, but a unit that a header states is converted unasked."""
    table = KeyedColumns(source, settings, clock, "log")
    matched, unknown = table.match(list(keys), columns or {})
    profiles = table.profiles(matched)
    if table.faults:
        raise refusal(table.faults)
    return Log(profiles, [column.name for column in unknown])
