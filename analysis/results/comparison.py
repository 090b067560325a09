"""Several controllers on the same plant, side by side."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cogenloop.analysis.results import result as runs
from cogenloop.analysis.results.result import RUN_FILES, Result
from cogenloop.analysis.storage.cells import from_csv
from cogenloop.analysis.storage.folders import (
    MANIFEST,
    REPORT,
    SUMMARY,
    read_manifest,
    reading,
    safe_name,
    write_csv,
    write_text,
)
from cogenloop.analysis.storage.reserving import reserving
from cogenloop.analysis.storage.storing import storing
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
        with reserving_comparison(Path(folder), list(self)):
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


def begin_comparison(folder: Path, names: Sequence[str]) -> None:
    """From here on the folder opens with those of these runs that have begun, each in a folder of its own."""
    with storing(folder, "comparison", read_manifest, folders=[safe_name(name) for name in names]):
        pass


def write_comparison(results: Sequence[Result], folder: Path) -> None:
    """Write summary.csv and report.html, and the folder of any result that is not stored there yet."""
    from cogenloop.analysis.report.runs import report

    homes = {safe_name(result.name): result for result in results}
    with storing(folder, "comparison", lambda draft: from_csv(draft / _TABLE), folders=list(homes)) as draft:
        for home, result in homes.items():
            if result.folder != (folder / home).resolve():
                with storing(draft / home, "run", runs.read) as inner:
                    runs.write_run(result, inner)
        write_text(draft / REPORT, report(results))
        write_csv(draft / _TABLE, Comparison(results).summary)


def read(folder: Path) -> Comparison:
    found = {
        path.parent.name: path.parent for path in sorted(folder.glob(f"[!.]*/{SUMMARY}")) if holds_run(path.parent)
    }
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
