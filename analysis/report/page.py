"""The page that every report uses: one HTML file that needs no network."""

import base64
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cogenloop.analysis.judging.wording import number
from cogenloop.analysis.report.style import TEMPLATE, Spec

if TYPE_CHECKING:
    from jinja2 import Environment
    from plotly.graph_objects import Figure


class Alarm(str):
    """The text of a table cell that should catch the eye."""


class Total(str):
    """The text of a table cell that sums up those above it."""


@dataclass(frozen=True)
class Card:
    """The verdict on one controller."""

    name: str
    state: str
    good: bool
    sentences: Sequence[str]


@dataclass(frozen=True)
class Section:
    """A heading with what follows it, in this order. All text is plain: none of it is read as HTML."""

    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    """Its index is shown unless it is just the unnamed row numbers."""
    figure: "Figure | Spec | None" = None
    """Its time axes are linked to the others on the page."""
    cards: Sequence[Card] = ()
    beside: bool = False
    """Whether the figure goes beside the table, where there is room."""


def render(
    title: str, lead: Sequence[str], sections: Sequence[Section], *, colours: Mapping[str, str] = {}, footer: str = ""
) -> str:
    """The page. The `lead` paragraphs open it; names that have `colours` get a swatch in cards and tables."""
    has_figures = any(section.figure is not None for section in sections)
    plotly_js = (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8") if has_figures else ""
    content = {"title": title, "lead": lead, "sections": sections, "colours": colours, "footer": footer}
    return _templates().get_template("page.html.j2").render(content, plotly_js=plotly_js)


def fragment(lead: Sequence[str], table: pd.DataFrame) -> str:
    """A few sentences and a table, for a notebook."""
    return _templates().get_template("fragment.html.j2").render(lead=lead, table=table)


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    loader = FunctionLoader(lambda name: (files(__package__) / name).read_text(encoding="utf-8"))
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters.update(cells=_cells, figure_json=_figure_json)
    templates.tests["alarm"] = lambda cell: isinstance(cell, Alarm)
    templates.tests["total"] = lambda cell: isinstance(cell, Total)
    return templates


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    """The head and rows as text, and which columns are set to the right because they hold numbers."""
    head, rows = list(table), [[_text(cell) for cell in row] for row in table.itertuples(index=False)]
    if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
        head = [*(name or "" for name in table.index.names), *head]
        keys = table.index if table.index.nlevels > 1 else zip(table.index)
        rows = [[*map(_text, key), *row] for key, row in zip(keys, rows, strict=True)]
    numeric = [[cell[:1] in "0123456789+−–" for cell in column] for column in zip(*rows, strict=True)]
    right = [2 * sum(flags) > len(flags) for flags in numeric] or [False] * len(head)
    return {"head": [str(name) for name in head], "rows": rows, "right": right}


def _text(cell: Any) -> str:
    match cell:
        case str():
            return cell
        case bool() | np.bool_():
            return "yes" if cell else "no"
        case Integral():
            return f"{cell:,}".replace("-", "−")
        case Real():
            return number(float(cell))
    return "–" if cell is None or cell is pd.NaT or cell is pd.NA else str(cell)


def _figure_json(figure: "Figure | Spec") -> str:
    spec = figure if isinstance(figure, dict) else json.loads(figure.to_json())
    spec = {**spec, "layout": {**spec.get("layout", {}), "template": TEMPLATE}}
    # Without a "<", no name can end the script element that holds the data.
    return json.dumps(spec, default=_typed_array, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _typed_array(values: np.ndarray) -> Spec:
    """Numbers in Plotly's binary form. Single precision is finer than any screen, at half the size."""
    shape = {"shape": ",".join(map(str, values.shape))} if values.ndim > 1 else {}
    return {"dtype": "f4", "bdata": base64.b64encode(values.astype("<f4").tobytes()).decode(), **shape}
