"""The time before the start, as the controllers' model follows a log's measurements through it."""

import math

import numpy as np

from cogenloop.controllers.network.history import HeatHistory
from cogenloop.controllers.network.model import NetworkModel, Trajectory
from cogenloop.controllers.network.stepping import Drive
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.past import Past
from cogenloop.domain.scenario import Scenario


def follow(model: NetworkModel, past: Past, forecast: Forecast) -> Trajectory:
    """From the steady state of the first measurements up to the start."""
    drive = _drive(model, past, forecast)
    return model.simulate(model.steady(drive), drive)


def history_of(scenario: Scenario, past: Past, forecast: Forecast) -> HeatHistory:
    """By sample, over whole heat steps. The simulation gives those returns of loads that the log lacks."""
    model = NetworkModel(scenario, scenario.sample_s)
    drive, out, columns = _drive(model, past, forecast), model.quantities, model.columns
    values = model.simulate(model.steady(drive), drive).values.T
    return HeatHistory(
        values[model.feeds(out.supply_c)],
        values[model.loads(out.load_return_c)],
        values[model.feeds(out.flow_kg_per_s)],
        drive.inputs.T[model.loads(columns.flow_kg_per_s)],
        drive.ambient_c.T[:1],
    )


def _drive(model: NetworkModel, past: Past, forecast: Forecast) -> Drive:
    scenario, columns, measured = model.scenario, model.columns, past.profiles()
    whole_s = math.lcm(scenario.time.heat_step_s, model.step_s)
    edges_s = np.arange(whole_s * math.floor(past.edges_s[0] / whole_s), 1.0, model.step_s)
    drive, loads = model.drive(forecast, edges_s), scenario.heat_loads
    for first, elements, quantity in (
        (columns.supply_c, scenario.feeds, "supply_c"),
        (columns.share, scenario.feeds, "flow_kg_per_s"),
        (columns.flow_kg_per_s, loads, "flow_kg_per_s"),
        (columns.demand_mw, loads, "heat_mw"),
        (columns.return_c, loads, "return_c"),
    ):
        for number, element in enumerate(elements):
            if profile := measured.get(f"{element.name}.{quantity}"):
                drive.inputs[:, first + number] = profile.means(edges_s)
    drive.inputs[:, model.feeds(columns.share)] += 1e-300  # Shares must have a sum, also while nothing flows.
    drive.ambient_c[:, 0] = measured["heat.ambient_c"].means(edges_s)
    throttles = drive.throttles & np.array([f"{load.name}.flow_kg_per_s" not in measured for load in loads])
    return drive._replace(throttles=throttles, ramps_k_per_s=np.full(model.feed_count, np.inf))
