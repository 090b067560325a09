"""The flow that each site or source sent into the network, and the head that this took."""

from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis
from cogenloop.analysis.report.sections.run_set import MOST_ROWS, RunSet, left_out
from cogenloop.analysis.report.style import label

_HEAD = "head_max_kpa"


def pumps(run_set: RunSet) -> Section | None:
    scenario = run_set.scenario
    if not scenario.heat or not (scenario.heat.pumps or (scenario.sites and scenario.pipes)):
        return None
    short = {name for run in run_set for name in run.episodes.loc[run.episodes["limit"] == _HEAD, "element"]}
    used = [feed for feed in scenario.feeds if run_set.shows(f"{feed.name}.flow_kg_per_s")]
    feeds = sorted(used or scenario.feeds, key=lambda feed: feed.name not in short)[: MOST_ROWS // 2]
    has_heads = scenario.heat.pumps is not None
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
            panels.mark(row, run.column, run.marks([f"{name}.{key}"], [_HEAD]))
    text = f"The water that each pump moved{', and the head that it gave' if has_heads else ''}."
    if any(load.control == "throttle" for load in scenario.heat_loads):
        text += " The cooler the supply, the more water the substations take."
    if short:
        text += " A pump cannot pass its limit, so a red bar gives the head that an episode needed at its worst."
    text += left_out(len(feeds), len(used), "pumps") + run_set.on_bands()
    return Section("Pumps", text, figure=panels.figure(), is_blank=not used)
