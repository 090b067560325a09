"""`validate --draws`, against closed forms."""

import json
import math
from statistics import NormalDist

import pandas as pd
import pytest
from scipy.stats import binomtest

import cogenloop
from cogenloop.verbs.draws import verb
from cogenloop.verbs.draws.statistics import wilson_interval
from cogenloop.verbs.draws.verb import validate_draws
from tests.cases import START, generator, one_bus, scenario, stamp, tie

YAML = """
format: 1
time: {start: 2026-01-15 00:00, duration: 1h}
grid: {loads: [{name: town, bus: b, p_mw: 10}]}
units: [{name: "=tie", kind: tie_line, bus: b, p_max_mw: 10.5, price_per_mwh: 50, imbalance_price_per_mwh: 80}]
uncertainty: {town.p_mw: 0.1}
"""


def constant(**commands_mw):
    return pd.DataFrame({f"{name}.p_mw": mw for name, mw in commands_mw.items()}, pd.DatetimeIndex([START]))


def narrow_tie(**sections):
    """10 MW are bought, and one standard deviation more fits through the tie-line. The error does not change."""
    sections = {"uncertainty": {"town.p_mw": 0.1}, "forecast": {"correlation_time": "9999d"}} | sections
    return scenario([tie(50, p_max_mw=10.99, imbalance_price_per_mwh=80)], 1, grid=one_bus(10), **sections)


def test_the_share_and_the_cost_are_those_of_the_normal_distribution():
    draws, normal = validate_draws(narrow_tie(), constant(tie=10), 80, workers=1), NormalDist()
    summary = draws.summary
    assert summary["holds_share_low"] < normal.cdf(1) < summary["holds_share_high"]
    # The cost is 500 + 80 · min(z, 1).
    mean = 500 + 80 * (1 - normal.cdf(1) - normal.pdf(1))
    assert summary["cost_mean"] == pytest.approx(mean, abs=3 * 80 / math.sqrt(80))
    assert summary["cost_max"] == pytest.approx(500 + 80 * 0.99)
    peaks_mw = pd.Series([draws.truth(k).power_loads[0].p_mw.values.max() for k in range(80)])
    assert draws.table["holds"].tolist() == (peaks_mw <= 11).tolist()
    (limit,) = draws.limits.itertuples()
    assert (limit.element, limit.limit, limit.earliest_start) == ("grid", "imbalance", stamp("00:00"))
    assert (limit.share_first, limit.worst) == pytest.approx((1 - summary["holds_share"], 10.99 - peaks_mw.max()))
    demand = draws.fans[draws.fans["series"] == "power_demand_mw"]
    assert (demand["stated"] == 10).all()
    assert demand["max"].max() == pytest.approx(peaks_mw.max())


def test_random_trips_are_survived_as_the_exponential_distribution_says():
    trips = [{"kind": "trip", "unit": "gen", "mean_time_between": "2h"}]
    draws = validate_draws(scenario([generator()], 1, grid=one_bus(5), events=trips), constant(gen=5), 50, workers=1)
    assert draws.summary["holds_share_low"] < math.exp(-1 / 2) < draws.summary["holds_share_high"]
    broken = draws.table.dropna(subset="first_start")
    lost_h = (stamp("01:00") - broken["first_start"]).dt.total_seconds() / 3600
    assert broken["imbalance_mwh"].tolist() == pytest.approx((5 * lost_h).tolist())
    again = cogenloop.validate(draws.truth(broken.index[0]), constant(gen=5))
    assert again.verdict.episodes["start"].min() == broken["first_start"].iloc[0]


@pytest.mark.parametrize(("successes", "trials"), [(0, 1), (0, 40), (17, 40), (40, 40)])
def test_the_interval_is_wilsons(successes, trials):
    assert wilson_interval(successes, trials) == pytest.approx(
        binomtest(successes, trials).proportion_ci(0.95, "wilson")
    )


def test_a_cluster_gives_the_same_and_the_folder_opens_whole(tmp_path):
    from distributed import LocalCluster

    here = validate_draws(narrow_tie(), constant(tie=10), 10, workers=1)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", **loopback) as cluster:
        validate_draws(narrow_tie(), constant(tie=10), 10, scheduler=cluster.scheduler_address, out=tmp_path)
    there = cogenloop.open_result(tmp_path)
    assert there.summary == here.summary
    assert 0 < there.summary["holds_share"] < 1
    for name in ("table", "limits", "fans"):
        pd.testing.assert_frame_equal(getattr(there, name), getattr(here, name), check_dtype=False)


def test_without_anything_random_there_is_a_warning_and_no_interval():
    with pytest.warns(cogenloop.CogenloopWarning, match="all draws are the same"):
        draws = validate_draws(narrow_tie(uncertainty={}), constant(tie=10), 30)
    assert [draws.summary[key] for key in ("draws", "holds_share_low", "holds_share_high")] == [30, 1, 1]


def test_a_draw_that_fails_counts_in_no_figure_and_the_others_are_kept(monkeypatch, tmp_path):
    execute = verb.execute_draw
    monkeypatch.setattr(verb, "execute_draw", lambda draw: {"status": "lost"} if draw.number == 1 else execute(draw))
    with pytest.raises(cogenloop.RunError, match="1 of 3 draws failed; in one of them, lost"):
        validate_draws(narrow_tie(), constant(tie=10), 3, workers=1, out=tmp_path)
    kept = cogenloop.open_result(tmp_path)
    assert (kept.summary["draws"], kept.table["status"].tolist()) == (2, ["complete", "lost", "complete"])


def test_the_exit_status_says_whether_enough_draws_hold(command, tmp_path):
    (tmp_path / "town.yaml").write_text(YAML)
    (tmp_path / "plan.csv").write_text(f"time,=tie.p_mw\n{START},10\n")
    arguments = "validate", "town.yaml", "plan.csv", "--out", "out"
    status, printed = command(*arguments, "--draws", "8", "--workers", "1")
    share = json.loads((tmp_path / "out/summary.json").read_text())["holds_share"]
    assert (status, f"holds in {8 * share:.0f} of 8 draws" in printed) == (1, True)
    assert command(*arguments, "--draws", "8", "--workers", "1", "--min-share", str(share))[0] == 0
    assert command("report", "out")[0] == 0
    for wrong in (["--draws", "0"], ["--workers", "2"], ["--draws", "2", "--repair"]):
        assert command(*arguments, *wrong)[0] == 2
