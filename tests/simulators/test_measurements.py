"""The plant on third-party measurements, as `make accuracy` runs it."""

import numpy as np
import pytest

import cogenloop
from benchmarks import accuracy
from benchmarks import city as recast
from tests.cases import execute


@pytest.mark.slow
def test_the_liege_pipe_is_followed_as_closely_as_by_the_modelica_model(reference):
    assert [figure.value for figure in accuracy.liege(reference / "data")] == pytest.approx([0] * 3, abs=0.6)


def test_destest_lies_among_the_published_results(reference):
    figures = list(accuracy.destest(reference / "data"))
    assert [x.published[0] <= x.value <= x.published[1] for x in figures] == [True] * 8


@pytest.mark.slow
def test_the_pongau_week_stays_near_the_modelica_model(reference):
    apart_k = [figure.value for figure in accuracy.pongau(reference / "data") if "Modelica" in figure.name]
    assert apart_k == pytest.approx([0] * 3, abs=0.5)


def test_a_jump_reaches_the_citys_loads_as_the_sum_over_all_ways_says(city):
    usual = cogenloop.load(city, ["time.duration=8h"])
    held = [f"units.{x.name}.{key}" for x in usual.sources for key in ("follows=temperature", "supply_setpoint_c=110")]
    series = execute(cogenloop.load(usual, held)).timeseries[[f"{load.name}.supply_c" for load in usual.heat_loads]]
    np.testing.assert_allclose(series.T, recast.exact_supply_c(usual, 10, 900.0 * np.arange(33)), atol=1e-7)
