"""The water in a stratified tank, compiled: a stack of layers, the coolest at the bottom.

Hot water enters and leaves at the top, and return water at the bottom. A layer's size is its heat capacity.
"""

from typing import Any

from cogenloop.domain.compiling import compiled_inline, compiled_inner

Tank = Any
"""A record of `TANK`."""

LAYERS = 48
MWH_PER_K, WATER_C = range(2)

_SAME_K = 1e-9


@compiled_inline
def top_c(tank: Tank) -> float:
    return float(tank.layers[tank.count - 1, WATER_C])


@compiled_inner
def givable(
    tank: Tank, return_c: float, most_mwh_per_k: float, supply_c: float, lift_mwh: float
) -> tuple[float, float]:
    """The heat that it can give against a return, and the water that carries it.

    That is at most so much water, and only what the heat `lift_mwh` of other units can bring to the supply.
    """
    heat_mwh = water = 0.0
    for layer in range(tank.count - 1, -1, -1):
        water_c, size = tank.layers[layer, WATER_C], tank.layers[layer, MWH_PER_K] * tank.discharge_efficiency
        taken = min(size, most_mwh_per_k - water) if water_c > return_c else 0.0
        if water_c < supply_c - 1e-6:
            taken = min(taken, max(lift_mwh, 0.0) / (supply_c - water_c))
        heat_mwh, water = heat_mwh + taken * (water_c - return_c), water + taken
        lift_mwh -= taken * (supply_c - water_c)
        if taken < size:
            break
    return heat_mwh, water


@compiled_inner
def takable_mwh(tank: Tank, inflow_c: float) -> float:
    """It is full once the water that it pushes out is as hot as what comes in."""
    room_mwh = 0.0
    for layer in range(tank.count):
        room_mwh += tank.layers[layer, MWH_PER_K] * max(inflow_c - tank.layers[layer, WATER_C], 0.0)
    return room_mwh


@compiled_inner
def exchange(tank: Tank, gain_mwh: float, inflow_c: float) -> float:
    """Let water in at one end and out at the other, until the tank has gained that heat. Returns how much water."""
    layers, charges, left_mwh, water = tank.layers, gain_mwh > 0, abs(gain_mwh), 0.0
    for number in range(tank.count):
        layer = number if charges else tank.count - 1 - number
        gap_k = inflow_c - layers[layer, WATER_C] if charges else layers[layer, WATER_C] - inflow_c
        if gap_k <= 0 or left_mwh <= 0:
            break
        taken = min(layers[layer, MWH_PER_K], left_mwh / gap_k)
        left_mwh = left_mwh - taken * gap_k if taken == layers[layer, MWH_PER_K] else 0.0
        layers[layer, MWH_PER_K], water = layers[layer, MWH_PER_K] - taken, water + taken
    new = tank.count if charges else 0
    for layer in range(tank.count, new, -1):
        layers[layer, MWH_PER_K], layers[layer, WATER_C] = layers[layer - 1, MWH_PER_K], layers[layer - 1, WATER_C]
    layers[new, MWH_PER_K], layers[new, WATER_C], tank.count = water, inflow_c, tank.count + 1
    _settle(tank)
    if tank.count == LAYERS:
        _blend_most_alike(tank)
    return water


@compiled_inner
def _mix_into_lower(tank: Tank, lower: int, upper: int) -> None:
    layers = tank.layers
    layers[lower, MWH_PER_K] += layers[upper, MWH_PER_K]
    gap_k = layers[upper, WATER_C] - layers[lower, WATER_C]
    layers[lower, WATER_C] += gap_k * layers[upper, MWH_PER_K] / layers[lower, MWH_PER_K]


@compiled_inner
def _settle(tank: Tank) -> None:
    """Drop the empty layers, and mix those that are not warmer than the one below."""
    layers, count = tank.layers, 0
    for layer in range(tank.count):
        if layers[layer, MWH_PER_K] > 0:
            layers[count, MWH_PER_K], layers[count, WATER_C] = layers[layer, MWH_PER_K], layers[layer, WATER_C]
            count += 1
        while count > 1 and layers[count - 1, WATER_C] < layers[count - 2, WATER_C] + _SAME_K:
            _mix_into_lower(tank, count - 2, count - 1)
            count -= 1
    tank.count = count


@compiled_inner
def _blend_most_alike(tank: Tank) -> None:
    """Make room for a layer by mixing the two neighbours that this changes least."""
    layers, best, least = tank.layers, 0, -1.0
    for layer in range(tank.count - 1):
        gap_k = layers[layer + 1, WATER_C] - layers[layer, WATER_C]
        change = gap_k * gap_k / (1 / layers[layer, MWH_PER_K] + 1 / layers[layer + 1, MWH_PER_K])
        if least < 0 or change < least:
            best, least = layer, change
    _mix_into_lower(tank, best, best + 1)
    layers[best + 1, MWH_PER_K] = 0.0
    _settle(tank)


@compiled_inner
def cool(tank: Tank, kept: float) -> None:
    """Every layer keeps that share of its excess over `cold_c`. This also brings the content up to date."""
    tank.stored_mwh = 0.0
    for layer in range(tank.count):
        excess_k = kept * (tank.layers[layer, WATER_C] - tank.cold_c)
        tank.layers[layer, WATER_C] = tank.cold_c + excess_k
        tank.stored_mwh += tank.layers[layer, MWH_PER_K] * excess_k
