"""Heat that passes between the moving water and the pipe's wall, which is a row of cells."""

import math

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.networks import Water
from cogenloop.simulators.heat.compiling import compiled
from cogenloop.simulators.heat.pipes import EXCESS_K, KG, WALL_CELLS, Link, blend

_LAMINAR_NUSSELT = 3.66


def film_w_per_m_k(flow_kg_per_s: Floats, diameter_m: Floats, water: Water) -> Floats:
    """The conductance from water to wall: Gnielinski's correlation, or the laminar value where that is larger."""
    reynolds = np.maximum(4 * np.abs(flow_kg_per_s) / (np.pi * diameter_m * water.viscosity_pa_s), 1000.0)
    prandtl = water.viscosity_pa_s * water.heat_capacity_j_per_kg_k / water.conductivity_w_per_m_k
    shear = (0.79 * np.log(reynolds) - 1.64) ** -2 / 8
    nusselt = shear * (reynolds - 1000) * prandtl / (1 + 12.7 * np.sqrt(shear) * (prandtl ** (2 / 3) - 1))
    film: Floats = np.pi * water.conductivity_w_per_m_k * np.maximum(nusselt, _LAMINAR_NUSSELT)
    return film


@compiled
def refresh(pipe: Link, now_s: float) -> None:
    """Bring every parcel's temperature up to date, and join those that are far smaller than a cell."""
    parcel, into = pipe.head, 0
    while parcel < pipe.tail:
        count, kg = 1, pipe.parcels[parcel, KG]
        while parcel + count < pipe.tail and kg + pipe.parcels[parcel + count, KG] < pipe.water_kg / (2 * WALL_CELLS):
            count, kg = count + 1, kg + pipe.parcels[parcel + count, KG]
        blend(pipe, parcel, count, into, now_s)
        parcel, into = parcel + count, into + 1
    pipe.head, pipe.tail = 0, into


@compiled
def _mean_beyond_kg(at_kg: float, moved_kg: float) -> float:
    """The mean, over its move, of how far a point is beyond zero."""
    if at_kg >= 0:
        return at_kg + moved_kg / 2
    return (at_kg + moved_kg) ** 2 / (2 * moved_kg) if at_kg + moved_kg > 0 else 0.0


@compiled
def touch(pipe: Link, first: int, front_kg: float, span_s: float) -> None:
    """Let the parcels from `first` on, which begin the step `front_kg` from the inlet, meet the cells on their way.

    Taken from the front, each parcel meets the cells in the order of time and each cell the parcels, so no step is
    too long.
    """
    moved_kg, cell_kg, wall_kg = pipe.flow_kg_per_s * span_s, pipe.water_kg / WALL_CELLS, pipe.wall_kg / WALL_CELLS
    contact = pipe.film_kg_per_s * span_s / pipe.water_kg
    for parcel in range(first, pipe.tail):
        kg, water_c = pipe.parcels[parcel, KG], pipe.mean_reference_c + pipe.parcels[parcel, EXCESS_K]
        back_kg, pair_kg = front_kg - kg, kg * wall_kg / (kg + wall_kg)
        cell = max(0, int(back_kg / cell_kg))
        beyond_kg = _mean_beyond_kg(front_kg - cell * cell_kg, moved_kg)
        beyond_kg -= _mean_beyond_kg(back_kg - cell * cell_kg, moved_kg)
        while cell < WALL_CELLS and beyond_kg > 0:
            further_kg = _mean_beyond_kg(front_kg - (cell + 1) * cell_kg, moved_kg)
            further_kg -= _mean_beyond_kg(back_kg - (cell + 1) * cell_kg, moved_kg)
            share = -math.expm1(-contact * max(beyond_kg - further_kg, 0.0) / pair_kg)
            heat_kg_k = share * pair_kg * (water_c - pipe.wall_c[cell])
            water_c -= heat_kg_k / kg
            pipe.wall_c[cell] += heat_kg_k / wall_kg
            cell, beyond_kg = cell + 1, further_kg
        pipe.parcels[parcel, EXCESS_K], front_kg = water_c - pipe.mean_reference_c, back_kg
