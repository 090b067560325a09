"""Pipes and their losses from the network's volume and yearly loss."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cogenloop.domain.errors import Fault
from cogenloop.domain.networks import Construction, HeatNetwork, Totals, Water
from cogenloop.domain.profile import Profile
from cogenloop.scenarios.derived.construction import CrossSection
from cogenloop.scenarios.derived.flows import flows_of
from cogenloop.scenarios.reading.problem import listed
from cogenloop.scenarios.yaml.binding import REFUSED, bind
from cogenloop.scenarios.yaml.elements import feeds_of
from cogenloop.scenarios.yaml.tree import Node

_PIPE = "network"
_LOSS = "loss_w_per_m_k"
_PEAK_SPEED_M_PER_S = 1.5
_LEAST_AREA_M2 = 1e-4
_USUAL_SUPPLY_C = 80.0
_MWH_PER_W_YEAR = 8760 / 1e6


def derive_pipe(tree: Node) -> Iterator[Fault]:
    """One pipe that holds the volume, and is as wide as a main for the loads' peak flow would be."""
    heat = tree["heat"]
    volume, pipes = heat["totals"]["volume_m3"], heat["pipes"]
    if volume.value is None:
        return
    if pipes.value and [pipe.name for pipe in pipes.items] != [_PIPE]:
        if pipes.items:
            yield volume.fault("the pipes settle the volume; give either 'pipes' or 'volume_m3'")
        return
    sides = feeds_of(tree), heat["loads"].items
    starts, ends = (sorted({element["node"].text or "" for element in side}) for side in sides)
    volume_m3, flows = heat["totals"].number("volume_m3"), flows_of(heat["loads"].items)
    is_known = all(nodes and "" not in nodes for nodes in (starts, ends))
    is_line = len(starts) == len(ends) == 1 and starts != ends
    if is_known and not is_line:
        yield volume.fault(
            "a volume lies between one node that is fed and another with all loads, "
            f"but heat enters at {listed(starts)} and the loads are at {listed(ends)}"
        )
    if not (is_known and is_line and flows and volume_m3 and volume_m3 > 0):
        heat.entries["pipes"] = pipes.holding(REFUSED)
        return
    heat.derive("pipes", [Node({}, volume.origin, path=pipes.path_to(_PIPE))])
    pipe, water = (heat["pipes"].items or [heat.holding({})])[0], bind(Water, heat["water"], []) or Water()
    peak_m3_per_s = sum(float(flow.values.max()) * flow.scale for flow in flows) / water.density_kg_per_m3
    pipe.derive("diameter_m", math.sqrt(4 / math.pi * max(peak_m3_per_s / _PEAK_SPEED_M_PER_S, _LEAST_AREA_M2)))
    diameter_m = pipe.number("diameter_m") or 0.0
    area_m2 = max(math.pi / 4 * diameter_m * diameter_m, 1e-12)
    for key, value in {"name": _PIPE, "from": starts[0], "to": ends[0], "length_m": volume_m3 / 2 / area_m2}.items():
        pipe.derive(key, value)


def derive_losses(tree: Node) -> Iterator[Fault]:
    """Scale the losses that are not stated, so that Σ loss · length · (supply + return − 2 · ambient) is the year's."""
    heat = tree["heat"]
    totals, pipes = bind(Totals, heat["totals"], []), heat["pipes"].items
    if totals is None or totals.loss_mwh_per_year is None or heat["pipes"].value is REFUSED:
        return
    place = heat["totals"]["loss_mwh_per_year"]
    if not pipes:
        yield place.fault("there is no pipe to lose heat; give 'volume_m3' too, or 'pipes'")
        return
    if not all(0 < (pipe.number(key) or 0) < 1e9 for pipe in pipes for key in ("length_m", "diameter_m")):
        return
    water_c = (_supply_c(totals, tree) + totals.return_c) / 2
    usual_ambient = heat.get("ambient_c", Profile) or HeatNetwork.model_fields["ambient_c"].default
    excess_k = np.array([water_c - _mean(pipe.get("ambient_c", Profile) or usual_ambient) for pipe in pipes])
    if excess_k.min() <= 0:
        yield place.fault(f"water at a mean of {water_c:g} °C is no warmer than its surroundings, and loses nothing")
        return
    losses = [_loss_w_per_m_k(pipe) for pipe in pipes]
    is_open = np.array([pipe[_LOSS].value is None or pipe[_LOSS].is_derived for pipe in pipes])
    if not is_open.any():
        return
    with np.errstate(all="ignore"):  # Absurd values have faults of their own.
        lost_mwh = 2 * _MWH_PER_W_YEAR * excess_k * losses * [pipe["length_m"].value for pipe in pipes]
        stated_mwh = float(lost_mwh[~is_open].sum())
        factor = float((totals.loss_mwh_per_year - stated_mwh) / lost_mwh[is_open].sum())
    if factor < 0:
        yield place.fault(f"the pipes that state their loss already lose {stated_mwh:.6g} MWh a year")
        return
    for index in np.flatnonzero(is_open):
        pipes[index].entries[_LOSS] = replace(place.holding(factor * losses[index]), is_derived=True)


def _loss_w_per_m_k(pipe: Node) -> float:
    """Where nothing else is known, pipes share the loss as the usual pipes of their sizes would."""
    if (loss := pipe.number(_LOSS)) is not None:
        return loss
    usual = Construction(above_ground=True)
    return CrossSection.of(pipe["diameter_m"].value, usual).loss_w_per_m_k(usual)


def _supply_c(totals: Totals, tree: Node) -> float:
    if totals.supply_c is not None:
        return totals.supply_c
    setpoints = (feed.get("supply_setpoint_c", Profile) for feed in feeds_of(tree))
    return next((_mean(setpoint) for setpoint in setpoints if setpoint), _USUAL_SUPPLY_C)


def _mean(profile: Profile) -> float:
    return profile.at(0) if profile.is_constant else profile.mean(profile.edges_s[0], profile.end_s)
