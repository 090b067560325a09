"""Colours, and the look that all figures share."""

import html
from collections.abc import Sequence
from itertools import chain, cycle
from typing import Any

Spec = dict[str, Any]
"""A Plotly figure, or a part of one, as plain data."""

INK = "#1f2933"
MUTED = "#616e7c"
FAINT = "#c3cad3"
ALARM = "#b3132b"
LINE = "#0072b2"
"""Of a series that belongs to no controller."""
BACKDROP = "#f6f8fa"

# From the colour-blind-safe schemes of Okabe and Ito, and of Paul Tol. Red is kept for limits.
_BUILT_IN = {
    "async": "#0072b2",
    "sync-slow": "#e69f00",
    "sync-fast": "#cc79a7",
    "resolved": "#009e73",
    "heating-curve": "#332288",
    "variable-flow": "#56b4e9",
    "single-bus": "#d55e00",
}
_PALETTE = (*_BUILT_IN.values(), "#999933", "#882255", "#44aa99", "#000000")
_LONGEST_LABEL = 28

_AXIS = {
    "gridcolor": "#e4e8ed",
    "zerolinecolor": FAINT,
    "automargin": True,
    "exponentformat": "none",
    "separatethousands": True,
    "tickfont": {"size": 11, "color": MUTED},
    "title": {"font": {"size": 12}, "standoff": 8},
}
TEMPLATE: Spec = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "colorway": list(_PALETTE),
        "paper_bgcolor": "white",
        "plot_bgcolor": BACKDROP,
        "margin": {"l": 70, "r": 20, "t": 50, "b": 50},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def colours(names: Sequence[str]) -> dict[str, str]:
    """A colour for each controller. The built-in ones have theirs in every report."""
    taken = {_BUILT_IN[name] for name in names if name in _BUILT_IN}
    free = chain((colour for colour in _PALETTE if colour not in taken), cycle(_PALETTE))
    return {name: _BUILT_IN.get(name) or next(free) for name in names}


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def as_text(name: object) -> str:
    """A user's name, such that Plotly reads no tag, template or formula in it."""
    return html.escape(str(name), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def label(name: str) -> str:
    """`as_text`, cut in the middle where it would not fit beside an axis."""
    half = _LONGEST_LABEL // 2
    return as_text(name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[1 - half :]}")
