"""EnergyPlus weather files, which have no header: their format fixes the columns, units and missing marks."""

from datetime import datetime, timedelta, timezone

from cogenloop.scenarios.reading.cells.rows import Cell, Cells, Row
from cogenloop.scenarios.reading.cells.sheet import as_text
from cogenloop.scenarios.reading.problem import Unreadable

# By field: the header, and the mark for a missing value.
_FIELDS = {
    6: ("Dry Bulb [°C]", 99.9),
    7: ("Dew Point [°C]", 99.9),
    8: ("Relative Humidity [%]", 999),
    9: ("Pressure [Pa]", 999_999),
    13: ("Global Horizontal Radiation [Wh/m2]", 9999),
    14: ("Direct Normal Radiation [Wh/m2]", 9999),
    15: ("Diffuse Horizontal Radiation [Wh/m2]", 9999),
    21: ("Wind Speed [m/s]", 999),
}
_ZONE_FIELD = 8


def is_epw(cells: Cells) -> bool:
    return cells.rows[0].cells[0] == "LOCATION" and any(row.cells[0] == "DATA PERIODS" for row in cells.rows[:10])


def epw_table(cells: Cells) -> Cells:
    """The records under a header, each stamped at its start. In the file, hour 1 ends at 01:00 standard time."""
    first = next(position for position, row in enumerate(cells.rows) if row.cells[0] == "DATA PERIODS")
    row = cells.rows[0]
    try:
        zone = timezone(timedelta(hours=float(row.cells[_ZONE_FIELD])))
        row = cells.rows[first]
        record_min = 60 / int(row.cells[2])
        table = [Row(row.number, ["time", *(header for header, _ in _FIELDS.values())])]
        for row in cells.rows[first + 1 :]:
            year, month, day, hour, minute = map(int, row.cells[:5])
            end_min = minute if record_min < 60 and minute else 60
            start = datetime(year, month, day, tzinfo=zone) + timedelta(hours=hour - 1, minutes=end_min - record_min)
            table.append(Row(row.number, [start.isoformat(), *(_value(row, field) for field in _FIELDS)]))
    except (ValueError, IndexError, ArithmeticError):
        raise Unreadable("this line does not follow the EPW format", f"row {row.number}") from None
    return Cells(table, cells.delimiter)


def _value(row: Row, field: int) -> Cell:
    text = as_text(row.at(field))
    return "" if text and float(text) >= _FIELDS[field][1] else text
