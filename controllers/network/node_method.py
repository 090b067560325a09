"""The node method for one pipe: which earlier inflows make up each step's outflow; equations (16) to (19).

The first step stands for the steady state that has held for ever before it. Flows may vary, stop and reverse.
"""

from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from cogenloop.domain.arrays import Floats, Ints

STAGNANT = -1
"""In place of a step: water that has stood in the pipe for ever, and so is at ambient temperature."""

_NOTHING = 1e-12
_LONGEST_LAG = 100_000


class Origins(NamedTuple):
    """Portions of water, each counted at one step, that entered at an earlier one through the start or the end."""

    steps: Ints
    entry_steps: Ints
    entered_at_end: Ints
    mass_kg: Floats


class PipeHistory(NamedTuple):
    """The history of a pipe's water."""

    outflow: Origins
    stay_s: Floats
    """By step: the mean time that the outflow spent in the pipe."""
    content: Origins
    """What is in the pipe at the end of the steps asked for."""


def trace(
    water_kg: float, flows_kg_per_s: Sequence[float], edges_s: Sequence[float], at: Collection[int]
) -> PipeHistory:
    """Push each step's inflow through the pipe. Positive flows enter at its start."""
    first = flows_kg_per_s[0]
    steady_s = water_kg / abs(first) if first else 0.0
    # A parcel is its mass, entry step, entry side, and the entry times of its faces towards the start and the end.
    times_s = [edges_s[1], edges_s[1] - steady_s]
    parcels = deque([[water_kg, 0 if first else STAGNANT, first < 0, *(times_s if first > 0 else times_s[::-1])]])
    outflow: list[tuple[float, ...]] = [(0, 0, first < 0, abs(first) * (edges_s[1] - edges_s[0]))] if first else []
    content: list[tuple[float, ...]] = []
    stay_s = np.zeros(len(flows_kg_per_s))
    stay_s[0] = steady_s

    for step, flow in enumerate(flows_kg_per_s):
        if step and flow:
            start_s, end_s = edges_s[step], edges_s[step + 1]
            passing_kg = abs(flow) * (end_s - start_s)
            if flow > 0:
                parcels.appendleft([passing_kg, step, False, end_s, start_s])
            else:
                parcels.append([passing_kg, step, True, start_s, end_s])
            portions, entered_s = _drain(parcels, passing_kg, forwards=flow > 0)
            outflow += [(step, *portion) for portion in portions]
            stay_s[step] = (start_s + end_s) / 2 - entered_s
        if step in at:
            content += [(step, parcel[1], parcel[2], parcel[0]) for parcel in parcels]
    return PipeHistory(_origins(outflow), stay_s, _origins(content))


def _drain(parcels: deque[list[float]], mass_kg: float, *, forwards: bool) -> tuple[list[tuple[float, ...]], float]:
    """Take mass from the outlet; gives its portions and their mean time of entry."""
    outlet, outer, inner = (-1, 4, 3) if forwards else (0, 3, 4)
    portions: list[tuple[float, ...]] = []
    left_kg, moment = mass_kg, 0.0
    while parcels and left_kg > _NOTHING * mass_kg:
        parcel = parcels[outlet]
        taken_kg = min(parcel[0], left_kg)
        cut_s = parcel[outer] + (parcel[inner] - parcel[outer]) * taken_kg / parcel[0]
        moment += taken_kg * (parcel[outer] + cut_s) / 2
        portions.append((parcel[1], parcel[2], taken_kg))
        left_kg -= taken_kg
        parcel[0] -= taken_kg
        parcel[outer] = cut_s
        if parcel[0] <= 0:
            del parcels[outlet]
    return portions, moment / (mass_kg - left_kg)


def _origins(rows: list[tuple[float, ...]]) -> Origins:
    table = np.array(rows, dtype=float).reshape(-1, 4)
    steps, entry_steps, entered_at_end = table[:, :3].astype(np.int64).T
    return Origins(steps, entry_steps, entered_at_end, table[:, 3])


def printed_stay_s(water_kg: float, flows_kg_per_s: Floats, step_s: float) -> Floats:
    """The time of cooling as (18) and (19) print it: Δt·(γ + ½ + (S − R) / (m[t − γ]·Δt))."""
    masses = np.abs(flows_kg_per_s) * step_s
    earliest_kg = max(masses[0], water_kg / _LONGEST_LAG)
    padding = int(water_kg / earliest_kg) + 2
    masses = np.append(np.full(padding, earliest_kg), masses)
    before = np.append(0.0, np.cumsum(masses))
    now = np.arange(padding, len(masses))
    filled_kg = water_kg * (1 - 1e-9)
    gamma = now + 1 - before.searchsorted(before[now + 1] - filled_kg, side="right")
    phi = now + 1 - before.searchsorted(before[now] - filled_kg, side="right")
    s_minus_r = np.where(phi > gamma, before[now - gamma] - before[now - phi + 1], 0.0)
    stay_s: Floats = step_s * (gamma + 0.5 + s_minus_r / masses[now - gamma])
    return stay_s
