"""What the first screen tells, and what the charts mark and leave out."""

import re
from html import unescape

import numpy as np
import pytest

from cogenloop.analysis.judging.wording import LIMITS
from cogenloop.analysis.report.runs import report
from cogenloop.domain.record import Note
from cogenloop.domain.snapshot import to_snapshot
from tests.analysis.made_up import BOILER, CHP, HEAT, STORE, TIE, record, result_of, town, written
from tests.analysis.report.sites import expecting, utility


def titles(page):
    return [unescape(title) for title in re.findall("<h2>(.*?)</h2>", page)]


def test_a_good_day_opens_with_its_money_and_who_made_the_heat():
    scenario = town(units=[CHP, BOILER, TIE], currency="<i>EUR")
    result = result_of(scenario, {"cost_per_h": 100, "chp.heat_mw": 9, "boiler.heat_mw": 3})
    page = report([result])
    first = page.partition("<details>")[0]
    assert titles(first) == ["What happened", "Heat by unit"]
    assert "<dd>400 &lt;i&gt;EUR</dd>" in first
    assert "Of the heat, 75% came from chp and 25% from boiler." in first
    assert "16 MWh were bought at a mean price of 40 &lt;i&gt;EUR" in first
    assert not {"What went wrong, and when", "Episodes", "Imbalance", "Prices", "Stored heat"} & set(titles(page))
    assert {"overview", "imbalance", "prices", "stored_energy"} <= set(result.figures())


def test_without_a_currency_a_snapshot_is_as_earlier_releases_wrote_it():
    assert "currency" not in to_snapshot(town())[0]


def test_rounding_noise_is_not_drawn():
    noise = 1e-9 * np.random.default_rng(0).normal(size=16)
    columns = {"boiler.heat_mw": noise, "chp.heat_mw": 10 + noise, "chp.supply_c": 90 + noise, "imbalance_mw": noise}
    figures = result_of(town(units=[CHP, BOILER, TIE]), columns).figures()
    assert "boiler" not in str(figures["heat"].layout) + str(figures["by_unit"].data)
    assert set(figures["overview"].data[0].y) == {0}
    assert figures["temperatures"].layout.yaxis.autorangeoptions.include == pytest.approx((89.1, 90.9))


@pytest.mark.parametrize(("duration", "hours"), [("24h", 24), ("365d", 8760)])
def test_the_pumps_chart_shows_the_head_that_was_needed(duration, hours):
    scenario = town(duration=duration, heat=HEAT | {"pumps": {"head_max_kpa": 500}})
    episodes = [
        ("chp", "head_max_kpa", "kPa", 3600 * h, 3600 * h + 90, 500, 510 + 200 * (h == 20)) for h in range(0, hours, 10)
    ]
    figures = result_of(scenario, {"chp.head_kpa": 480, "chp.flow_kg_per_s": 50}, episodes).figures()
    for name in ("pumps", "worst"):
        (bars,), (words,) = (figures[name].select_traces({"name": trace}) for trace in ("episode", "worst"))
        assert (bars.y.max(), bars.x[bars.y.argmax()], words.text) == (710, "2026-01-15T20:00:00", ("710 kPa",))
    assert len(figures["worst"].data[0].y) <= 302


def test_the_limit_passed_furthest_and_longest_comes_first():
    episodes = [
        ("chp", "hold", "MW", 0, 0, 10, 19),
        ("grid", "imbalance", "MW", 900, 960, 0, 5),
        ("homes", "supply_min_c", "°C", 3600, 9000, 70, 61),
    ]
    layout = result_of(columns={"heat_demand_mw": 10}, episodes=episodes).figures()["worst"].layout
    assert [re.findall("<b>(.*)</b>", x.text)[0] for x in layout.annotations] == [
        *("Supply too cold", "Imbalance", "Command rejected")
    ]


@pytest.mark.parametrize("limit", LIMITS)
def test_every_kind_of_episode_has_a_picture(limit):
    result = result_of(episodes=[("chp", limit, "on" if limit[:4] == "min_" else "MW", 900, 1800, 0, 1)])
    assert [trace.y[0] for trace in result.figures()["worst"].data if trace.name in ("episode", "rejected")] == [1]


def test_a_cut_is_marked_on_the_output_that_was_cut():
    figures = result_of(episodes=[("chp", "ramp", "MW", 900, 1800, 5, 4)]).figures()
    assert [len(list(figures[name].select_traces({"name": "episode"}))) for name in ("power", "heat")] == [1, 0]


def test_events_are_marked_on_every_time_axis():
    result = result_of(notes=[Note(3600, "event", "chp trips")])
    assert "At 2026-01-15 01:00, chp trips." in report([result])
    for figure in result.figures().values():
        if figure.layout.xaxis.type == "date":
            assert [shape.x0 for shape in figure.layout.shapes] == ["2026-01-15T01:00:00"]


def test_each_tank_has_its_own_rows_and_may_be_below_empty():
    tanks = [{"name": name, "kind": "heat_tank", "site": "works", **STORE} for name in ("old", "new")]
    units = [{"name": "boiler", "kind": "boiler", "site": "works"}, tanks[0], tanks[1] | {"hot_c": 95, "cold_c": 45}]
    scenario = town(grid=None, heat=utility().heat, units=units)
    figures = result_of(scenario, {"old.stored_mwh": 1, "new.stored_mwh": -3, "new.top_c": 41}).figures()
    curves = figures["stored_energy"].select_traces({"name": "async"})
    assert [(curve.yaxis, curve.y[-1]) for curve in curves] == [("y", 1), ("y2", -3), ("y3", 41)]
    assert figures["by_unit"].layout.yaxis2.range is None


@pytest.mark.parametrize("stored", [False, True])
def test_recorded_values_are_drawn_however_small(stored, tmp_path):
    chunks = record(town(), {"controller.loss": [np.nan] * 8 + [1e-7] * 8})
    (curve,) = written(town(), chunks, tmp_path / "out" if stored else None).figures()["recorded"].data
    assert (np.isnan(curve.y[0]), curve.y[-1]) == (True, 1e-7)


@pytest.mark.parametrize(("duration", "every", "told_mw"), [("24h", "1h", 25), ("30d", "5h", 21)])
def test_expectations_start_at_the_last_plan_before_the_worst_episode(duration, every, told_mw):
    result = expecting(duration, every, [("homes", "supply_min_c", "°C", 5.5 * 3600, 6 * 3600, 70, 61)])
    expected, happened = result.figures()["expected"].data
    assert (expected.x0, set(expected.y)) == ("2026-01-15T05:00:00", {told_mw})
    assert happened.y == pytest.approx(10)
