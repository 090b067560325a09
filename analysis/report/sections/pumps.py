"""The flow that each site or source sent into the network, and the head that this took."""

from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis
from cogenloop.analysis.report.sections.run_set import MOST_ROWS, RunSet
from cogenloop.analysis.report.style import label


def pumps(run_set: RunSet) -> Section | None:
    scenario = run_set.scenario
    if not scenario.heat or not (scenario.heat.pumps or (scenario.sites and scenario.pipes)):
        return None
    feeds, has_heads = scenario.feeds[: MOST_ROWS // 2], scenario.heat.pumps is not None
    rows = [(feed.name, "flow", "kg/s", "flow_kg_per_s", feed.flow_max_kg_per_s) for feed in feeds]
    if scenario.heat.pumps:
        rows += [(feed.name, "head", "kPa", "head_kpa", scenario.head_max_kpa(feed)) for feed in feeds]
    titles = [axis(f"{label(name)} {quantity}", unit, rangemode="tozero") for name, quantity, unit, *_ in rows]
    panels = run_set.side_by_side(titles, 115)
    for run in run_set:
        series = run.read([f"{name}.{key}" for name, _, _, key, _ in rows])
        for row, (name, quantity, _, key, limit) in enumerate(rows):
            for curve in run.curves(quantity, series[f"{name}.{key}"]):
                panels.add(row, run.column, curve)
            if limit is not None:
                panels.add(row, run.column, run_set.limit(limit), legend=True)
    text = f"The water that each pump moved{', and the head that it gave' if has_heads else ''}."
    if any(load.control == "throttle" for load in scenario.heat_loads):
        text += " The cooler the supply, the more water the substations take."
    if len(feeds) < len(scenario.feeds):
        text += f" Shown are the first {len(feeds)} of {len(scenario.feeds)}."
    return Section("Pumps", text + run_set.on_bands(), figure=panels.figure())
