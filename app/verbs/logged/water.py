"""What drove the water in a log of the plant, which may have the units' meters and few of the network's."""

import numpy as np

from cogenloop.domain.profile import Profile, as_profile
from cogenloop.domain.scenario import Scenario
from cogenloop.verbs.measurements.inputs import Inputs, gather_inputs
from cogenloop.verbs.measurements.logs import AlignedLog
from cogenloop.verbs.measurements.notes import Notes

_LEAST_RISE_K = 5.0


def water_inputs(scenario: Scenario, log: AlignedLog, notes: Notes) -> Inputs:
    """As for `calibrate`, but what the log lacks is assumed and noted, and never refused."""
    columns, assumed = dict(log.columns), []
    for feed in scenario.feeds:
        if (key := f"{feed.name}.supply_c") not in columns:
            columns[key] = (feed.supply_setpoint_c or Profile.constant(feed.start_supply_c)).means(log.edges_s)
            assumed.append(key)
        # A source's own column lacks the heat of the tanks in its stream.
        outputs = [columns[x.output_key] for x in scenario.units_at(feed) if x.output_key in columns]
        if outputs and not (scenario.sites and f"{feed.name}.heat_mw" in columns):
            columns[f"{feed.name}.heat_mw"] = np.sum(outputs, axis=0)
    notes.add("assumed", assumed, "not in the log", "taken from the scenario")
    log = AlignedLog(log.file, log.edges_s, columns)
    if len(scenario.sites) > 1:
        _add_site_flows(scenario, log, notes)
    return gather_inputs(scenario, log, notes, outlasting=True)


def _add_site_flows(scenario: Scenario, log: AlignedLog, notes: Notes) -> None:
    """How the sites share the water follows from their heat, at the return that the loads aim for."""
    assert scenario.heat is not None
    columns, edges_s, loads = log.columns, log.edges_s, scenario.heat_loads
    demands_mw = np.array([load.heat_mw.scaled(load.scale).means(edges_s) for load in loads]).clip(1e-9)
    aims = [x.return_c if (x := scenario.heat.design_point(load)) else load.return_setpoint_c for load in loads]
    aimed_c = np.average([as_profile(aim).means(edges_s) for aim in aims], axis=0, weights=demands_mw)
    others = [site for site in scenario.sites if site is not scenario.balancing_site]
    idle = [key for site in others if not {key := f"{site.name}.heat_mw", f"{site.name}.flow_kg_per_s"} & {*columns}]
    columns |= {key: np.zeros(len(aimed_c)) for key in idle}
    notes.add("assumed", idle, "not in the log, nor is the heat of any unit there", "taken as 0")
    throttled = any(x.control == "throttle" and f"{x.name}.flow_kg_per_s" not in columns for x in loads)
    rest_mw = demands_mw.sum(axis=0) - sum(np.nan_to_num(columns.get(f"{x.name}.heat_mw", 0.0)) for x in others)
    derived = []
    # Where every load has its flow, the balancing site feeds the rest.
    for name in (site.name for site in (scenario.sites if throttled else others)):
        if (key := f"{name}.flow_kg_per_s") not in columns:
            rise_k = (columns[f"{name}.supply_c"] - columns.get(f"{name}.return_c", aimed_c)).clip(_LEAST_RISE_K)
            flow = columns.get(f"{name}.heat_mw", rest_mw).clip(0) / (scenario.heat.water.mw_per_kg_per_s_k * rise_k)
            columns[key] = np.zeros(len(flow)) if np.isnan(flow).all() else flow
            derived.append(key)
    notes.add("derived", derived, "not in the log", "estimated from the site's heat and temperatures")
