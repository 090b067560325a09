"""Tables as CSV text that a spreadsheet cannot mistake for formulas, and back."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

# Apostrophes that a name starts with count too, so that escaping can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NUMBER = re.compile(r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?")

EXACT_FLOATS = {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0.")) else {}
"""For `read_csv`. Later versions of pandas lose no digit anyway, and deprecate the option."""


def to_csv(frame: pd.DataFrame, *, header: bool = True) -> str:
    """A named index becomes the first column; time stamps are ISO with their offset; floats lose no digit."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    for name, dtype in frame.dtypes.items():
        if pd.api.types.is_datetime64_any_dtype(dtype):
            frame[name] = [stamp.isoformat() for stamp in frame[name]]
    return str(_map_text(frame, _escape).to_csv(index=False, header=header, lineterminator="\r\n"))


def from_csv(path: Path, *, text: Iterable[str] = (), times: Iterable[str] = (), zone: str = "UTC") -> pd.DataFrame:
    """What `to_csv` wrote. The columns in `text` stay text even where they look like numbers."""
    types = dict.fromkeys(text, str)
    frame = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""], **EXACT_FLOATS)
    for name in times:
        frame[name] = pd.to_datetime(frame[name], format="ISO8601", utc=True).dt.tz_convert(zone).dt.as_unit("ns")
    return _map_text(frame, _unescape)


def _escape(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def _unescape(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell) else cell


def _map_text(frame: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    for name, dtype in frame.dtypes.items():
        if dtype.kind == "O" and len(frame):
            frame[name] = frame[name].map(change)
    return frame.rename(columns=change)
