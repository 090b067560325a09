"""Each metered load with its fitted exchanger, and with a valve that lets the plant give the fitted returns."""

from dataclasses import dataclass

import numpy as np

from cogenloop.domain.arrays import Floats
from cogenloop.domain.exchangers import Exchanger
from cogenloop.domain.networks import HeatLoad, HeatNetwork
from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.calibration.exchangers.design import Design, fit_design
from cogenloop.verbs.calibration.exchangers.meters import SAME_FLOW, Meter, peak, read_meters
from cogenloop.verbs.calibration.exchangers.returns import load_return_c
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes

_VALVE_RESERVE = 1.2
"""The fitted return is not the logged one, so neither is the flow that it takes."""


@dataclass(frozen=True)
class FittedLoad:
    meter: Meter
    """With the load as it was given."""
    design: Design
    load: HeatLoad
    before_c: Floats
    after_c: Floats
    """The return, by row of the log."""
    passed_limits: dict[str, float]
    """The logged flow, by each stated limit of the valve that it goes beyond."""


def fit_loads(scenario: Scenario, log: AlignedLog, holdout: float, notes: Notes) -> list[FittedLoad]:
    assert scenario.heat is not None
    fits = [_fit(scenario.heat, meter, log.edges_s) for meter in read_meters(scenario, log, holdout, notes)]
    moved = [
        fit.load.name
        for fit in fits
        if (given := scenario.heat.design_point(fit.meter.load)) and given[:2] != fit.design.point[:2]
    ]
    found = "the scenario's design heat and supply do not suit the log"
    notes.add("changed", moved, found, "the design point is stated at the log's peak")
    throttled = [fit.load.name for fit in fits if fit.load.control != fit.meter.load.control]
    notes.add("changed", throttled, "the log shows a valve, and not the scenario's fixed flow", "control is throttle")
    opened = [fit.load.name for fit in fits if fit.load.flow_max_kg_per_s != fit.meter.load.flow_max_kg_per_s]
    notes.add("changed", opened, "the log shows more flow than flow_kg_per_s", "flow_max_kg_per_s is set to pass it")
    return fits


def _fit(network: HeatNetwork, meter: Meter, edges_s: Floats) -> FittedLoad:
    given = meter.load
    design = fit_design(meter, network.design_point(given))
    keys = design.point._replace(heat_mw=design.point.heat_mw / given.scale)._asdict()
    load = given.model_copy(update={"exchanger": Exchanger(**{key: float(f"{x:.7g}") for key, x in keys.items()})})

    def return_c(trial: HeatLoad) -> Floats:
        return load_return_c(network, trial, edges_s, meter.supply_c, meter.heat_mw)

    def error_k(trial: HeatLoad) -> float:
        return float(np.linalg.norm((return_c(trial) - meter.return_c)[meter.fitted]))

    # At a fixed flow, the spare water passes by and sets the return whatever the exchanger.
    throttling = load.model_copy(update={"control": "throttle"})
    if given.control == "throttle" or error_k(throttling) < error_k(given):
        load = _opened(throttling, meter, edges_s)
    return FittedLoad(meter, design, load, return_c(given), return_c(load), _passed_limits(load, meter))


def _opened(load: HeatLoad, meter: Meter, edges_s: Floats) -> HeatLoad:
    """A throttle without `flow_max_kg_per_s` opens up to `flow_kg_per_s`, which the log may prove too little."""
    logged, given = meter.flow_kg_per_s[meter.usable], load.flow_kg_per_s.means(edges_s)[meter.usable]
    if load.flow_max_kg_per_s or peak(logged - (1 + SAME_FLOW) * given) <= 0:
        return load
    most = _VALVE_RESERVE * max(logged.max(), load.flow_kg_per_s.values.max() * load.flow_kg_per_s.scale)
    return load.model_copy(update={"flow_max_kg_per_s": float(f"{most:.3g}")})


def _passed_limits(load: HeatLoad, meter: Meter) -> dict[str, float]:
    logged, limits = meter.flow_kg_per_s[meter.usable], {}
    if (most := peak(logged)) > (1 + SAME_FLOW) * (load.flow_max_kg_per_s or np.inf):
        limits["flow_max_kg_per_s"] = most
    if (least := -peak(-logged)) < (1 - SAME_FLOW) * (load.flow_min_kg_per_s or 0.0):
        limits["flow_min_kg_per_s"] = least
    return limits if load.control == "throttle" else {}
