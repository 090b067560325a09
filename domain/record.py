"""What a run leaves behind, handed from the plant to the analysis piece by piece.

Columns of `Chunk.series`, each the mean over an electric step unless it says otherwise:

    UNIT     p_mw, heat_mw; a source's supply_c, return_c, flow_kg_per_s; a store's stored_mwh (at the end);
             top_c (of a stratified tank);
             on (with `commitment`); set_p_mw (a tie-line's power before it settled the gap, if it does);
             position_mw (what a tie-line has bought a day ahead)
    SITE     supply_c, return_c, heat_mw (into the network), flow_kg_per_s
    PIPE     flow_kg_per_s (of the supply side, positive from `from` to `to`)
    LOAD     of heat: supply_c, return_c, heat_mw (delivered), flow_kg_per_s
    LINE     flow_mw
    NODE     node_supply_c
    fuels    NAME.burnt_mw (with `max_mwh` only)
    BUS      voltage_pu (AC only)
    pumps    pump_mw and head_kpa of each source or site (with `heat.pumps` only)

and, without a dot, those of `TOTALS` (always there; 0 where they do not apply), `grid_loss_mw` (AC only) and
the controller's signals. What a controller records is in `controller.NAME`. Every indicator follows from these rows,
so none depends on where chunks are cut.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from cogenloop.domain.market import Bid

TOTALS = {
    "cost_per_h": "fuel, CO₂, starts, purchases, fees, settlement and pumping",
    "power_demand_mw": "all electric loads",
    "imbalance_mw": "generation minus demand",
    "abs_imbalance_mw": "the mean of its absolute value, summed over islands",
    "line_overload_mw": "flow beyond limits, summed over lines",
    "heat_demand_mw": "all heat loads",
    "heat_supplied_mw": "into the network, from sources and tanks",
    "heat_delivered_mw": "to the loads",
    "unserved_heat_mw": "demand not delivered",
    "heat_loss_mw": "from the pipes to their surroundings",
    "pipe_heat_change_mwh": "heat in the pipes' water and walls at the end of the step, less that at time 0",
    "violation_k": "kelvin beyond limits, summed over source supply, load supply and load return",
    "worst_violation_k": "the largest single violation in the step",
    "max_supply_c": "the hottest supply at any source or load in the step",
    "fuel_mw": "all fuel burnt",
    "co2_t_per_h": "of the fuel burnt, and of imports",
    "starts_per_h": "starts in the step, over its length",
    "backup_heat_mw": "what backup boilers gave beyond their commands",
    "dumped_heat_mw": "thrown away at sites, through a cooler or not; no part of `heat_supplied_mw`",
    "settled_mw": "the absolute gap between the real flow of tie-lines and what they had set or traded",
}

EPISODE_COLUMNS = ("element", "limit", "unit", "start_s", "end_s", "bound", "worst")
"""A stretch of time in which `worst` was the value furthest beyond `bound`, both in `unit`.

    limit                                                     unit    bound and worst
    supply_min_c, supply_max_c, return_min_c, return_max_c    °C      the limit; the temperature
    limit_mw                                                  MW      the limit; the line's absolute flow
    imbalance (of the element `grid`)                         MW      0; generation minus demand
    unserved_heat                                             MW      0; the demand not delivered
    hold (one episode for each rejected command)              MW, °C  the value held; the command
    min_up, min_down (one for each rejected switch)           on      the state held; the command
    cooler_mw (heat dumped beyond it)                         MW      the limit; the heat dumped
    reserve_mw (of the element `grid`)                        MW      the reserve asked for; the reserve held
    ramp, region, storage (a command that was cut)            MW      the command; the real output
    p_ramp_mw_per_h (heat pushed the power past its ramp)     MW      the largest step; the real one
    no_flow (heat that no water took away)                    MW      the heat; 0
    heat_min_mw, heat_max_mw (following a temperature)        MW      the limit; the real heat
    max_mwh (of a fuel, from when it is passed)               MWh     the quota; all that was burnt
    head_max_kpa                                              kPa     the limit; the head that was needed
    voltage_min_pu, voltage_max_pu                            pu      the limit; the voltage

The plant cuts episodes wherever it ends a step. Those of one element and limit that touch are one, except rejections.
"""

NoteKind = Literal["failed_solve", "relaxed_solve", "event", "power_flow_failed", "warning"]


class Note(NamedTuple):
    """Something worth telling that happened at a time."""

    time_s: float
    kind: NoteKind
    text: str


@dataclass(frozen=True)
class Chunk:
    """The record of a stretch of a run, up to `end_s`. Frames are indexed by seconds since the start."""

    end_s: int
    series: pd.DataFrame
    """A row for each electric step. The last step of a run may be cut short."""
    commands: pd.DataFrame
    """The commands in force as issued: a row for each electric step, and for any other instant of a change.

    Columns are the keys commanded so far; NaN before a key's first command.
    """
    episodes: pd.DataFrame
    notes: list[Note]
    state: dict[str, Any] | None
    """All that is needed to go on from `end_s`; None in a chunk that a failure cut short."""
    bids: list[Bid] = field(default_factory=list)
    expected: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The windows that were kept: `issued` and `time` in seconds, and what was planned and forecast for that time."""
