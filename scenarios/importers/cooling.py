"""The demands and flows of imported heat loads that depend on how warm the water arrives."""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from cogenloop.domain.arrays import Floats
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.importers.draft import Draft, Element

_ABOVE_FLOOR_K = 5.0
_TRICKLE_KG_PER_S = 1e-9
_MOST_STEPS = 500


def settle_loads(draft: Draft, scenario: Scenario) -> None:
    """Correct the draft's loads for what the pipes lose. The scenario is the draft as it stands."""
    if not (draft.assumed_loads or draft.demands_by_return or draft.flows_by_return):
        return
    state = _SteadyState(scenario, draft.settings["ambient_c"])
    flows_kg_per_s = np.array([load.flow_kg_per_s.at(0) for load in scenario.heat_loads])
    _settle_flows(draft, state, flows_kg_per_s)
    arrivals_c = state.ambient_c + state.arrivals_k(flows_kg_per_s)
    rates_mw_per_k = flows_kg_per_s * state.mw_per_kg_per_s_k
    for index, return_c in _by_index(draft, draft.demands_by_return).items():
        cooling_k = float(arrivals_c[index] - return_c)
        draft.loads[index]["heat_mw"] = float(rates_mw_per_k[index]) * max(cooling_k, 0.0)
        draft.note("Worked out the demand of loads from their flow and return temperature", 1)
        draft.note("Assumed no demand where the water arrives below the stated return temperature", cooling_k < 0)
    # Behind lossy pipes an assumed cooling would make ice, and so an import that no plan can serve.
    assumed = set(map(id, draft.assumed_loads))
    for index, (element, load) in enumerate(zip(draft.loads, scenario.heat_loads, strict=True)):
        coldest_c = max(state.ambient_c, load.return_floor_c + _ABOVE_FLOOR_K)
        most_mw = rates_mw_per_k[index] * max(arrivals_c[index] - coldest_c, 0.0)
        if id(element) in assumed and most_mw < element["heat_mw"]:
            element["heat_mw"] = float(f"{most_mw:.3g}")
            draft.note("Assumed less cooling at loads whose water arrives too cold for that", 1)


def _by_index(draft: Draft, returns_c: list[tuple[Element, float]]) -> dict[int, float]:
    """Without the loads that were cut off."""
    by_identity = {id(load): return_c for load, return_c in returns_c}
    return {index: by_identity[id(load)] for index, load in enumerate(draft.loads) if id(load) in by_identity}


def _settle_flows(draft: Draft, state: "_SteadyState", flows_kg_per_s: Floats) -> None:
    """Newton's method, in place, for the flows at which loads meet their demand and their return temperature."""
    returns_c = {i: c for i, c in _by_index(draft, draft.flows_by_return).items() if draft.loads[i]["heat_mw"] > 0}
    if not returns_c:
        return
    indices, returns_k = list(returns_c), np.array([*returns_c.values()]) - state.ambient_c
    wanted = np.array([draft.loads[index]["heat_mw"] for index in indices]) / state.mw_per_kg_per_s_k
    for _ in range(_MOST_STEPS):
        flows, arrivals_k = flows_kg_per_s[indices], state.arrivals_k(flows_kg_per_s)[indices]
        lacking = wanted - flows * (arrivals_k - returns_k)
        if (np.abs(lacking) <= 1e-7 * wanted).all():
            break
        # More water also arrives warmer: what is left of its warmth is exp(-constant / flow).
        exponents = np.log(np.maximum(np.abs(state.supplies_k).max(), 1e-9) / np.maximum(np.abs(arrivals_k), 1e-9))
        slopes_k = np.maximum(arrivals_k * (1 + exponents) - returns_k, 1e-3)
        flows_kg_per_s[indices] = np.clip(flows + lacking / slopes_k, flows / 1.5, flows * 1.5)
    else:
        draft.note("Found no flows at which all loads meet their return temperature, and assumed pipes without loss")
        flows_kg_per_s[indices] = [draft.loads[index]["flow_kg_per_s"] for index in indices]
        return
    for index in indices:
        draft.loads[index]["flow_kg_per_s"] = float(flows_kg_per_s[index])
    draft.note("Worked out the flow of loads from their demand and return temperature", indices)


class _SteadyState:
    """The supply side at constant flows. Temperatures count from ambient."""

    def __init__(self, scenario: Scenario, ambient_c: float) -> None:
        assert scenario.heat is not None
        self.ambient_c, self.mw_per_kg_per_s_k = ambient_c, scenario.heat.water.mw_per_kg_per_s_k
        self.supplies_k = np.array([feed.start_supply_c for feed in scenario.feeds]) - ambient_c
        self._net = Hydraulics(scenario)
        self._losses_mw_per_k = np.array([pipe.loss_w_per_m_k * pipe.length_m / 1e6 for pipe in scenario.pipes])
        # Of several sites, at worst the first, which balances, feeds all.
        self._fed_kg_per_s = np.array([x.flow_kg_per_s.at(0) for x in scenario.sources] + [0.0] * len(scenario.sites))

    def arrivals_k(self, taken_kg_per_s: Floats) -> Floats:
        """How far above ambient the water reaches each load."""
        net, fed = self._net, self._fed_kg_per_s.copy()
        fed[0] = max(fed[0] + taken_kg_per_s.sum() - fed.sum(), 0.0)
        flows = net.pipe_flows(fed, taken_kg_per_s)
        starts, ends = np.where(flows >= 0, (net.from_nodes, net.to_nodes), (net.to_nodes, net.from_nodes))
        flows = np.abs(flows)
        kept = np.exp(-self._losses_mw_per_k / (self.mw_per_kg_per_s_k * (flows + _TRICKLE_KG_PER_S)))
        count = net.node_count
        # The trickle puts a node that nothing flows through at ambient.
        inflows = np.bincount(ends, flows, count) + np.bincount(net.source_nodes, fed, count) + _TRICKLE_KG_PER_S
        mixing = diags_array(inflows) - coo_array((flows * kept, (ends, starts)), shape=(count, count))
        excess_k = spsolve(mixing.tocsc(), np.bincount(net.source_nodes, fed * self.supplies_k, count))
        return np.asarray(np.atleast_1d(excess_k)[net.load_nodes])
