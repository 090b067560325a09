"""Which character separates the cells of a text file."""

import re
from statistics import mode

SPACES = "spaces"
"""In place of a delimiter, for columns that any number of spaces set apart."""

# A comma comes last because it also stands inside numbers and titles.
_DELIMITERS = "\t;|,"
_SNIFFED_LINES = 200
_ENCLOSED = re.compile(r'"[^"]*"|\[[^\[\]]*\]|\{[^{}]*\}')
_VALUE = re.compile(r"\s*[-+−]?\d[\d .,:/'TZ+-]*")
_HEADER_LINES = 3
_DATA_LINE = re.compile(r'"?[-+]?\d')
# A unit in brackets belongs to the name before it.
_WORD = re.compile(r'"[^"]*"|(?<!\S)[^\W\d]\S* [\[(][^\[\]()]*[\])]|\S+')
_STAMP_OR_WORD = re.compile(rf"\d[\w./-]{{5,}} \d\d?:\d\d\S*(?: [AP]M\b)?|{_WORD.pattern}")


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


def split_at_spaces(text: str) -> list[list[str]] | None:
    """The cells of each line, if runs of spaces set the columns apart. Titles and remarks stay whole."""
    head = [line.strip() for line in text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES]]
    data = {number: _words(line) for number, line in enumerate(head) if _DATA_LINE.match(line)}
    spaced = {n: cells for n, cells in data.items() if len(cells) > 1 and _has_no_delimiter(head[n], cells)}
    if len(spaced) <= len(data) / 2:
        return None
    width = mode(map(len, spaced.values()))
    first = next(number for number, cells in spaced.items() if len(cells) == width)
    joined_width = len(_words(head[first], joins_stamps=True))  # One header may stand over a date and its time of day.
    above = {n: len(_words(head[n].lstrip("# "))) for n in range(first) if re.search(r"[^\W_]", head[n])}
    near = [number for number in above if above[number] > 1][-_HEADER_LINES:]
    own_width = next((above[number] for number in reversed(near) if above[number] in (width, joined_width)), None)
    headers = [number for number in near if above[number] == own_width]
    has_commas = any("," in head[number] for number in spaced)
    if has_commas and (not headers or "," in head[max(above)]):
        return None
    if not headers and not all(map(_VALUE.fullmatch, spaced[first])):  # One column of names, as `12 High Street`.
        return None
    headers, rows = headers or near[-1:], []
    for number, line in enumerate(map(str.strip, text.split("\n"))):
        if number in headers and all(head[number : headers[-1]]):
            rows.append(_words(line.lstrip("# ")))
        elif number >= first and not line.startswith("#"):
            rows.append(_words(line, joins_stamps=own_width not in (None, width)))
        else:
            rows.append([line])
    return rows


def _words(line: str, joins_stamps: bool = False) -> list[str]:
    return [word.strip('"') for word in (_STAMP_OR_WORD if joins_stamps else _WORD).findall(line)]


def _has_no_delimiter(line: str, cells: list[str]) -> bool:
    """A comma may be a decimal mark."""
    with_comma = (cell for cell in cells if "," in cell)
    return not re.search(r"[\t;|]", line) and all(re.fullmatch(r"[-+−]?[\d.]+,\d+", cell) for cell in with_comma)
