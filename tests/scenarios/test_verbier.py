"""A real network, read as it was published, against its meters."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import trimboth

import cogenloop
from cogenloop.scenarios.loader import load, override

CASE = Path(__file__).parents[2] / "benchmarks/cases/verbier.yaml"


@pytest.fixture(scope="module")
def folder(reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("verbier")
    for path in (CASE, *(reference / "data/verbier").iterdir()):
        shutil.copyfile(path, folder / path.name)
    return folder


@pytest.fixture(scope="module")
def verbier(folder):
    return load(folder / CASE.name)


def test_the_tables_give_the_published_network(verbier):
    assert (len(verbier.pipes), len(verbier.nodes), len(verbier.heat_loads)) == (681, 676, 150)
    assert sum(pipe.length_m for pipe in verbier.pipes) == pytest.approx(12_000, rel=0.01)


def test_the_plant_is_as_close_to_the_meters_as_pydhn(verbier, folder):
    """PyDHN's errors are 0.37 and 0.24 K at the plants, and 0.07 and 1.07 K for the substations' median and spread."""
    idle = pd.DataFrame({"time_s": [0], "HS1.supply_c": verbier.units[1].supply_setpoint_c.at(0)})
    state = cogenloop.validate(verbier, idle, overrides=["time.duration=15min"]).timeseries.iloc[-1]

    def errors_k(side, elements):
        measured = pd.read_csv(folder / f"{side}_temperature.csv", index_col=0).iloc[0]
        return pd.Series([state[f"{element.name}.{side}_c"] - measured[element.name] for element in elements])

    supply_k = errors_k("supply", verbier.heat_loads)
    inner_k = trimboth(supply_k.to_numpy(), 0.05)
    assert errors_k("return", verbier.units).tolist() == pytest.approx([0.24, 0.12], abs=0.01)
    assert (supply_k.median(), inner_k.std()) == pytest.approx((0.02, 1.07), abs=0.01)


def test_the_usual_sizes_give_the_losses_and_walls_of_the_real_pipes(verbier):
    """Verbier's pipes are of series 3."""
    pipes = list({pipe.diameter_m: pipe for pipe in verbier.pipes if not pipe.construction.above_ground}.values())
    changes = {f"heat.pipes.{pipe.name}.construction": {"series": 3} for pipe in pipes}
    changes |= {
        f"heat.pipes.{pipe.name}.construction.insulation_w_per_m_k": pipe.construction.insulation_w_per_m_k
        for pipe in pipes
    }
    usual = {pipe.name: pipe for pipe in override(verbier, changes).pipes}
    assert len(pipes) == 11
    for pipe in pipes:
        assert usual[pipe.name].loss_w_per_m_k == pytest.approx(pipe.loss_w_per_m_k, rel=0.02)
        assert usual[pipe.name].wall_j_per_m_k == pytest.approx(pipe.wall_j_per_m_k)
