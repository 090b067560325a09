"""The parts of a file with a row for each time: its header, its data, and what stands around them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from cogenloop.scenarios.reading.cells.numbers import is_number, parse_number
from cogenloop.scenarios.reading.cells.rows import Cell, Row
from cogenloop.scenarios.reading.cells.sheet import as_text, is_comment, plain_name, with_units
from cogenloop.scenarios.reading.cells.stated_units import STATISTICS, is_unit
from cogenloop.scenarios.reading.problem import Choice, Unreadable
from cogenloop.scenarios.reading.time.time_columns import is_stamp, is_time_of_day, names_time

_LONGEST_SYMBOL = 4
_TITLE_ROWS = 50
_UNIT_LABEL = re.compile(r"(?:(?:eng|engineering|measurement)_)?(?:units?|uom|einheit(?:en)?|enhe[dt]|unité|eenheid)")
_ROW_LABEL = re.compile(r"description|beschreibung|comment|(?:data_?)?type|typ|aggregation|sensor|source|quality")
_ABOUT_THE_FILE = re.compile(r"zone|export|creat|generat|erstellt|range|format|step|resolution", re.IGNORECASE)
_TIME_FORMAT = re.compile(r"yy|jj|hh|utc|gmt|cet|/|^[\[(]", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    header: Row
    """With any units and groups that have rows of their own."""
    rows: list[Row]
    remarks: list[str]
    """Titles, comments and footers, which may state a zone, a unit or a missing mark."""


def find_layout(rows: list[Row], headers: str | None = None) -> Layout:
    """`headers` are the names that a setting gives the columns."""
    if headers:
        first = next((position for position, row in enumerate(rows) if len(row.cells) > 1 and _is_data(row)), 0)
        header = Row(rows[first].number, [name.strip() for name in headers.split(";")])
        if len(header.cells) < len(rows[first].cells):
            cause = f"'headers' names {len(header.cells)} columns, but the row has {len(rows[first].cells)}"
            raise Unreadable(cause, f"row {header.number}")
        return _around(header, rows[:first], rows[first:])
    first = _first_data(rows)
    position = first - 1
    while _annotates(rows[position], rows[:position]):
        position -= 1
    header, above, below = rows[position], rows[:position], rows[position + 1 : first]
    if _is_no_header(header, rows[first]):
        choice = Choice("headers", _likely_headers(rows[first:]), "these names fit; change any that do not")
        raise Unreadable("the columns have no header", f"row {header.number}", choices=[choice])
    near = [row for row in above if _UNIT_LABEL.fullmatch(_label(row)) and len(row.cells) == len(header.cells)]
    units = [row for row in (*below, *above[-1:], *near) if _holds_units(row, header)]
    if above and above[-1] not in units:
        header = _with_groups(above[-1], header)
    if units:
        is_labelled = bool(_UNIT_LABEL.fullmatch(_label(units[0])))
        header = with_units(header, Row(0, ["" if is_labelled else units[0].cells[0], *units[0].cells[1:]]))
    return _around(header, [row for row in (*above, *below) if row not in units[:1]], rows[first:])


def _around(header: Row, titles: list[Row], rows: list[Row]) -> Layout:
    last = len(rows)
    while last > 1 and _is_footer(rows[last - 1]):
        last -= 1
    return Layout(header, rows[:last], [*_remarks([*titles, *filter(is_comment, rows[:last]), *rows[last:]], header)])


def _first_data(rows: list[Row]) -> int:
    """The first row of times and values. A few numbers that another header follows are a block about the file."""
    start = next((position + 1 for position, row in enumerate(rows) if len(row.cells) > 1), len(rows))
    data = (position for position in range(start, len(rows)) if _is_data(rows[position]))
    first = last = next(data, None)
    if first is None or last is None:
        if any(sum(is_stamp(as_text(cell)) for cell in row.cells) > 2 for row in rows[:_TITLE_ROWS]):
            raise Unreadable("the times run along a row; transpose the table, so that each time has a row")
        raise Unreadable("there is no header with rows of times and values below it")
    for position in data:
        if last - first >= (2 if any(map(is_stamp, _texts(rows[first]))) else _TITLE_ROWS):
            break
        if any(_heads_other_table(row, rows[first - 1], rows[first]) for row in rows[last + 1 : position]):
            first = position
        last = position
    return first


def _texts(row: Row) -> list[str]:
    return [as_text(cell) for cell in row.cells if cell != ""]


def _label(row: Row) -> str:
    return plain_name(as_text(row.cells[0]))


def _is_data(row: Row) -> bool:
    texts = _texts(row)
    has_values = len(texts) > 1 and any(map(is_number, texts)) and any(map(is_stamp, texts))
    return not is_comment(row) and (is_stamp(texts[0]) or is_time_of_day(texts[0]) or is_number(texts[0]) or has_values)


def _heads_other_table(row: Row, header: Row, data: Row) -> bool:
    texts = _texts(row)
    is_header = len(texts) > 1 and not is_comment(row) and row.cells != header.cells and not any(map(is_number, texts))
    return is_header and (any(map(names_time, texts)) or len(row.cells) != len(data.cells))


def _annotates(row: Row, above: list[Row]) -> bool:
    """Whether the row stands between the data and a header further up."""
    wide = [other for other in above[-_TITLE_ROWS:] if len(other.cells) > 1]
    if len(row.cells) == 1 or not wide:
        return bool(wide)
    if _has_lost_its_time(row, wide[-4:]):
        return True
    if is_comment(row):  # NumPy, for one, writes the header as a comment.
        return not is_comment(wide[-1]) and any(map(names_time, _texts(wide[-1])))
    names = [other for other in wide[-4:] if len(other.cells) >= len(row.cells)]
    is_below_time = any(names_time(as_text(other.cells[0])) for other in names)
    is_statistic = row.cells[0] == "" and all(plain_name(text) in STATISTICS for text in _texts(row))
    is_described = is_below_time and not any(map(names_time, _texts(row))) and _ROW_LABEL.fullmatch(_label(row))
    return bool((is_below_time and is_statistic) or is_described or (names and _holds_units(row, names[-1])))


def _has_lost_its_time(row: Row, above: list[Row]) -> bool:
    """A first row of values whose time is damaged must not pass for the header, or the true one's units are lost."""
    if is_comment(row) or not any(map(is_number, row.cells)) or any(map(names_time, _texts(row))):
        return False
    return any(
        any(names_time(text) and not _ABOUT_THE_FILE.search(text) for text in texts)
        and not any(is_number(text) or is_stamp(text) for text in texts)
        for texts in (_texts(other) for other in above if len(other.cells) >= len(row.cells))
    )


