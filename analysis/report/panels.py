"""Figures of small panels. Plotly's own `make_subplots` and validation would take seconds for a report."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from cogenloop.analysis.report.style import INK, TEMPLATE, Spec

NOISE = 5e-5
"""In any of the plant's units, less than this is rounding."""

_GAP_PX = 18
_TITLE_PX = 26
_AXIS_PX = 60
_TICKS_PX = 26
_LEGEND_PX = 30
_COLUMN_GAP = 0.02
_MOST_NAMED_EVENTS = 4
_LEAST_SPAN = 0.01


class Panels:
    """A grid in which each row shares a y axis and each column an x axis; the x axes zoom together.

    The height is one for all rows, or one for each. `headings` go above the rows whose numbers they have; each
    begins a group of rows, beneath which the x axis is repeated if it `repeats_x`. `events` are texts by their place
    on the x axis. Rounding noise is drawn as none, unless the values are `exact`.
    """

    def __init__(
        self,
        rows: Sequence[Spec],
        columns: Sequence[str],
        x_axis: Spec,
        row_px: int | Sequence[int] = 130,
        headings: Mapping[int, str] = {},
        events: Mapping[str, str] = {},
        *,
        repeats_x: bool = True,
        exact: bool = False,
    ) -> None:
        self._rows, self._columns, self._x_axis = rows, columns, x_axis
        self._heights_px = [row_px] * len(rows) if isinstance(row_px, int) else row_px
        self._headings = {row: text for row, text in headings.items() if text}
        self._breaks = sorted(self._headings)[1:] if repeats_x else []
        self._events, self._exact = events, exact
        self._traces: list[Spec] = []
        self._in_legend: set[str] = set()

    def add(self, row: int, column: int, trace: Spec, *, legend: bool = False) -> None:
        """Traces of one name share one entry of the legend."""
        entry = {"legendgroup": trace["name"]} if legend else {}
        shown = legend and trace["name"] not in self._in_legend
        self._in_legend.update(entry.values())
        if isinstance(y := trace.get("y"), np.ndarray) and not self._exact:
            trace = trace | {"y": without_noise(y)}
        self._traces.append({"type": "scatter", **trace, **entry, "showlegend": shown, **self._axes(row, column)})

    def mark(self, row: int, column: int, marks: Sequence[Spec]) -> None:
        for trace in marks:
            self.add(row, column, trace, legend="textposition" not in trace)

    def figure(self) -> Spec:
        rows, columns = len(self._rows), len(self._columns)
        plot_px = sum(self._heights_px) + (rows - 1) * _GAP_PX + sum(map(self._above_px, self._headings))
        layout = frame(plot_px, legend=bool(self._in_legend), titles=any(self._columns))
        for column, title in enumerate(self._columns):
            domain = column_domain(column, columns)
            for group, end in enumerate([*self._breaks, rows]):
                number = group * columns + column
                place = {"domain": domain, "anchor": f"y{suffix(end - 1)}", **({"matches": "x"} if number else {})}
                layout[f"xaxis{suffix(number)}"] = self._x_axis | place | ({"title": {}} if end < rows else {})
            layout["annotations"] += [heading(title, domain[0], 1.0)] if title else []
            self._add_events(layout, f"x{suffix(column)}")
        top_px = plot_px
        for row, (axis, height_px) in enumerate(zip(self._rows, self._heights_px, strict=True)):
            if row in self._headings:
                top_px -= self._above_px(row)
                layout["annotations"].append(heading(self._headings[row], 0.0, top_px / plot_px))
            domain = [(top_px - height_px) / plot_px, top_px / plot_px]
            top_px -= height_px + _GAP_PX
            own = {**self._reach(row), **axis, "domain": domain}
            layout[f"yaxis{suffix(row)}"] = {"hoverformat": ",.5~r", "nticks": 6, **own}
        # Plotly draws only the panels that have a trace.
        used = [{"xaxis": trace["xaxis"], "yaxis": trace["yaxis"]} for trace in self._traces]
        cells = [self._axes(row, column) for row in range(rows) for column in range(columns)]
        blanks = [
            {"type": "scatter", "x": [], "y": [], "showlegend": False, **cell} for cell in cells if cell not in used
        ]
        return {"data": self._traces + blanks, "layout": layout}

    def _reach(self, row: int) -> Spec:
        """Room for the words on a mark, and enough span that the last digits of a steady value do not show."""
        traces = [trace for trace in self._traces if trace["yaxis"] == f"y{suffix(row)}"]
        arrays = [y for trace in traces if isinstance(y := trace.get("y"), np.ndarray)]
        values = np.concatenate([np.zeros(0), *arrays])
        if not len(values := values[np.isfinite(values)]):
            return {}
        low, high = float(values.min()), float(values.max())
        reach = []
        if high - low < (least := _LEAST_SPAN * max(abs(high), not self._exact)):
            reach = [low - least if low else 0.0, high + least]
        for trace in traces:
            if "textposition" in trace and np.isfinite(value := float(trace["y"][0])):
                room = (high - low) * 22 / self._heights_px[row]
                reach.append(value + room if trace["textposition"].startswith("top") else value - room)
        return {"autorangeoptions": {"include": reach}} if reach else {}

    def _add_events(self, layout: Spec, x_ref: str) -> None:
        """A line through all rows for each. A few are named; of many, a name shows under the pointer."""
        first, last = self._x_axis.get("range", ("", ""))
        events = {x: text for x, text in self._events.items() if first <= x <= last}
        is_named = len(events) <= _MOST_NAMED_EVENTS and len(self._columns) == 1
        for number, (x, text) in enumerate(events.items()):
            layout["shapes"].append(upright(x, x_ref, "event", 1 if is_named else 0.35))
            place = {"x": x, "xref": x_ref, "y": 1, "yref": "paper", "yanchor": "top", "showarrow": False}
            words: Spec = {"text": "▾", "hovertext": text, "yshift": 7}
            if is_named:
                # An event's beginning is named to its left and its end to its right, so that what it did stays in view.
                start, at, end = map(datetime.fromisoformat, (first, x, last))
                is_left = (at - start) / (end - start) > (0.75 if number % 2 else 0.2)
                down_px = 17 * number + _TITLE_PX * (0 in self._headings)
                words = {"text": text, "xanchor": "right" if is_left else "left", "yshift": -down_px}
                words |= {"bgcolor": "rgba(255,255,255,0.8)", "font": {"size": 11}}
            layout["annotations"].append(place | words)

    def _axes(self, row: int, column: int) -> Spec:
        return on_axes(bisect_right(self._breaks, row) * len(self._columns) + column, row)

    def _above_px(self, row: int) -> int:
        return _TITLE_PX + (_TICKS_PX if row in self._breaks else 0)


