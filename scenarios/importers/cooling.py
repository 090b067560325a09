"""Assumed heat demands, held to what the water that reaches each load can give."""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from cogenloop.domain.arrays import Floats
from cogenloop.domain.hydraulics import Hydraulics
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.importers.draft import Draft

_ABOVE_FLOOR_K = 5.0
_TRICKLE_KG_PER_S = 1e-9


def limit_assumed_demands(draft: Draft, scenario: Scenario) -> None:
    """Behind lossy pipes the assumed cooling would make ice, and so an import that no plan can serve."""
    if not draft.assumed_loads or scenario.heat is None:
        return
    ambient_c, assumed = draft.settings["ambient_c"], set(map(id, draft.assumed_loads))
    mw_per_kg_per_s_k = scenario.heat.water.mw_per_kg_per_s_k
    arrivals_c = ambient_c + _arrivals_k(scenario, ambient_c, mw_per_kg_per_s_k * 1e6)
    for element, load, arrival_c in zip(draft.loads, scenario.heat_loads, arrivals_c.tolist(), strict=True):
        cooling_k = max(arrival_c - max(ambient_c, load.return_floor_c + _ABOVE_FLOOR_K), 0.0)
        most_mw = float(load.flow_kg_per_s.at(0)) * mw_per_kg_per_s_k * cooling_k
        if id(element) in assumed and most_mw < element["heat_mw"]:
            element["heat_mw"] = float(f"{most_mw:.3g}")
            draft.note("Assumed less cooling at loads whose water arrives too cold for that", 1)


def _arrivals_k(scenario: Scenario, ambient_c: float, j_per_kg_k: float) -> Floats:
    """How far above ambient the water reaches each load, in the steady state."""
    net = Hydraulics(scenario)
    taken = np.array([load.flow_kg_per_s.at(0) for load in scenario.heat_loads])
    fed = np.array([source.flow_kg_per_s.at(0) for source in scenario.sources])
    if scenario.sites:  # At worst the first, which balances, feeds all.
        fed = np.append(taken.sum(), np.zeros(len(scenario.sites) - 1))
    supplies_c = np.array([feed.start_supply_c for feed in scenario.feeds])
    flows = net.pipe_flows(fed, taken)
    starts, ends = np.where(flows >= 0, (net.from_nodes, net.to_nodes), (net.to_nodes, net.from_nodes))
    flows = np.abs(flows)
    losses_w_per_k = np.array([pipe.loss_w_per_m_k * pipe.length_m for pipe in scenario.pipes])
    kept = np.exp(-losses_w_per_k / (j_per_kg_k * (flows + _TRICKLE_KG_PER_S)))
    count = net.node_count
    # The trickle puts a node that nothing flows through at ambient.
    inflows = np.bincount(ends, flows, count) + np.bincount(net.source_nodes, fed, count) + _TRICKLE_KG_PER_S
    mixing = diags_array(inflows) - coo_array((flows * kept, (ends, starts)), shape=(count, count))
    excess_k = spsolve(mixing.tocsc(), np.bincount(net.source_nodes, fed * (supplies_c - ambient_c), count))
    return np.asarray(excess_k[net.load_nodes])