def _is_no_header(row: Row, below: Row) -> bool:
    """Numbers and dates may be the names of columns, but not of all, nor above other dates."""
    pairs = zip(map(as_text, row.cells), map(as_text, below.cells), strict=False)
    is_timed = any(all(is_stamp(text) or is_time_of_day(text) for text in pair) for pair in pairs)
    corner = as_text(row.cells[0])
    is_numeric = is_number(corner) and all(parse_number(cell) is not None or is_number(cell) for cell in row.cells)
    return is_timed or is_numeric or is_stamp(corner) or is_time_of_day(corner)


def _likely_headers(rows: list[Row]) -> str:
    """Names for the user to confirm: of the times, where their form shows them, and else by the column's number."""
    texts = [as_text(cell) for cell in rows[0].cells]
    names = [f"column{number}" for number in range(1, len(texts) + 1)]
    timed = [column for column, text in enumerate(texts) if is_stamp(text) or is_time_of_day(text)]
    if re.match(r"(?:19|20)\d\d;\d\d?;\d\d?;\d+;.", ";".join(texts)):
        counts = [as_text(row.cells[3]) for row in rows[:_TITLE_ROWS] if len(row.cells) > 3]
        names[:4] = "year", "month", "day", "period" if "26" in counts else "hour"
        if len(texts) > 5 and len(set(counts[:3])) < len(counts[:3]):
            names[4] = "minute"
    elif len(timed) > 1:
        names[timed[0]], names[timed[1]] = ("date", "time") if is_time_of_day(texts[timed[1]]) else ("start", "end")
    else:
        names[timed[0] if timed else 0] = "time"
    return "; ".join(names)


def _holds_units(row: Row, names: Row) -> bool:
    first, *texts = (as_text(cell) for cell in row.cells)
    if _UNIT_LABEL.fullmatch(_label(row)) and not any(map(names_time, texts)):
        return bool(texts) and len(row.cells) <= len(names.cells)
    texts = [text for text in texts if text]
    marked = [is_unit(text) or bool(re.fullmatch(r"\W+|\[.*\]|\(.*\)", text)) for text in texts]
    are_short = all(is_marked or len(text) <= _LONGEST_SYMBOL for is_marked, text in zip(marked, texts, strict=True))
    is_time_unit = len(first) <= _LONGEST_SYMBOL and not names_time(first)
    is_below_time = names_time(as_text(names.cells[0])) and row.number > names.number
    fits_time = is_time_unit or (is_below_time and (_TIME_FORMAT.search(first) or not is_number(names.cells[1])))
    has_units = any(marked) and (are_short or 2 * sum(marked) >= len(marked))
    return bool(has_units and fits_time and len(row.cells) <= len(names.cells))


def _with_groups(groups: Row, header: Row) -> Row:
    """Names that repeat under a row of groups, as `p_mw` under each unit, become `GROUP.NAME`."""
    names, above = ([as_text(cell) for cell in row.cells] for row in (header, groups))
    if len(set(names)) == len(names) or (above[0] and not names_time(above[0])) or len(above) > len(names):
        return header
    joined: list[Cell] = [names[0] or above[0]]
    group = ""
    for name, own in zip_longest(names[1:], above[1:], fillvalue=""):
        group = own or group  # A merged cell holds its text in its first column.
        joined.append(f"{group}.{name}" if group and name else name)
    return Row(header.number, joined) if len(set(joined)) == len(joined) else header


def _is_footer(row: Row) -> bool:
    """A total or a remark. Were it a damaged row that the run needs, the data would be found to end early."""
    first = _texts(row)[0]
    return not first[0].isdigit() and not is_number(first) and not any(map(is_stamp, _texts(row)))


def _remarks(rows: list[Row], header: Row) -> Iterator[str]:
    """Each row as a sentence. A cell under a name, in a block or in the table's columns, becomes `NAME: CELL`."""
    names = {
        row.number: upper
        for upper, row in pairwise(rows)
        if len(row.cells) == len(upper.cells) > 2 and not is_comment(row)
        if any(map(is_number, row.cells)) and not any(map(is_number, upper.cells))
    }
    paired = {upper.number for upper in names.values()}
    for row in rows:
        is_aligned = len(row.cells) == len(header.cells) > 2 and (not _label(row) or _ROW_LABEL.fullmatch(_label(row)))
        if upper := names.get(row.number, header if is_aligned else None):
            pairs = zip(upper.cells, row.cells, strict=True)
            yield from (f"{as_text(name).partition(' [')[0]}: {as_text(cell)}" for name, cell in pairs)
        elif row.number not in paired:
            is_pair = len(row.cells) == 2 and len(_label(row).split("_")) <= (2 if is_comment(row) else 4)
            yield (": " if is_pair else ", ").join(_texts(row))