def without_noise(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) < NOISE, 0.0, values)


def upright(x: str, x_ref: str, name: str, opacity: float = 1) -> Spec:
    """A dotted line through all rows."""
    place = {"x0": x, "x1": x, "xref": x_ref, "y0": 0, "y1": 1, "yref": "paper"}
    return {
        "type": "line",
        "name": name,
        **place,
        "opacity": opacity,
        "line": {"color": INK, "width": 1, "dash": "dot"},
    }


def frame(plot_px: int, *, legend: bool, titles: bool = True) -> Spec:
    """The layout around the panels."""
    top_px = 8 + (_TITLE_PX if titles else 0) + (_LEGEND_PX if legend else 0)
    legend_y = 1 + (4 + _TITLE_PX * titles) / plot_px
    return {
        "template": TEMPLATE,
        "height": top_px + plot_px + _AXIS_PX,
        "margin": {"l": 84, "r": 28, "t": top_px, "b": _AXIS_PX},
        "showlegend": legend,
        "legend": {"orientation": "h", "traceorder": "normal", "x": 0, "y": legend_y, "yanchor": "bottom"},
        "hovermode": "x unified",
        "annotations": [],
        "shapes": [],
    }


def column_domain(column: int, columns: int) -> list[float]:
    width = (1 + _COLUMN_GAP) / columns
    return [column * width, min(1.0, (column + 1) * width - _COLUMN_GAP)]


def heading(text: str, x: float, y: float) -> Spec:
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
    return {"text": text, "showarrow": False, "font": {"size": 13}, **place}


def on_axes(x: int, y: int) -> Spec:
    return {"xaxis": f"x{suffix(x)}", "yaxis": f"y{suffix(y)}"}


def suffix(index: int) -> str:
    """Plotly calls its axes x, x2, x3 and so on."""
    return str(index + 1) if index else ""


def axis(quantity: str, unit: str, **options: object) -> Spec:
    return {"title": {"text": f"{quantity}<br>({unit})"}, **options}


def line(name: str, colour: str, coordinates: Spec, width: float = 1.5, **style: object) -> Spec:
    """A stepped line, unless `shape` says otherwise."""
    return {
        "name": name,
        "mode": "lines",
        "line": {"color": colour, "width": width, "shape": "hv", **style},
    } | coordinates
