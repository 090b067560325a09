import pytest

from cogenloop.scenarios.loader import load, override
from tests.scenarios.support import HEATING, fault_of

FLOWS = "time,flow,heat\n2026-01-15 00:00,25,2.1\n2026-01-15 01:00,10,4.2\n"
PEAK = "units.peak={kind: boiler, node: street, heat_max_mw: 30}"


def source_flows(scenario, time_s=0):
    return [source.flow_kg_per_s.at(time_s) for source in scenario.sources]


def test_a_source_without_a_flow_gives_the_rest_at_every_time(write):
    overrides = [f"heat.loads.homes.flow_kg_per_s={write('f.csv', FLOWS)}#flow", PEAK, "units.peak.flow_kg_per_s=4"]
    scenario = load(write("s.yaml", HEATING), overrides)
    assert (source_flows(scenario), source_flows(scenario, 3600)) == ([21, 4], [6, 4])


def test_flows_follow_from_peak_demand_and_capacity(write):
    homes = f"heat.loads.homes={{node: street, heat_mw: {write('f.csv', FLOWS)}#heat, scale: 2}}"
    assert "set heat.design_delta_k" in fault_of(load, write("s.yaml", HEATING), [homes])
    scenario = load("s.yaml", [homes, PEAK, "heat.design_delta_k=40"])
    # 8.4 MW / (4200 J/(kg K) × 40 K) = 50 kg/s, shared 10 : 30.
    assert scenario.heat_loads[0].flow_kg_per_s.at(0) == pytest.approx(50)
    assert source_flows(scenario) == pytest.approx([12.5, 37.5])
    assert source_flows(override(scenario, ["heat.design_delta_k=20"])) == pytest.approx([25, 75])


def test_an_imbalance_is_given_with_its_time(write):
    overrides = [f"heat.loads.homes.flow_kg_per_s={write('f.csv', FLOWS)}#flow", "units.boiler.flow_kg_per_s=25"]
    assert "do not balance at 2026-01-15 01:00" in fault_of(load, write("s.yaml", HEATING), overrides)
