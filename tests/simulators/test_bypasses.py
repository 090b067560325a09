"""A site's bypass, and its own limit of head."""

import numpy as np
import pytest

from cogenloop.scenarios.loader import override
from tests.cases import at_site, episodes, execute, one_pipe, scenario


def system(hours=12, pumps=None, works=None, **east):
    heat = one_pipe(8, 0.1, control="throttle", supply_min_c=80) | {"pumps": pumps}
    spur = {"name": "spur", "from": "east", "to": "town", "length_m": 600, "diameter_m": 0.15, "loss_w_per_m_k": 0.4}
    heat["pipes"].append(spur)
    heat["sites"] = [
        {"name": "works", "node": "plant", "supply_setpoint_c": 95} | (works or {}),
        {"name": "east", "node": "east", "supply_setpoint_c": 80} | east,
    ]
    return scenario([at_site("backup"), at_site("peak", site="east")], hours, heat=heat)


def test_an_idle_main_stays_as_warm_as_the_closed_form_says():
    row = execute(system(keep_warm_kg_per_s=0.5)).timeseries.iloc[-1]
    kept = np.exp(-0.4 * 600 / (4200 * 0.5))
    assert [row["spur.flow_kg_per_s"], row["east.flow_kg_per_s"]] == pytest.approx([-0.5, 0])
    assert row["east.node_supply_c"] == pytest.approx(10 + 85 * kept)
    assert row["works.heat_mw"] == pytest.approx(8 + 0.0042 * 0.5 * 85 * (1 - kept**2))


def test_a_start_sends_no_cold_water_and_dumps_nothing_although_the_return_is_hotter_than_the_supply():
    start = {60: {"peak.heat_mw": 4}}
    assert episodes(execute(system(flow_max_kg_per_s=30), start), "supply_min_c")
    result = execute(system(keep_warm_kg_per_s=0.5, flow_max_kg_per_s=30), start)
    row = result.timeseries.iloc[-1]
    assert result.episodes.empty
    assert row["spur.flow_kg_per_s"] == pytest.approx(row["east.flow_kg_per_s"])
    assert row["east.flow_kg_per_s"] * 0.0042 * (80 - row["east.return_c"]) == pytest.approx(4, rel=1e-3)


def test_the_bypass_opens_as_the_pump_stops():
    result = execute(system(keep_warm_kg_per_s=0.5), {0: {"peak.heat_mw": 4}, 360: {"peak.heat_mw": 0}})
    assert result.timeseries["spur.flow_kg_per_s"].iloc[24] == pytest.approx(-0.5)


def test_a_solvers_rounding_of_zero_starts_no_pump():
    # After an hour of running, heat still waits in the header.
    rows = [
        execute(system(4, keep_warm_kg_per_s=0.5), {120: {"peak.heat_mw": 4}, 180: {"peak.heat_mw": off_mw}}).timeseries
        for off_mw in (0, 1e-14)
    ]
    assert [row["east.flow_kg_per_s"].iloc[12:].max() for row in rows] == [0, 0]


def test_heat_beyond_the_pump_is_still_dumped():
    row = execute(system(keep_warm_kg_per_s=0.5, flow_max_kg_per_s=20), {60: {"peak.heat_mw": 4}}).timeseries.iloc[-1]
    assert row["dumped_heat_mw"] == pytest.approx(4 - 20 * 0.0042 * (80 - row["east.return_c"]))


def test_a_trickle_of_heat_reaches_the_network_in_the_end():
    result = execute(system(48, keep_warm_kg_per_s=2), {0: {"peak.heat_mw": 0.1}})
    late = result.timeseries.iloc[96:]
    assert result.summary["dumped_heat_mwh"] == 0
    assert late["pipe_heat_change_mwh"].max() < 0.5


@pytest.mark.parametrize(("heat_mw", "short"), [(0, set()), (4, {"east"})])
def test_a_sites_own_limit_of_head_binds_only_while_it_feeds(heat_mw, short):
    result = execute(system(1, {"head_max_kpa": 2000}, head_max_kpa=40 + 30 * heat_mw), {0: {"peak.heat_mw": heat_mw}})
    assert {episode[0] for episode in episodes(result, "head_max_kpa")} == short
    if short:
        assert 150 < result.timeseries["east.head_kpa"].max() <= 160.001  # A mean, and the limit binds by turns.


def test_a_sites_own_limit_of_head_may_be_the_higher_one():
    assert execute(system(1, {"head_max_kpa": 50.1}, {"head_max_kpa": 500})).episodes.empty


@pytest.mark.parametrize(("averaging", "holds"), [("1min", True), ("0s", False)])
def test_a_dip_of_a_second_is_listed_but_averaged_over_a_minute(averaging, holds):
    case = override(
        system(2, flow_max_kg_per_s=30), ["heat.pipes.spur.length_m=1", f"tolerances.averaging={averaging}"]
    )
    result = execute(case, {60: {"peak.heat_mw": 4}})
    assert (bool(episodes(result, "supply_min_c")), result.verdict.holds) == (True, holds)
