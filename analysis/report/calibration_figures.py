"""Pictures of measured against simulated temperatures. `stages` names "before", and after a fit also "after"."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from cogenloop.analysis.report.panels import Panels, frame, line
from cogenloop.analysis.report.style import FAINT, INK, MUTED, Spec, as_text, label, translucent

_COLOURS = {"before": "#e69f00", "after": "#0072b2"}
_MOST_RETURNS, _MOST_LOADS, _MOST_PANELS = 3, 6, 12
_MOST_POINTS = 2000
_MOST_NAMED = 40


def _dots(name: str, colour: str, **coordinates: object) -> Spec:
    marker = {"color": colour, "size": 8, "opacity": 0.8}
    return {"type": "scatter", "mode": "markers", "name": name, "marker": marker, **coordinates}


def _titled(text: str, **options: object) -> Spec:
    return {"title": {"text": text}, "hoverformat": ".2f", **options}


def biases(sensors: pd.DataFrame, stages: Mapping[str, str]) -> Spec:
    ordered = sensors.dropna(subset="bias_k_before").sort_values("bias_k_before")
    places, names = list(range(len(ordered))), [as_text(name) for name in ordered.index]
    data = [
        _dots(words, _COLOURS[stage], x=places, y=ordered[f"bias_k_{stage}"].to_numpy(), text=names, hoverinfo="text+y")
        for stage, words in stages.items()
    ]
    x_axis = _titled("sensors, from the lowest bias to the highest", showticklabels=False, showgrid=False)
    if len(ordered) <= _MOST_NAMED:
        x_axis = {"tickvals": places, "ticktext": [label(name) for name in ordered.index]}
    y_axis = _titled("simulated − measured (K)", rangemode="tozero", zerolinecolor=MUTED)
    layout = {"xaxis": x_axis | {"zeroline": False}, "yaxis": y_axis, "hovermode": "closest"}
    return {"data": data, "layout": frame(280, legend=len(stages) > 1, titles=False) | layout}


def diagonal(readings: pd.DataFrame, stages: Mapping[str, str]) -> Spec:
    compared = readings[readings["compared"]]
    measured_c, names = compared["measured_c"].to_numpy(), [as_text(name) for name in compared["sensor"]]
    span_c = np.array([measured_c.min() - 1, measured_c.max() + 1])
    data = [{"type": "scatter", **line("equal", MUTED, {"x": span_c, "y": span_c}, 1, shape="linear")}]
    for stage, words in stages.items():
        data.append(_dots(words, _COLOURS[stage], x=measured_c, y=compared[f"{stage}_c"].to_numpy(), text=names))
    layout = {"xaxis": _titled("measured (°C)"), "yaxis": _titled("simulated (°C)"), "hovermode": "closest"}
    return {"data": data, "layout": frame(480, legend=True, titles=False) | layout}


def _metered(readings: pd.DataFrame) -> set[str]:
    """The returns of the loads whose exchangers are fitted."""
    return set(readings.dropna(subset="heat_mw")["sensor"].unique()) if "heat_mw" in readings else set()


def against_heat(sensors: pd.DataFrame, readings: pd.DataFrame) -> Spec:
    """The heat is a share of each load's most, so that all have one axis."""
    of_loads, ranked = _metered(readings), sensors.sort_values("whole_rmse_k_after", ascending=False).index
    shown = [name for name in ranked if name in of_loads][:_MOST_LOADS]
    axes = [_titled(f"{label(name.rpartition('.')[0])}<br>return (°C)") for name in shown]
    panels = Panels(axes, [""], _titled("heat (% of the load's most)"), 220)
    for row, name in enumerate(shown):
        own = readings[(readings["sensor"] == name) & readings["compared"]]
        own = own.assign(share=100 * own["heat_mw"] / own["heat_mw"].max())[:: math.ceil(len(own) / _MOST_POINTS)]
        for words, colour, column in (("measured", INK, "measured_c"), ("after the fit", _COLOURS["after"], "after_c")):
            dots = _dots(words, colour, x=own["share"].to_numpy(), y=own[column].to_numpy())
            panels.add(row, 0, dots | {"marker": {"color": colour, "size": 4, "opacity": 0.45}}, legend=True)
    figure = panels.figure()
    figure["layout"]["hovermode"] = "closest"
    return figure


