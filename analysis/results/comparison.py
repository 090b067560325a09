"""Several controllers on the same plant, side by side."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cogenloop.analysis.results.result import Result, start_over
from cogenloop.analysis.storage.folders import REPORT, declare, safe_name, write_csv, write_text
from cogenloop.domain.errors import Fault, InputError, suggest

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_TABLE = "summary.csv"


class Comparison(Mapping[str, Result]):
    """Results by the names of their controllers."""

    def __init__(self, results: Sequence[Result]) -> None:
        if not results:
            raise InputError(Fault("a comparison needs at least one result"))
        if repeated := [name for name, times in Counter(result.name for result in results).items() if times > 1]:
            raise InputError(*(Fault(f"the controller '{name}' is compared with itself") for name in repeated))
        self._results = {result.name: result for result in results}

    @property
    def summary(self) -> pd.DataFrame:
        """The indicators, with a row for each controller."""
        rows = [
            {key: value for key, value in result.summary.items() if not isinstance(value, dict | list)}
            for result in self.values()
        ]
        return pd.DataFrame(rows).drop(columns="format").set_index("controller")

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures by name."""
        from cogenloop.analysis.report.runs import figures

        return figures(list(self.values()))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write a folder for each controller, the table and the report."""
        write_comparison(list(self.values()), Path(folder))

    def __getitem__(self, name: str) -> Result:
        if name not in self._results:
            raise KeyError(f"no controller is named '{name}'{suggest(str(name), self._results)}")
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self)} on {next(iter(self.values())).scenario.name}>"

    def _repr_html_(self) -> str:
        from cogenloop.analysis.report.runs import brief

        return brief(list(self.values()))


def write_comparison(results: Sequence[Result], folder: Path | None) -> None:
    """Write summary.csv and report.html, and the folder of any result that is not stored there yet."""
    if folder is None:
        return
    from cogenloop.analysis.report.runs import report

    table, page = Comparison(results).summary, report(results)
    names = [safe_name(result.name) for result in results]
    start_over(folder)
    for result, name in zip(results, names, strict=True):
        result.save(folder / name)
    declare(folder, "comparison", (_TABLE, REPORT), folders=names)
    write_csv(folder / _TABLE, table)
    write_text(folder / REPORT, page)
