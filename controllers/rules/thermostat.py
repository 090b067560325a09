"""The heat that holds the sources' supply temperatures through one heat step."""

import numpy as np
from scipy.sparse import csr_array

from cogenloop.controllers.dispatch.steps import Steps
from cogenloop.controllers.network.linear_maps import Flows, Transport
from cogenloop.controllers.rolling.estimator import HeatEstimator
from cogenloop.domain.arrays import Floats
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario


class Thermostat:
    """It stands in for a source's own temperature loop, which a heat command that holds for an hour cannot be.

    Reacting to the measured return alone would swing ever wider, so it works out the return that is on its way.
    """

    def __init__(self, scenario: Scenario, forecast: Forecast) -> None:
        resolving = scenario.controller.model_copy(update={"kind": "resolved"})
        steps = Steps.of(scenario.model_copy(update={"controller": resolving}))
        self._scenario, self._step_s = scenario, steps.transport_s
        self.estimator = HeatEstimator(scenario, steps, forecast)
        self._known: tuple[Flows, csr_array, csr_array] | None = None

    def heat_mw(self, supply_c: Floats, forecast: Forecast) -> Floats:
        """By source, for the heat step that begins now."""
        scenario, now_s = self._scenario, forecast.issued_s
        assert scenario.heat is not None
        edges_s = np.arange(now_s, now_s + scenario.time.heat_step_s + 1, self._step_s)
        outlook = self.estimator.outlook(forecast, now_s, edges_s[-1], rolling=False)
        history, past, (to_loads, to_sources) = outlook.history, len(outlook.history), self._maps(outlook.all_flows)
        ambient_c = np.append(history.ambient_c, forecast.means(["heat.ambient_c"], edges_s))

        def arriving_c(network: csr_array, earlier_c: Floats, coming_c: Floats) -> Floats:
            inlets_c = np.append(np.hstack([earlier_c, coming_c]), ambient_c)
            return np.reshape(network @ inlets_c, (-1, len(ambient_c)))[:, past:]

        held_c, mw_per_k = supply_c[:, None].repeat(len(edges_s) - 1, axis=1), scenario.heat.water.mw_per_kg_per_s_k
        load_supply_c = arriving_c(to_loads, history.source_supply_c, held_c)
        demand_mw = forecast.means([f"{load.name}.heat_mw" for load in scenario.heat_loads], edges_s)
        floor_c = np.minimum(load_supply_c, [[load.return_floor_c] for load in scenario.heat_loads])
        load_return_c = np.maximum(load_supply_c - demand_mw / (mw_per_k * outlook.flows.loads).clip(1e-12), floor_c)
        rise_k = held_c - arriving_c(to_sources, history.load_return_c, load_return_c)
        heat_mw: Floats = mw_per_k * (outlook.flows.sources * rise_k).mean(axis=1)
        return heat_mw

    def _maps(self, flows: Flows) -> tuple[csr_array, csr_array]:
        if self._known is None or not (self._known[0].begins_with(flows) and flows.begins_with(self._known[0])):
            transport = Transport(self._scenario, flows, self._step_s * np.arange(flows.loads.shape[1] + 1))
            to_loads, _ = transport.maps("supply", transport.hydraulics.load_nodes)
            to_sources, _ = transport.maps("return", transport.hydraulics.source_nodes)
            self._known = flows, to_loads, to_sources
        return self._known[1:]
