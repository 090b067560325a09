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
    amount: str = ""


@dataclass(frozen=True)
class Moments:
    """States of a figure between which a slider chooses."""

    choices: Sequence[Spec]
    """Each has a `label`, its time `x`, the `range` of the time axis, and by their numbers the changed `traces`."""
    first: int
    """The one that the figure shows as it is."""


@dataclass(frozen=True)
class Section:
    """A heading with what follows it, in this order. All text is plain: none of it is read as HTML."""

    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    """Its index is shown unless it is just the unnamed row numbers."""
    figure: Spec | None = None
    """Its time axes are linked to the others on the page."""
    cards: Sequence[Card] = ()
    beside: bool = False
    """Whether the figure goes beside the table, where there is room."""
    is_blank: bool = False
    """Whether the figure has nothing in it, so that the page does without the section."""
    moments: Moments | None = None

    @property
    def flag(self) -> str:
        """What the folded section says of itself."""
        names = {trace.get("name") for trace in self.figure["data"]} if self.figure else set()
        return "episodes marked" if names & {"episode", "rejected", "rejected start or stop"} else ""


def render(
    title: str,
    lead: Sequence[str],
    sections: Sequence[Section | None],
    *,
    good: bool | None = None,
    facts: Mapping[str, str] = {},
    cards: Sequence[Card] = (),
    colours: Mapping[str, str] = {},
    footer: str = "",
) -> str:
    """The page. Its first screen has the `lead`, the `facts`, the `cards` and the first section; the others are folded.

    The first sentence of the lead is the verdict, which is `good` news, bad or neither. Names that have `colours` get a
    swatch in cards and tables.
    """
    picture, *details = sections or [None]
    has_figures = any(section and section.figure is not None for section in sections)
    plotly_js = (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8") if has_figures else ""
    story = {"title": title, "lead": lead, "good": good, "facts": facts, "cards": cards, "picture": picture}
    rest = {"details": list(filter(None, details)), "colours": colours, "footer": footer}
    return _templates().get_template("page.html.j2").render(**story, **rest, plotly_js=plotly_js)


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


def _figure_json(section: Section) -> str:
    assert section.figure is not None
    spec = section.figure | {"layout": section.figure["layout"] | {"template": TEMPLATE}}
    spec |= {"moments": section.moments.choices} if section.moments else {}
    # Without a "<", no name can end the script element that holds the data.
    return json.dumps(spec, default=_typed_array, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _typed_array(values: np.ndarray) -> Spec:
    """Numbers in Plotly's binary form. Single precision is finer than any screen, at half the size."""
    shape = {"shape": ",".join(map(str, values.shape))} if values.ndim > 1 else {}
    return {"dtype": "f4", "bdata": base64.b64encode(values.astype("<f4").tobytes()).decode(), **shape}
