"""Figures of trade: prices, and what was traded against what really flowed."""

from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.panels import axis, line
from cogenloop.analysis.report.sections.run_set import MOST_ROWS, RunSet
from cogenloop.analysis.report.style import FAINT, INK, Spec, label
from cogenloop.analysis.report.time_axis import span_edges_s
from cogenloop.domain.units import TieLine

_DASHES = ("solid", "dash", "dot", "dashdot")


def position(run_set: RunSet) -> Section | None:
    ties = [tie for tie in run_set.scenario.units_of(TieLine) if tie.settles][: MOST_ROWS // 2]
    if not ties or not run_set.begun:
        return None
    rows: list[Spec] = []
    traces = []
    for tie in ties:
        keys = [f"{tie.name}.{'position' if tie.day_ahead else 'set_p'}_mw", f"{tie.name}.p_mw"]
        flows_mw = [(run, *(series for _, series in run.read(keys).items())) for run in run_set.begun]
        for run, traded_mw, real_mw in flows_mw:
            curves = [run.reference("position", traded_mw), *run.curves("real flow", real_mw)]
            traces += [(len(rows), run.column, curve) for curve in curves]
        rows.append(axis(label(tie.name), "MW", rangemode="tozero"))
        if any((real_mw - traded_mw).abs().max() > run_set.noise for _, traded_mw, real_mw in flows_mw):
            traces += [(len(rows), run.column, run.area("gap", real - traded)) for run, traded, real in flows_mw]
            rows.append(axis("Gap", "MW"))
    panels = run_set.side_by_side(rows, 150)
    for row, column, trace in traces:
        panels.add(row, column, trace, legend=trace["name"] in ("position", "real flow"))
    text = (
        "The position is what was traded a day ahead, or what the line was set to; buying is positive. "
        "The gap is the real flow less the position, and is settled at the imbalance price."
    )
    is_blank = not any(run_set.shows(f"{tie.name}.{key}_mw") for tie in ties for key in ("p", "position", "set_p"))
    return Section("Position and real flow", text + run_set.on_bands(), figure=panels.figure(), is_blank=is_blank)


def prices(run_set: RunSet) -> Section | None:
    ties = run_set.scenario.units_of(TieLine)[:MOST_ROWS]
    titles = {"marginal_power_per_mwh": "Electricity", "marginal_heat_per_mwh": "Heat"}
    signals = [(run, run.result.select(list(titles)).dropna(axis=1, how="all")) for run in run_set]
    present = {name for _, frame in signals for name in frame} | ({"marginal_power_per_mwh"} if ties else set())
    rows = [name for name in titles if name in present]
    if not rows:
        return None
    panels = run_set.overlaid([axis(titles[name], run_set.per_mwh) for name in rows])
    time_axis = run_set.time_axis
    span_s = time_axis.band_span_s if time_axis.is_thinned else run_set.scenario.time.electric_step_s
    for number, tie in enumerate(ties):
        points = time_axis.held(tie.price_per_mwh.means(span_edges_s(time_axis.end_s, span_s)), span_s)
        style = {"width": 1.0, "dash": _DASHES[number % len(_DASHES)]} if number else {"width": 4.0}
        panels.add(0, 0, line(f"price of {label(tie.name)}", INK if number else FAINT, points, **style), legend=True)
    for run, frame in signals:
        for name in frame:
            panels.add(rows.index(name), 0, run.overlay(frame[name])[-1], legend=True)
    told = ["The price on the tie-lines."] if ties else []
    if has_signals := any(frame.shape[1] for _, frame in signals):
        told += ["In colour, what one more MWh would have cost according to the controller's own model."]
    is_blank = not has_signals and all(tie.price_per_mwh.is_constant for tie in ties)
    return Section("Prices", " ".join(told) + run_set.on_means(), figure=panels.figure(), is_blank=is_blank)
