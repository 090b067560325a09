import numpy as np
import pytest

from cogenloop.controllers.network.linear_maps import Flows, Transport
from cogenloop.controllers.network.node_method import printed_stay_s, trace
from tests.cases import boiler, one_pipe, random_system, scenario


def weights_by_lag(history, now):
    out = history.outflow
    mine = out.steps == now
    weights = np.bincount(now - out.entry_steps[mine], out.mass_kg[mine]) / out.mass_kg[mine].sum()
    return {lag: weight for lag, weight in enumerate(weights) if weight > 1e-12}


@pytest.mark.parametrize(
    ("flows", "water", "weights", "printed", "true"),
    [
        ([1, 1, 1, 1], 0.05, {0: 0.95, 1: 0.05}, 0.5, 0.05),
        ([1, 1, 1, 1], 1.25, {1: 0.75, 2: 0.25}, 1.5, 1.25),
        ([1, 1, 0.5, 0.5, 2], 1.8, {0: 0.1, 1: 0.25, 2: 0.25, 3: 0.4}, 1.0, 1.955),
        ([1, 1, 2, 0.5], 1, {1: 1}, 1.5, 0.875),
    ],
)
def test_weights_and_times_of_cooling(flows, water, weights, printed, true):
    history = trace(water, flows, range(len(flows) + 1), ())
    assert weights_by_lag(history, len(flows) - 1) == pytest.approx(weights)
    assert history.stay_s[-1] == pytest.approx(true)
    assert printed_stay_s(water, np.array(flows, dtype=float), 1)[-1] == pytest.approx(printed)


def test_after_a_reversal_the_last_water_in_comes_out_first():
    history = trace(5, [1, 1, 1, 0, -1, -1], range(7), ())
    assert weights_by_lag(history, 4) == {2: 1}
    assert weights_by_lag(history, 5) == {4: 1}
    assert history.stay_s[4:] == pytest.approx([2, 4])


def cut_pipe(pieces):
    heat = one_pipe(10)
    (pipe,) = heat["pipes"]
    nodes = ["plant", *(f"n{k}" for k in range(1, pieces)), "town"]
    heat["pipes"] = [
        pipe | {"name": f"p{k}", "from": nodes[k], "to": nodes[k + 1], "length_m": pipe["length_m"] / pieces}
        for k in range(pieces)
    ]
    return scenario([boiler()], heat=heat)


@pytest.mark.parametrize(("pieces", "early"), [(1, 0.0), (10, 0.9**10)])
def test_every_pipe_smears_a_front(pieces, early):
    flows = Flows(np.full((1, 3), 100.0), np.full((1, 3), 100.0))
    transport = Transport(cut_pipe(pieces), flows, 3600 * np.arange(4))
    to_load, _ = transport.maps("supply", transport.hydraulics.load_nodes)
    assert to_load[1, 1] == pytest.approx(early, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("side", ["supply", "return"])
def test_every_temperature_is_a_weighted_mean_of_earlier_ones(seed, side):
    system, random = random_system(seed), np.random.default_rng(seed)
    flows = Flows(random.uniform(1, 50, (2, 8)), random.uniform(5, 30, (len(system.heat_loads), 8))).balanced()
    transport = Transport(system, flows, 3600 * np.arange(9))
    outlets = transport.hydraulics.load_nodes if side == "supply" else transport.hydraulics.source_nodes
    weights = transport.maps(side, outlets)[0].tocoo()
    assert weights.sum(axis=1) == pytest.approx(1)
    assert (weights.data > 0).all()
    assert (weights.col % 8 <= weights.row % 8).all()
