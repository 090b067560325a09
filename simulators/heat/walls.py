"""Heat that passes between the moving water and the pipe's wall, which is a row of cells."""

import math

from cogenloop.domain.compiling import compiled
from cogenloop.simulators.heat.pipes import EXCESS_K, KG, WALL_CELLS, Link, blend

_LAMINAR_NUSSELT = 3.66


@compiled
def film_w_per_m_k(flow_kg_per_s: float, diameter_m: float, water_c: float) -> float:
    """The conductance from water to wall: Gnielinski's correlation, or the laminar value where that is larger.

    Between a cold pipe and a hot one it nearly doubles, so the water's properties follow its temperature here.
    """
    water_c = min(max(water_c, 0.0), 150.0)
    viscosity_pa_s = 2.414e-5 * 10 ** (247.8 / (water_c + 133.15))
    conductivity_w_per_m_k = 0.566 + water_c * (1.85e-3 - 7.2e-6 * water_c)
    reynolds = max(4 * flow_kg_per_s / (math.pi * diameter_m * viscosity_pa_s), 1000.0)
    prandtl = viscosity_pa_s * 4190 / conductivity_w_per_m_k
    shear = (0.79 * math.log(reynolds) - 1.64) ** -2 / 8
    nusselt = shear * (reynolds - 1000) * prandtl / (1 + 12.7 * math.sqrt(shear) * (prandtl ** (2 / 3) - 1))
    return float(math.pi * conductivity_w_per_m_k * max(nusselt, _LAMINAR_NUSSELT))


@compiled
def refresh(pipe: Link, now_s: float) -> None:
    """Bring the film and every parcel's temperature up to date, and join parcels far smaller than a cell."""
    wall_c = 0.0
    for cell in range(WALL_CELLS):
        wall_c += pipe.wall_c[cell] / WALL_CELLS
    pipe.film_kg_per_s = pipe.kg_m_k_per_j * film_w_per_m_k(pipe.flow_kg_per_s, pipe.diameter_m, wall_c)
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
