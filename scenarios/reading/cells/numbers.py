"""Numbers as they are written around the world."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from cogenloop.scenarios.reading.cells.rows import Cell

DecimalMark = Literal[".", ","]

STATES = {"on": 1.0, "true": 1.0, "yes": 1.0, "wahr": 1.0, "off": 0.0, "false": 0.0, "no": 0.0, "falsch": 0.0}
"""The words for a unit's state, as people and spreadsheets write them."""

_MISSING = {
    "", "-", "--", "---", "–", "—", "?", "n/a", "n/e", "na", "n.a.", "n.v.", "k.a.", "nan", "null", "none", "missing",
}  # fmt: skip
# Excel's in any language, as #DIV/0!, #N/A and #WERT!; a cell too narrow to show; LibreOffice's; old Windows programs'.
_ERROR_VALUE = re.compile(
    r"#[¡¿]?[^\W\d_][\w/. ]*[!?]|#\w/\w|#nv|#getting_data|#puuttuu|#hiányzik|#yok|#nedostupný|#{3,}"
    r"|(?:err|error|fehler): ?\d{3}|-?1[.,]#(?:inf|ind|qnan)0*",
    re.IGNORECASE,
)
_SIGNS = str.maketrans("−–\u2019", "--'")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{other}' ])\d{{3}}(?:(?P=by)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(cell: Cell, mark: DecimalMark = ".") -> float | None:
    """NaN for a missing value, and None for a cell that is no finite number."""
    if isinstance(cell, str):
        match = _PATTERNS[mark].fullmatch(_plain(cell))
        if not match:
            return math.nan if cell.casefold() in _MISSING or is_error_value(cell) else None
        cell = float((match[0].replace(match["by"], "") if match["by"] else match[0]).replace(",", "."))
    return cell if math.isfinite(cell) else None


def marks_shown(cells: Iterable[Cell]) -> dict[str, str]:
    """An example for each decimal mark that the cells prove; under `?`, one that both marks would read differently."""
    shown: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in shown)):
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(_plain(cell))]
            if fitting:
                shown.setdefault("?" if len(fitting) > 1 else fitting[0], cell)
    return shown


def is_error_value(text: str) -> bool:
    """What a spreadsheet writes where a formula has failed."""
    return bool(_ERROR_VALUE.fullmatch(text))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(pattern.fullmatch(_plain(cell)) for pattern in _PATTERNS.values())


def _plain(text: str) -> str:
    return text if text.isascii() else text.translate(_SIGNS)
