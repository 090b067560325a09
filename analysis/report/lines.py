"""Plain line charts in panels, for the pages that are not about runs."""

from collections.abc import Mapping
from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

_STYLES = (("#0072B2", "solid"), ("#D55E00", "solid"), ("#009E73", "dot"))
_PANEL_PX = 210


def stacked(units: Mapping[str, str]) -> go.Figure:
    """Panels above one another, by title, each with the unit of its axis."""
    titles = [escape(title, quote=False) for title in units]
    height_px = _PANEL_PX * len(units) + 110
    figure = make_subplots(len(units), 1, shared_xaxes=True, subplot_titles=titles, vertical_spacing=50 / height_px)
    for row, unit in enumerate(units.values(), start=1):
        figure.update_yaxes(title_text=unit, row=row)
    legend = {"orientation": "h", "y": 1 + 30 / (height_px - 110), "yanchor": "bottom"}
    margin = {"t": 65, "b": 45, "l": 70, "r": 20}
    return figure.update_annotations(font_size=13).update_layout(height=height_px, legend=legend, margin=margin)


def add_lines(figure: go.Figure, row: int, lines: Mapping[str, pd.Series], **look: object) -> None:
    for (name, series), (colour, dash) in zip(lines.items(), _STYLES, strict=False):
        naming = {"name": name, "legendgroup": name, "showlegend": row == 1}
        figure.add_scatter(
            x=series.index, y=series.tolist(), line={"color": colour, "dash": dash}, row=row, col=1, **naming, **look
        )


def add_steps(figure: go.Figure, row: int, lines: Mapping[str, pd.Series]) -> None:
    """Values that hold from their stamps on, at the local time of those."""
    local = {name: series.tz_localize(None) for name, series in lines.items()}
    add_lines(figure, row, local, mode="lines", line_shape="hv")
    zone = next(iter(lines.values())).index.tz
    figure.update_xaxes(type="date").update_xaxes(title_text=None).update_xaxes(title_text=f"time ({zone})", row=row)
