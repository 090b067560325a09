import math

import pyomo.core as pyo
import pytest

import cogenloop
from tests.cases import generator, hourly, one_bus, scenario, stamp, tie

SYSTEM = scenario([generator(cost={"p": 10}), tie(50)], grid=one_bus(hourly(5, 6, 7, 8)))


class Follower:
    def __init__(self, share=1.0, mishap=None):
        self.share, self.mishap = share, mishap

    def decide(self, observation, forecast):
        if self.mishap and observation.time == stamp("02:00"):
            return self.mishap()
        return {"gen.p_mw": self.share * forecast.mean("town.p_mw", 900)}


def test_a_class_gets_the_scenarios_options():
    result = cogenloop.run(SYSTEM, Follower, overrides={"controller.options": {"share": 0.5}})
    assert (result.name, result.summary["imbalance_mwh"]) == ("Follower", pytest.approx(13))


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: {"gen.p_mw": math.nan}, "gen.p_mw"),
        (lambda: {"gne.p_mw": 1}, "gen.p_mw"),
    ],
)
def test_a_controller_that_fails_leaves_the_results_so_far(tmp_path, mishap, words):
    with pytest.raises(cogenloop.RunError, match=words) as caught:
        cogenloop.run(SYSTEM, Follower(mishap=mishap), out=tmp_path)
    for result in (caught.value.result, cogenloop.open_result(tmp_path)):
        assert result.summary["status"] != "complete"
        assert result.timeseries["gen.p_mw"].iloc[::4].tolist() == [5, 6]


def test_one_failure_does_not_end_a_comparison():
    with pytest.raises(cogenloop.RunError) as caught:
        cogenloop.compare(SYSTEM, [Follower(mishap=lambda: None), "async", Follower()])
    statuses = caught.value.result.summary["status"]
    assert statuses.eq("complete").to_dict() == {"Follower": False, "async": True, "Follower-2": True}


SOURCE = "class Fixed:\n    def decide(self, observation, forecast):\n        return {'gen.p_mw': 5}\n"


def test_from_a_file_and_from_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "my_plugin.py").write_text(SOURCE)
    (info := tmp_path / "my_plugin-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[cogenloop.controllers]\nfixed-five = my_plugin:Fixed\n")
    monkeypatch.syspath_prepend(tmp_path)
    table = cogenloop.compare(SYSTEM, [f"{tmp_path}/my_plugin.py:Fixed", "fixed-five"]).summary
    assert table["imbalance_mwh"].to_dict() == pytest.approx({"Fixed": 6, "fixed-five": 6})


@pytest.mark.parametrize(
    ("source", "suffix", "words"),
    [
        (SOURCE, ":Fixd", "did you mean 'Fixed'"),
        (SOURCE, "", "name the class"),
        ("x = 1\nclass (", ":A", "line 2: SyntaxError"),
        ("\n\nimport nowhere_", ":A", "line 3: ModuleNotFoundError"),
        ("class A: pass", ":A", "needs a method decide"),
    ],
)
def test_a_bad_file_is_bad_input(tmp_path, source, suffix, words):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(cogenloop.InputError, match=words):
        cogenloop.run(SYSTEM, f"{tmp_path}/mine.py{suffix}")


def test_variants_inherit_the_controllers_options():
    variants = [{"name": "short", "horizon": "1h"}, {"name": "slow", "kind": "sync-slow"}]
    comparison = cogenloop.compare(SYSTEM, overrides={"variants": variants, "controller.horizon": "3h"})
    settings = {name: result.scenario.controller for name, result in comparison.items()}
    assert {name: (own.kind, own.horizon_s) for name, own in settings.items()} == {
        "short": ("async", 3600),
        "slow": ("sync-slow", 10800),
    }


class Curfew(cogenloop.Dispatcher):
    def extend(self, model):
        for time, p_mw in model["gen.p_mw"].items():
            if time.hour == 2:
                model.add_constraint(p_mw <= 1, "curfew")


class PeakCharge(cogenloop.Dispatcher):
    def extend(self, model):
        model.block.peak_mw = pyo.Var(bounds=(0, None))
        model.block.peaks = pyo.ConstraintList()
        for p_mw in model["gen.p_mw"].values():
            model.block.peaks.add(p_mw <= model.block.peak_mw)
        model.add_cost(100 * model.block.peak_mw)


def test_a_hooks_constraint_keeps_its_time_in_every_window():
    assert cogenloop.run(SYSTEM, Curfew).timeseries["gen.p_mw"].iloc[::4].tolist() == pytest.approx([5, 6, 1, 8])


def test_a_hook_may_add_variables_and_costs():
    # Each MW of peak saves 40 an hour, which pays while it is used for three hours.
    assert cogenloop.plan(SYSTEM, PeakCharge).schedule["gen.p_mw"].max() == pytest.approx(6)


def test_a_hooks_constraint_is_named_when_it_makes_a_plan_infeasible():
    plan = cogenloop.plan(scenario([generator()], grid=one_bus(5)), Curfew)
    assert any("curfew" in message for message in plan.messages)
