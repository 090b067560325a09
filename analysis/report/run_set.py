"""What the figures of a report have in common."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from cogenloop.analysis.report.panels import Panels, line
from cogenloop.analysis.report.style import Spec, colours, label, translucent
from cogenloop.analysis.report.time_axis import Keep, TimeAxis
from cogenloop.analysis.storage.record import RunRecord

MOST_ROWS = 8
"""Of a figure with a row for each unit."""


class RunColumn(NamedTuple):
    """One controller's place in the figures."""

    column: int
    result: RunRecord
    colour: str
    time_axis: TimeAxis

    @property
    def title(self) -> str:
        return f'<span style="color:{self.colour}">■</span> <b>{label(self.result.name)}</b>'

    def read(self, columns: Sequence[str]) -> pd.DataFrame:
        """Columns of the time series; NaN where the run has none."""
        return self.result.select(columns).reindex(columns=list(dict.fromkeys(columns)))

    def steps(self, series: pd.Series, keep: Keep = "both") -> Spec:
        return self.time_axis.steps(series, self.result, keep)

    def line(self, name: str, series: pd.Series, keep: Keep = "both") -> Spec:
        return line(name, self.colour, self.steps(series, keep), 0.8 if self.time_axis.is_thinned else 1.5)

    def area(self, name: str, series: pd.Series, keep: Keep = "both", fill: str = "tozeroy") -> Spec:
        return self.line(name, series, keep) | {"fill": fill, "fillcolor": translucent(self.colour, 0.4)}


class RunSet:
    """The results side by side, on one time axis."""

    def __init__(self, results: Sequence[RunRecord]) -> None:
        self.scenario = results[0].scenario
        self.time_axis = TimeAxis(results)
        self.colours = colours([result.name for result in results])
        self._runs = [
            RunColumn(column, result, self.colours[result.name], self.time_axis)
            for column, result in enumerate(results)
        ]

    def __iter__(self) -> Iterator[RunColumn]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def side_by_side(self, rows: Sequence[Spec], row_px: int = 130) -> Panels:
        """A column for each controller."""
        return Panels(rows, [run.title for run in self], self.time_axis.axis(), row_px)

    def overlaid(self, rows: Sequence[Spec]) -> Panels:
        """One column for all controllers."""
        return Panels(rows, [""], self.time_axis.axis(), 190)

    def most(self, indicator: str) -> float:
        return max(float(run.result.summary.get(indicator) or 0) for run in self)

    def troubled_first(self, elements: Sequence[str], limits: Sequence[str]) -> list[str]:
        """The elements that get a row: all, or if they are too many, those most often beyond such limits."""
        episodes = pd.concat([run.result.episodes[["element", "limit"]] for run in self])
        troubles = episodes.loc[episodes["limit"].isin(limits), "element"].value_counts()
        chosen = sorted(elements, key=lambda name: -troubles.get(name, 0))[:MOST_ROWS]
        return [name for name in elements if name in chosen]


def left_out(shown: int, of: int, what: str) -> str:
    """A sentence to append where a figure has no room for all."""
    return f" Shown are {shown} of {of} {what}, those with the most episodes first." if shown < of else ""