def in_time(sensors: pd.DataFrame, readings: pd.DataFrame, stages: Mapping[str, str]) -> tuple[Spec, Spec]:
    """The temperatures, and their differences."""
    ranked = list(sensors.sort_values("whole_rmse_k_before", ascending=False).index)
    of_loads = _metered(readings)
    returns = [name for name in ranked if name.endswith("return_c") and name not in of_loads][:_MOST_RETURNS]
    shown = [*returns, *(name for name in ranked if not name.endswith("return_c") or name in of_loads)][:_MOST_PANELS]
    # Plotly knows no time zones, so the axis keeps the offset from UTC that the log starts with.
    start = readings["time"].iloc[0]
    local = readings["time"] - start + start.tz_localize(None)
    zone = f"UTC{start.strftime('%z')[:3]}:{start.strftime('%z')[3:5]}".removesuffix("+00:00")
    x_axis = {"type": "date", "title": {"text": f"Time ({zone})"}, "range": [str(local.min()), str(local.max())]}
    temperatures, differences = (
        Panels(
            [_titled("<br>".join([label(x.rpartition(".")[0]), f"{x[-8:-2]} ({unit})"])) for x in shown], [""], x_axis
        )
        for unit in ("°C", "K")
    )
    for row, name in enumerate(shown):
        own = readings.assign(time=local)[readings["sensor"] == name].set_index("time")
        measured_c = own["measured_c"].where(own["compared"])
        temperatures.add(row, 0, _curve("measured", INK, measured_c), legend=True)
        temperatures.add(row, 0, _curve("not compared", FAINT, own["measured_c"].mask(own["compared"])), legend=True)
        for stage, words in stages.items():
            # An exchanger's steady equations give nonsense at a start or stop, which would hide the rest.
            simulated_c = own[f"{stage}_c"].where(own["compared"] | (name not in of_loads))
            temperatures.add(row, 0, _curve(words, _COLOURS[stage], simulated_c), legend=True)
            differences.add(row, 0, _curve(words, _COLOURS[stage], own[f"{stage}_c"] - measured_c), legend=True)
    held_out = local[readings["held_out"]]
    return _shaded(temperatures.figure(), held_out), _shaded(differences.figure(), held_out)


def _curve(name: str, colour: str, series: pd.Series) -> Spec:
    """A long series is drawn by the least and the most of each group of rows."""
    times, values = series.index.to_numpy("datetime64[s]"), series.to_numpy(float)
    if len(values) > _MOST_POINTS:
        firsts = np.arange(0, len(values), math.ceil(2 * len(values) / _MOST_POINTS))
        extremes = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
        times, values = times[firsts].repeat(2), np.column_stack(extremes).ravel()
    steps_s = np.unique(np.diff(times).astype(float))
    x = {"x0": str(times[0]), "dx": steps_s[0] * 1e3} if len(steps_s) == 1 else {"x": times.astype(str).tolist()}
    # A value between two gaps makes no line.
    known = np.pad(~np.isnan(values), 1)
    lone = (known[1:-1] & ~known[:-2] & ~known[2:]).any()
    marks = {"mode": "lines+markers", "marker": {"size": 3}} if lone else {}
    return line(name, colour, x | {"y": values}, 1.3) | marks


def _shaded(figure: Spec, times: pd.Series) -> Spec:
    if len(times):
        place = {"x0": str(times.min()), "x1": str(times.max()), "y0": 0, "y1": 1, "xref": "x", "yref": "paper"}
        look = {"fillcolor": translucent(MUTED, 0.1), "line": {"width": 0}}
        figure["layout"]["shapes"] = [{"type": "rect", **place, **look}]
    return figure
