"""What passes between a controller and the plant."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

import pandas as pd

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.errors import CogenloopError
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.record import Note
from cogenloop.domain.scenario import Scenario

_MOST_RECORDED = 1000


@dataclass(frozen=True)
class HeatLog:
    """Means logged by the heat network's sensors: a row per site or source and then per load, a column per sample.

    The samples last `system.sample_s` and end at `end_s`. At time 0 there is one, of the steady state before it.
    """

    end_s: int
    supply_c: Floats
    return_c: Floats
    flow_kg_per_s: Floats


@dataclass(frozen=True)
class Observation:
    """What is known of the plant at `time_s`, in seconds since the start. Nothing in it is from later."""

    time_s: int
    system: Scenario
    """The scenario without its events and with its profiles hidden."""
    measured: Mapping[str, float]
    """The latest measurements by key.

    Of units, at this instant: `p_mw` and `heat_mw` (absent at time 0 unless the unit states initial values),
    `available` from 0 to 1, a store's `stored_mwh`, `held_s` until a new heat command is accepted, and the
    `set_supply_c` that a source was told to follow. With `commitment`: `on`, and `switched_s`, the time since it
    last started or stopped. Of sites: `set_supply_c`, `held_s`, and `ramp_supply_c`, which is how far the held
    temperature has come on its way to the command. Of lines: `in_service`, and `flow_mw` after time 0.
    Of sites, sources and heat loads, as of the last heat step: `supply_c`, `return_c` and `flow_kg_per_s`.
    Of a fuel with a quota, as of the last heat step: `fuels.NAME.burnt_mwh`.

    Of stratified tanks: `top_c`; and of the hot water, which is nearer to the top than to `cold_c`, its part of the
    content as `usable_mwh`, and its coolest layer as `usable_c`.

    What is measured of stratified tanks, and of the balancing site's tanks and backup boilers, is as of the last heat
    step or re-plan. Hold and ramp count from their `set_heat_mw`, and from the `set_p_mw` of a tie-line with an
    imbalance price: the output before the network moved it.
    """
    heat_log: HeatLog | None = None
    """What the heat network has logged since the previous observation, if it has stepped."""
    products_s: Mapping[str, Ints] = field(default_factory=dict)
    """In `bid` only: for each tie-line that is to bid, the edges of its products."""
    _recorded: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    """By column. All observations of a run share it."""

    @property
    def time(self) -> pd.Timestamp:
        return self.system.time.stamp(self.time_s)

    def record(self, name: str, value: float) -> None:
        """Put a number in the time series, as `controller.NAME`. It holds until the next one; NaN stands for none."""
        if not (isinstance(name, str) and name and name.isprintable() and name == name.strip()):
            raise CogenloopError(f"cannot record under the name {name!r:.60}; give a text such as 'target_mwh'")
        if not _is_recordable(value):
            raise CogenloopError(f"cannot record {name} = {value!r:.60}, which is neither a finite number nor NaN")
        if (column := f"controller.{name}") not in self._recorded:
            if len(self._recorded) == _MOST_RECORDED:
                cause = f"each name is a column, and there are {_MOST_RECORDED:,} already"
                raise CogenloopError(f"cannot record '{name}': {cause}; use the same names at every step")
            if any(owner == "controller." for owner, _ in self.system.parts()):
                raise CogenloopError(f"cannot record '{name}' while an element is named 'controller'; rename that")
        self._recorded[column] = float(value)


def _is_recordable(value: Any) -> bool:
    try:
        return not math.isinf(value)
    except (TypeError, ValueError, OverflowError):
        return False


class Controller(Protocol):
    """Decides on commands. It is asked every `system.command_step_s`, or every `step_s` if it has that.

    To trade a day ahead, it has `bid(observation, forecast)` too. That returns, by the name of each tie-line in
    `observation.products_s`, a list with a quantity, or a list of (price, quantity), for each product.
    """

    def decide(self, observation: Observation, forecast: Forecast) -> Mapping[str, float]:
        """Commands from now on, by keys such as `chp.heat_mw`. A command left out stays as it was."""
        ...


@runtime_checkable
class Resumable(Protocol):
    """Something whose memory can go into a checkpoint: JSON values and NumPy arrays, in dicts and lists."""

    def save_state(self) -> dict[str, Any]: ...

    def load_state(self, state: dict[str, Any]) -> None: ...


class Planned(NamedTuple):
    """A plan from now to `end_s`. It is read only if the record keeps it."""

    end_s: int
    values: Callable[[Sequence[str], Ints], Floats]
    """Takes columns of the time series and edges, and gives values by column and interval; NaN where it has none."""


@dataclass
class Remarks:
    """What a built-in controller puts on record beside its commands."""

    notes: list[Note] = field(default_factory=list)
    signals: dict[str, float] = field(default_factory=dict)
    """Values to keep as columns of the time series, such as `marginal_heat_per_mwh`."""
    planned: Planned | None = None
    """If a new plan begins now."""


class Commands(dict[str, float]):
    """Commands with remarks for the record."""

    def __init__(self, values: Mapping[str, float] | Iterable[tuple[str, float]], remarks: Remarks) -> None:
        super().__init__(values)
        self.remarks = remarks


def command_keys(scenario: Scenario) -> list[str]:
    """Every command that the plant understands, in the order of a schedule's columns."""
    keys = []
    for unit in scenario.units:
        keys += [f"{unit.name}.{quantity}" for quantity in (*unit.quantities, *(["on"] if unit.commitment else []))]
    keys += [f"{feed.name}.supply_c" for feed in scenario.feeds]
    names = [source.name for source in scenario.sources] + [load.name for load in scenario.heat_loads]
    return keys + [f"{name}.flow_kg_per_s" for name in names]
