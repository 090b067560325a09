"""The supply temperature that the weather and the day's demand call for."""

import numpy as np

from cogenloop.controllers.network.linear_maps import Flows, Transport
from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import DAY_S
from cogenloop.domain.forecast import Forecast
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.settings import CurvePoint

_MARGIN_K = 5.0
_USUAL_CURVE = (CurvePoint(outdoor_c=-12, supply_c=110), CurvePoint(outdoor_c=15, supply_c=70))
_HOTTEST_WATER_C = 130.0


class SupplyCurve:
    """The supply temperature that an operator who knows the network would set.

    Without a curve of the user's, it is the usual curve, raised to what the day's peak needs at the worst-placed
    load and held within the limits. A baseline that ignored either would be too easy to beat.
    """

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.heat is not None
        self._scenario, self._heat = scenario, scenario.heat
        self._margin_k = _MARGIN_K if scenario.controller.margin_k is None else scenario.controller.margin_k
        self._flows: Flows | None = None
        self._kept = np.ones(len(scenario.heat_loads))

    def targets_c(self, forecast: Forecast) -> list[float]:
        """By source, for the coming heat step."""
        scenario, step_s = self._scenario, self._scenario.time.heat_step_s
        common_c = self._common_c(forecast)
        return [
            float(np.clip(common_c, *self._within(source.supply_min_c, source.supply_max_c)))
            if source.supply_setpoint_c is None
            else forecast.mean(f"{source.name}.supply_setpoint_c", step_s)
            for source in scenario.sources
        ]

    def _within(self, low_c: float | None, high_c: float | None) -> tuple[float, float]:
        margin_k = 0.0 if self._scenario.controller.curve else self._margin_k
        return -np.inf if low_c is None else low_c + margin_k, (high_c or _HOTTEST_WATER_C) - margin_k

    def _common_c(self, forecast: Forecast) -> float:
        scenario, heat, own_curve = self._scenario, self._heat, self._scenario.controller.curve
        key = "heat.ambient_c" if heat.outdoor_c is None else "heat.outdoor_c"
        points = sorted((point.outdoor_c, point.supply_c) for point in own_curve or _USUAL_CURVE)
        on_curve_c = float(np.interp(forecast.mean(key, scenario.time.heat_step_s), *np.transpose(points)))
        if own_curve:
            return on_curve_c
        # A constant ambient temperature is that of the ground, and says nothing of the weather.
        has_weather = heat.outdoor_c is not None or not heat.ambient_c.is_constant
        if not has_weather:
            unlimited = all(load.supply_min_c is None and load.return_min_c is None for load in heat.loads)
            on_curve_c = max(source.start_supply_c for source in scenario.sources) if unlimited else -np.inf
        least_c, most_c = self._range_c(forecast)
        return max(min(on_curve_c, most_c), least_c)

    def _range_c(self, forecast: Forecast) -> tuple[float, float]:
        """The supply temperatures that keep every load within its limits through the coming day, in steady state."""
        loads, now_s = self._heat.loads, forecast.issued_s
        edges_s = np.linspace(now_s, min(now_s + DAY_S, max(forecast.end_s, now_s + 1)), 25)
        elements = self._scenario.exchangers
        flows = forecast.means([f"{element.name}.flow_kg_per_s" for element in elements], edges_s[[0, -1]])
        kept = self._kept_shares(Flows(flows[: -len(loads)], flows[-len(loads) :]).balanced())
        served = (flows[-len(loads) :, 0] > 0) & (kept > 0)
        demand_mw = forecast.means([f"{load.name}.heat_mw" for load in loads], edges_s)[served]
        drops_k = demand_mw / (self._heat.water.mw_per_kg_per_s_k * flows[-len(loads) :][served])
        limits = [
            (
                *self._within(x.supply_min_c, x.supply_max_c),
                *self._within(x.return_min_c or x.return_floor_c, x.return_max_c),
            )
            for x in loads
        ]
        supply_min, supply_max, return_min, return_max = np.array(limits)[served].T
        ambient_c = forecast.mean("heat.ambient_c", self._scenario.time.heat_step_s)
        least_k = (np.maximum(supply_min, return_min + drops_k.max(axis=1)) - ambient_c) / kept[served]
        most_k = (np.minimum(supply_max, return_max + drops_k.min(axis=1)) - ambient_c) / kept[served]
        return ambient_c + least_k.max(initial=0.0), ambient_c + most_k.min(initial=np.inf)

    def _kept_shares(self, flows: Flows) -> Floats:
        """By load: the share of the sources' excess over ambient that reaches it."""
        if self._flows is None or not self._flows.begins_with(flows):
            transport = Transport(self._scenario, flows, np.array([0, self._scenario.time.heat_step_s]))
            to_loads, _ = transport.maps("supply", transport.hydraulics.load_nodes)
            self._flows, self._kept = flows, to_loads[:, :-1].sum(axis=1)
        return self._kept
