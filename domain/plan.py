"""The outcome of one dispatch over the whole duration."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd


@dataclass(frozen=True)
class Plan:
    """A schedule as its model sees it, with any verdict of the plant's. The frames are indexed by time stamps."""

    status: Literal["optimal", "feasible", "infeasible"]
    """`feasible` keeps every limit, but is not shown to be within `controller.gap` of the best plan."""
    cost: float | None
    variables: int
    build_s: float
    solve_s: float
    schedule: pd.DataFrame
    """The commands; no rows when the plan is infeasible."""
    temperatures: pd.DataFrame
    """What the model expects: `UNIT.supply_c`, `LOAD.supply_c` and `LOAD.return_c`."""
    prices: pd.DataFrame
    """What one more MWh of demand would cost: `BUS.power_per_mwh` and `LOAD.heat_per_mwh`."""
    messages: tuple[str, ...] = ()
    """For an infeasible plan, the limits that would have to give: where, when and by how much. Else any caveats."""
    gap: float | None = None
    """How much cheaper the best plan could be, as a share of the cost; None where that is not known."""
    starts: int | None = None
    co2_t: float | None = None
    controller: str | None = None
    """The name of the controller that made it."""
    holds: bool | None = None
    """The plant's verdict, which is false for an infeasible plan; None if no execution was asked for."""
    executed: Any = None
    """The `Result` of executing the schedule, if that was done."""
    assumed: tuple[str, ...] = ()
    """What had to be assumed to start from a log."""
    bids: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For a day-ahead market: a row for each point of each product's bid."""
