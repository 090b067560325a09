"""Which character separates the cells of a text file."""

import re

# A comma comes last because it also stands inside numbers and titles.
_DELIMITERS = "\t;|,"
_SNIFFED_LINES = 200
_ENCLOSED = re.compile(r'"[^"]*"|\[[^\[\]]*\]|\{[^{}]*\}')
_VALUE = re.compile(r"\s*[-+−]?\d[\d .,:/'TZ+-]*")


def sniff_delimiter(text: str) -> str:
    """The one that sets numbers and stamps free below a header; failing that, the first that most lines hold."""
    lines = [line.strip() for line in text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES]]
    lines = [_ENCLOSED.sub(_stand_in, line) for line in lines if line and not line.startswith("#")]
    holding = {delimiter: [line for line in lines if delimiter in line] for delimiter in _DELIMITERS}
    most = max(map(len, holding.values()))
    freed = {delimiter: _freed(own, delimiter) if len(own) >= 0.3 * most else 0 for delimiter, own in holding.items()}
    if any(freed.values()):
        return max(freed, key=freed.__getitem__)
    return next(delimiter for delimiter, own in holding.items() if len(own) >= 0.6 * most)


def _stand_in(enclosed: re.Match[str]) -> str:
    return "0" if enclosed[0][0] == '"' and _VALUE.fullmatch(enclosed[0][1:-1]) else "x"


def _freed(lines: list[str], delimiter: str) -> int:
    """How many cells become values. A header has fewer than a row, so equal counts show that it was not split."""
    counts = [sum(bool(_VALUE.fullmatch(cell)) for cell in line.split(delimiter)) for line in lines]
    return sum(counts) if len(set(counts)) > 1 else 0
