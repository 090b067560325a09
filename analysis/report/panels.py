"""Figures of small panels. Plotly's own `make_subplots` and validation would take seconds for a report."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

from cogenloop.analysis.report.style import TEMPLATE, Spec

_GAP_PX = 18
_TITLE_PX = 26
_AXIS_PX = 58
_TICKS_PX = 26
_LEGEND_PX = 30
_COLUMN_GAP = 0.02


class Panels:
    """A grid in which each row shares a y axis and each column an x axis; the x axes zoom together.

    The height is one for all rows, or one for each. `headings` go above the rows whose numbers they have; each
    begins a group of rows, beneath which the x axis is repeated.
    """

    def __init__(
        self,
        rows: Sequence[Spec],
        columns: Sequence[str],
        x_axis: Spec,
        row_px: int | Sequence[int] = 130,
        headings: Mapping[int, str] = {},
    ) -> None:
        self._rows, self._columns, self._x_axis = rows, columns, x_axis
        self._heights_px = [row_px] * len(rows) if isinstance(row_px, int) else row_px
        self._headings = {row: text for row, text in headings.items() if text}
        self._breaks = sorted(self._headings)[1:]
        self._traces: list[Spec] = []
        self._in_legend: set[str] = set()

    def add(self, row: int, column: int, trace: Spec, *, legend: bool = False) -> None:
        """Traces of one name share one entry of the legend."""
        entry = {"legendgroup": trace["name"]} if legend else {}
        shown = legend and trace["name"] not in self._in_legend
        self._in_legend.update(entry.values())
        self._traces.append({"type": "scatter", **trace, **entry, "showlegend": shown, **self._axes(row, column)})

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
        top_px = plot_px
        for row, (axis, height_px) in enumerate(zip(self._rows, self._heights_px, strict=True)):
            if row in self._headings:
                top_px -= self._above_px(row)
                layout["annotations"].append(heading(self._headings[row], 0.0, top_px / plot_px))
            domain = [(top_px - height_px) / plot_px, top_px / plot_px]
            top_px -= height_px + _GAP_PX
            layout[f"yaxis{suffix(row)}"] = {"hoverformat": ",.5~r", "nticks": 6, **axis, "domain": domain}
        # Plotly draws only the panels that have a trace.
        used = [{"xaxis": trace["xaxis"], "yaxis": trace["yaxis"]} for trace in self._traces]
        cells = [self._axes(row, column) for row in range(rows) for column in range(columns)]
        blanks = [
            {"type": "scatter", "x": [], "y": [], "showlegend": False, **cell} for cell in cells if cell not in used
        ]
        return {"data": self._traces + blanks, "layout": layout}

    def _axes(self, row: int, column: int) -> Spec:
        return on_axes(bisect_right(self._breaks, row) * len(self._columns) + column, row)

    def _above_px(self, row: int) -> int:
        return _TITLE_PX + (_TICKS_PX if row in self._breaks else 0)


def frame(plot_px: int, *, legend: bool, titles: bool = True) -> Spec:
    """The layout around the panels."""
    top_px = 8 + (_TITLE_PX if titles else 0) + (_LEGEND_PX if legend else 0)
    legend_y = 1 + (top_px - 4) / plot_px
    return {
        "template": TEMPLATE,
        "height": top_px + plot_px + _AXIS_PX,
        "margin": {"l": 84, "r": 28, "t": top_px, "b": _AXIS_PX},
        "showlegend": legend,
        "legend": {"orientation": "h", "traceorder": "normal", "x": 0, "y": legend_y, "yanchor": "top"},
        "hovermode": "x unified",
        "annotations": [],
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
