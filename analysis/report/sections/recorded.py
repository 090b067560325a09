"""The values that users' controllers put on record."""

import pyarrow.parquet as pq

from cogenloop.analysis.report.page import Section
from cogenloop.analysis.report.sections.run_set import RunSet
from cogenloop.analysis.report.style import label
from cogenloop.analysis.storage.record import RunRecord
from cogenloop.analysis.storage.tables import TIMESERIES

_PREFIX = "controller."
_MOST_ROWS = 16


def recorded(run_set: RunSet) -> Section | None:
    if any(owner == _PREFIX for owner, _ in run_set.scenario.parts()):
        return None  # The columns are those of an element with that name.
    columns = list(dict.fromkeys(key for run in run_set for key in _columns(run.result) if key.startswith(_PREFIX)))
    frames = [(run, run.result.select(columns[:_MOST_ROWS]).dropna(axis=1, how="all")) for run in run_set.begun]
    if not (shown := [key for key in columns if any(key in frame for _, frame in frames)]):
        return None
    # Nothing says what is small in a user's own quantity.
    rows = [{"title": {"text": label(key.removeprefix(_PREFIX))}, "exponentformat": "e"} for key in shown]
    panels = run_set.overlaid(rows, 130, exact=True)
    for run, frame in frames:
        for key, series in frame.items():
            for curve in run.overlay(series, alone=len(run_set) == 1):
                panels.add(shown.index(key), 0, curve, legend=len(run_set) > 1)
    text = "What the controller passed to observation.record." + run_set.on_overlays()
    if len(shown) < len(columns):
        text += f" Shown are {len(shown)} of {len(columns)} series; the time series has them all."
    return Section("The controller's own values", text, figure=panels.figure())


def _columns(result: RunRecord) -> list[str]:
    """Without reading the rows, which may not fit in memory."""
    return list(pq.read_schema(result.folder / TIMESERIES).names if result.folder else result.timeseries)
