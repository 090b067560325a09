import pandas as pd
import pytest

from cogenloop.analysis.judging.wording import LIMITS
from tests.analysis.made_up import record, result_of, town, written


def test_touching_pieces_are_one_episode_with_the_worst_value_but_rejections_stay_apart():
    pieces = [
        ("homes", "supply_min_c", "°C", 600, 900, 70, 69),
        ("homes", "supply_min_c", "°C", 900, 3600, 70, 64),
        ("homes", "supply_min_c", "°C", 3600, 3700.5, 70, 68),
        ("homes", "supply_min_c", "°C", 3710, 3720, 70, 69.9),
        ("chp", "supply_max_c", "°C", 3700.5, 3800, 100, 101),
        ("chp", "hold", "MW", 4500, 5400, 10, 11),
        ("chp", "hold", "MW", 5400, 6300, 10, 12),
    ]
    result = result_of(town(timezone="Europe/Berlin"), episodes=pieces)
    assert result.episodes.drop(columns="start").to_numpy().tolist() == [
        ["homes", "supply_min_c", 3100.5, 70, 64, "°C", True],
        ["chp", "supply_max_c", 99.5, 100, 101, "°C", True],
        ["homes", "supply_min_c", 10, 70, 69.9, "°C", False],
        ["chp", "hold", 900, 10, 11, "MW", True],
        ["chp", "hold", 900, 10, 12, "MW", True],
    ]
    assert result.episodes["start"][0] == pd.Timestamp("2026-01-15 00:10+01:00")
    assert result.summary["rejected_commands"] == 2
    assert len(result.verdict.episodes) == 4


@pytest.mark.parametrize(
    ("limit", "unit", "bound", "worst", "told"),
    [
        ("supply_max_c", "°C", 100, 100.4, None),
        ("supply_max_c", "°C", 100, 100.6, "the supply of it reached 100.6 °C against a limit of 100 °C"),
        ("return_min_c", "°C", 35, 30, "the return of it reached 30 °C against a limit of 35 °C"),
        ("imbalance", "MW", 0, -0.009, None),
        ("imbalance", "MW", 0, -2, "the gap reached 2 MW"),
        ("unserved_heat", "MW", 0, 1.5, "it lacked 1.5 MW"),
        ("limit_mw", "MW", 12, 13, "it carried 13 MW against a limit of 12 MW"),
        ("ramp", "MW", 9, 7, "it gave 7 MW for a command of 9 MW (ramp limit)"),
        ("heat_max_mw", "MW", 20, 21, "it gave 21 MW against a limit of 20 MW"),
        ("head_max_kpa", "kPa", 400, 401, "it needed 401 kPa and has 400 kPa"),
        ("voltage_min_pu", "pu", 0.95, 0.9495, None),
        ("voltage_min_pu", "pu", 0.95, 0.94, "it was at 0.94 pu"),
        ("cooler_mw", "MW", 2, 2.005, None),
        ("cooler_mw", "MW", 2, 5, "it dumped 5 MW against a limit of 2 MW"),
        ("reserve_mw", "MW", 10, 4, "they held 4 MW of the 10 MW asked for"),
        ("no_flow", "MW", 3, 0, "it lost 3 MW"),
        ("p_ramp_mw_per_h", "MW", 1, 2, "it moved by 2 MW where 1 MW are allowed"),
        ("min_up", "on", 1, 0, "1 stop command to it came within the minimum up time"),
        ("min_down", "on", 0, 1, "1 start command to it came within the minimum down time"),
        ("hold", "MW", 10, 10.001, "1 heat command to it came within the hold time"),
    ],
)
def test_an_episode_counts_beyond_its_tolerance_and_is_told(limit, unit, bound, worst, told):
    result = result_of(town(duration="1h"), episodes=[("it", limit, unit, 900, 1800, bound, worst)])
    verdict = result.verdict
    assert verdict.holds == bool(verdict) == result.summary["holds"] == (told is None)
    assert (told or "The schedule holds") in str(verdict)
    assert told is None or "2026-01-15 00:15" in str(verdict)


def test_tolerances_come_from_the_scenario():
    scenario = town(tolerances={"temperature_k": 5})
    verdict = result_of(scenario, episodes=[("chp", "supply_max_c", "°C", 0, 60, 100, 104)]).verdict
    assert verdict.holds
    assert "Tolerances: 5 K and 0.01 MW" in str(verdict)


def test_an_incomplete_run_never_holds():
    scenario = town()
    verdict = written(scenario, record(scenario, cuts_s=[10800])[:1], status="the controller raised").verdict
    assert not verdict.holds
    assert "Only 3 h of 4 h were simulated: the controller raised." in str(verdict)


def test_the_worst_of_several_episodes_is_told_and_every_limit_has_words():
    pieces = [("a", "limit_mw", "MW", 0, 60, 20, 21), ("b", "limit_mw", "MW", 900, 1200, 5, 8)]
    told = "in 2 episodes; in the worst, from 2026-01-15 00:15 for 5 min, b carried 8 MW against a limit of 5 MW"
    assert told in str(result_of(episodes=pieces).verdict)
    for limit in LIMITS:
        assert len(result_of(episodes=[("it", limit, "MW", 0, 60, 1, 2)]).verdict.findings()) == 1


def test_a_piece_within_a_longer_one_does_not_end_the_episode():
    pieces = [("grid", "imbalance", "MW", start_s, end_s, 0, 1) for start_s, end_s in [(0, 900), (60, 120), (900, 960)]]
    assert result_of(episodes=pieces).episodes["length_s"].tolist() == [960]
