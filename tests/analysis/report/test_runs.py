import re

import numpy as np
import pytest

from cogenloop.analysis.report.runs import report
from cogenloop.analysis.report.style import colours
from cogenloop.analysis.results.comparison import Comparison
from tests.analysis.made_up import BOILER, CHP, TIE, record, result_of, town, written
from tests.analysis.report.sites import utility

EPISODES = [
    ("chp", "hold", "MW", 900, 900, 10, 12),
    ("chp", "supply_max_c", "°C", 1000, 2000, 100, 104),
    ("homes", "supply_min_c", "°C", 3600, 3610, 70, 63),
]


@pytest.fixture(scope="module")
def comparison():
    troubled = result_of(columns={"cost_per_h": 100, "worst_violation_k": 4}, episodes=EPISODES, name="sync-fast")
    return Comparison([troubled, result_of(columns={"cost_per_h": 101}, name="resolved")])


@pytest.fixture(scope="module")
def figures(comparison):
    return comparison.figures()


def test_the_comparison_opens_with_its_verdict(comparison):
    for page in (report(list(comparison.values())), comparison._repr_html_()):
        assert "Of 2 controllers, only resolved holds in the plant." in page
        assert "is 400, by sync-fast, which does not hold; resolved holds for 1.00% more." in page


def _unit_is_named(axis, figure):
    """Of time axes above one another, only the lowest has a title."""
    titled = list(figure.select_xaxes())[-1] if axis.type == "date" else axis
    return titled.title.text.endswith(")")


def test_every_axis_has_a_unit(figures):
    assert set(figures) == {
        *("overview", "by_unit", "costs", "cost_gap", "power", "heat", "temperatures", "imbalance"),
        *("regions", "stored_energy", "prices", "violations", "network"),
    }
    for figure in figures.values():
        for axis in (*figure.select_xaxes(), *figure.select_yaxes()):
            assert axis.showticklabels is False or axis.type == "category" or _unit_is_named(axis, figure)


def test_episodes_are_drawn_where_they_happened(figures):
    (cross,) = figures["heat"].select_traces({"name": "rejected"})
    assert (list(cross.x), list(cross.y), cross.xaxis) == (["2026-01-15T00:15:00"], [12], "x")
    cells = figures["violations"].data[0]
    assert list(cells.y) == ["a", "z"]
    assert {(int(row), int(step)): cells.z[row, step] for row, step in np.argwhere(~np.isnan(cells.z))} == {
        (0, 1): 4,
        (0, 2): 4,
        (1, 4): -7,
    }


def test_totals_of_a_broken_off_run_say_what_they_cover():
    short = written(town(), record(town(), cuts_s=[3600])[:1], name="short", status="interrupted")
    assert report([result_of(), short]).count("The figures of short cover only 60 min.") == 2


def test_controllers_keep_their_colours():
    assert colours(["async"])["async"] == colours(["mine", "sync-slow", "async"])["async"]
    assert len(set(colours([*"abcde", "async", "resolved"]).values())) == 7


@pytest.mark.parametrize(
    ("scenario", "absent"),
    [
        (town(grid=None, units=[BOILER], duration="90s", step="1s"), {"power", "imbalance", "regions"}),
        (town(heat=None, units=[TIE]), {"heat", "temperatures", "regions", "stored_energy", "network"}),
    ],
    ids=["heat-only-in-seconds", "grid-only"],
)
def test_a_figure_is_left_out_where_there_is_nothing_to_show(scenario, absent):
    figures = result_of(scenario).figures()
    assert "overview" in figures
    assert not absent & set(figures)


def test_a_year_of_six_controllers_is_small_and_keeps_its_extremes():
    scenario, noise = town(duration="365d", units=[CHP, BOILER, TIE]), np.random.default_rng(0).random(35040)
    noise[[12345, 35039]] = -7, 9
    columns = dict.fromkeys(["imbalance_mw", "chp.supply_c", "chp.p_mw", "chp.heat_mw"], noise)
    episodes = [
        ("chp", "hold", "MW", time_s, time_s, 10, 12 + (time_s == 9e6)) for time_s in range(0, 31_000_000, 9000)
    ]
    chunks = record(scenario, columns, [*episodes, ("grid", "imbalance", "MW", 900, 1800, 0, 1)])
    results = [written(scenario, chunks, name=name) for name in "abcdef"]
    assert len(report(results).encode()) < 8e6
    figures = Comparison(results).figures()
    for name in ("overview", "power", "temperatures"):
        drawn = np.concatenate([trace.y for trace in figures[name].select_traces({"xaxis": "x", "yaxis": "y"})])
        assert len(drawn) < 4000
        assert (drawn.min(), drawn[drawn != 100].max()) == (-7, 9)  # The supply's limit is 100 °C.
    assert next(figures["power"].select_traces({"name": "executed"})).y[0] == pytest.approx(noise[: 4 * 96].mean())
    assert next(figures["heat"].select_traces({"name": "rejected"})).y.max() == 13
    assert next(figures["overview"].select_traces({"type": "bar"})).y.sum() == len(episodes)


def test_stacked_means_of_a_year_keep_the_energy_of_many_units():
    boilers = [BOILER | {"name": f"boiler{k}"} for k in range(12)]
    heat_mw = np.random.default_rng(0).random((12, 35040)) * np.arange(1, 13)[:, None]
    columns = {f"boiler{k}.heat_mw": heat_mw[k] for k in range(12)}
    layers = result_of(town(duration="365d", grid=None, units=boilers), columns).figures()["by_unit"].data[:-1]
    assert {layer.name for layer in layers} == {*(f"boiler{k}" for k in range(5, 12)), "5 other units"}
    assert len({layer.fillcolor for layer in layers}) == 8
    assert {(layer.dx, len(layer.y)) for layer in layers} == {(86_400_000, 366)}
    assert 24 * sum(layer.y[:-1].sum() for layer in layers) == pytest.approx(heat_mw.sum() / 4)


def test_every_figure_knows_sites_and_their_episodes():
    episodes = [
        ("works", "hold", "°C", 900, 900, 90, 95),
        ("chp", "min_up", "on", 1800, 1800, 1, 0),
        ("works", "supply_max_c", "°C", 0, 900, 100, 103),
        ("works", "cooler_mw", "MW", 3600, 7200, 0, 2),
    ]
    result = result_of(utility(), {"chp.on": 1, "works.supply_c": 97, "tank.heat_mw": -2}, episodes)
    figures = result.figures()
    assert list(next(figures["heat"].select_traces({"name": "rejected"})).y) == [95]
    assert "tank" not in str(figures["heat"].layout)
    assert set(figures["temperatures"].data[0].y) == {97}
    assert figures["violations"].data[0].z[0, 0] == 3
    assert list(next(figures["running"].select_traces({"type": "scatter"})).x) == ["2026-01-15T00:30:00"]
    assert next(figures["overview"].select_traces({"type": "bar"})).y.sum() == 2
    (strip,) = figures["overview"].select_traces({"type": "heatmap"})
    assert (strip.y, list(np.flatnonzero(strip.z[0] == 1))) == (("heat dumped beyond the cooler",), [4, 5, 6, 7])
    assert [trace.stackgroup for trace in figures["by_unit"].select_traces({"name": "tank"})] == ["taken"]
    assert len(list(figures["regions"].select_traces({"name": "operating region"}))) == 2
    assert re.search(r">stop rejected</td><td[^>]*>on</td><td[^>]*>off<", report([result]))
