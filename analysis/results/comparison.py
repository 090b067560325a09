"""Several controllers on the same plant, side by side."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cogenloop.analysis.results import runs
from cogenloop.analysis.results.result import RUN_FILES, Result, start_over
from cogenloop.analysis.storage.folders import (
    MANIFEST,
    REPORT,
    SUMMARY,
    declare,
    read_manifest,
    reading,
    safe_name,
    write_csv,
    write_text,
)
from cogenloop.analysis.storage.reserving import replacing_result, reserving
from cogenloop.analysis.storage.summaries import holds_run
from cogenloop.domain.errors import Fault, InputError, suggest

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_TABLE = "summary.csv"
_FILES = (_TABLE, REPORT)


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


@contextmanager
def reserving_comparison(
    folder: Path | None, names: Sequence[str], run_files: Collection[str] = RUN_FILES, inputs: Collection[Path] = ()
) -> Iterator[None]:
    """Reserve the folder, and in it one for each controller."""
    with ExitStack() as stack:
        if folder:
            stack.enter_context(reserving(folder, _FILES, inputs))
            for name in names:
                stack.enter_context(reserving(folder / safe_name(name), run_files, inputs))
        yield


def begin_comparison(folder: Path, names: Sequence[str], kept: Collection[str]) -> None:
    """Remove the earlier runs but those `kept`, lest a comparison that is killed mix them with its own."""
    with replacing_result(folder, "comparison", _FILES, folders=[]):
        for name in names:
            if name not in kept:
                start_over(folder / safe_name(name))
        declare(folder, "comparison", _FILES, folders=[safe_name(name) for name in names])


def write_comparison(results: Sequence[Result], folder: Path | None) -> None:
    """Write summary.csv and report.html, and the folder of any result that is not stored there yet."""
    if folder is None:
        return
    from cogenloop.analysis.report.runs import report

    table, text = Comparison(results).summary, report(results)
    homes = {result.name: folder / safe_name(result.name) for result in results}
    stored = [result.name for result in results if result.folder == homes[result.name].resolve()]
    with reserving_comparison(folder, list(homes)):
        begin_comparison(folder, list(homes), stored)
        for result in results:
            result.save(homes[result.name])
        write_text(folder / REPORT, text)
        write_csv(folder / _TABLE, table)


def read(folder: Path) -> Comparison:
    found = {path.parent.name: path.parent for path in sorted(folder.glob(f"*/{SUMMARY}")) if holds_run(path.parent)}
    with reading(folder / MANIFEST):
        # The first release listed the folders only at the end.
        names = [str(name) for name in read_manifest(folder).get("folders", found)]
    if not (folder / _TABLE).exists():
        names = [name for name in names if name in found]
    if missing := [name for name in names if name not in found]:
        raise InputError(*(Fault(f"the result of '{name}' is missing", str(folder)) for name in missing))
    if not names:
        raise InputError(Fault("no result has been written here yet", str(folder)))
    return Comparison([runs.read(found[name]) for name in names])


def page(folder: Path) -> str:
    from cogenloop.analysis.report.runs import report

    return report(list(read(folder).values()))
