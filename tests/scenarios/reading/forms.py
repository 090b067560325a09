"""A known series, written in one of the ordinary forms, and a user who knows the truth about it."""

import random
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cogenloop.domain.clock import Clock
from cogenloop.scenarios.reading.cells.rows import read_cells
from cogenloop.scenarios.reading.problem import Choice, Unreadable
from cogenloop.scenarios.reading.series import SeriesFile
from cogenloop.scenarios.reading.settings import SeriesSettings

STARTS = ["2026-01-02 00:00", "2026-01-15 06:00", "2026-03-28 22:00", "2026-10-24 22:00", "2025-12-31 20:00"]
STAMPS = [
    {"time": "%Y-%m-%d %H:%M"},
    {"Timestamp": "%Y-%m-%dT%H:%M:%S"},
    {"datetime": "%Y-%m-%dT%H:%M:%S%z"},
    {"Zeit": "%d.%m.%Y %H:%M"},
    {"time": "%d/%m/%Y %H:%M"},
    {"time": "%m/%d/%Y %I:%M %p"},
    {"time": "%d-%b-%Y %H:%M"},
    {"time": "%Y%m%d%H%M"},
    {"Datum": "%d.%m.%y", "Uhrzeit": "%H:%M"},
    {"date": "%Y-%m-%d", "time": "%H:%M:%S"},
    {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"},
]
TITLES = ["Export of the plant's meters", "# made by the control system", "Werk Süd", ""]
RUN_ROWS = 8


@dataclass
class Written:
    lines: list[str]
    header: int
    """The position of the header's line; the rows follow it."""
    delimiter: str
    encoding: str
    newline: str
    clock: Clock
    step_s: int
    values_mw: list[float]
    """In each step of the run."""
    truth: dict[str, str]
    """The right value of each setting that the reader may ask for."""


def write_series(draw: random.Random) -> Written:
    zone, step_s = draw.choice(["UTC", "Europe/Berlin"]), draw.choice([900, 1800, 3600])
    start, before, after = pd.Timestamp(draw.choice(STARTS), tz=zone), draw.choice([0, 3, 12]), draw.choice([0, 3, 12])
    times = [start + pd.Timedelta(seconds=step_s * row) for row in range(-before, RUN_ROWS + after)]
    unit, mw_per_unit = draw.choice([("MW", 1), ("kW", 1e-3)])
    decimals, largest = draw.choice([0, 1, 2, 3]), draw.choice([9, 900, 9000])
    values = [round(draw.uniform(1, largest), decimals) for _ in times]
    delimiter, stamp = draw.choice([",", ";", "\t", "|", " ", "   "]), draw.choice(STAMPS)
    is_quoted = draw.random() < 0.2
    mark = "." if delimiter == "," and not is_quoted else draw.choice(".,")
    group = "" if delimiter in (",", " ", "   ") else draw.choice(["", "", " ", "'", "," if mark == "." else "."])

    def number(value: float) -> str:
        return f"{value:,.{decimals}f}".translate({ord(","): group, ord("."): mark})

    def line(cells: list[str]) -> str:
        return delimiter.join(f'"{cell}"' if is_quoted else cell for cell in cells)

    extras = draw.choice([{}, {}, {"quality": "Good"}, {"other": number(7)}])
    name = draw.choice([f"load [{unit}]", f"Load ({unit})", f"load_{unit.lower()}"])
    rows = [
        line([*map(time.strftime, stamp.values()), number(value), *extras.values()])
        for time, value in zip(times, values, strict=True)
    ][:: draw.choice([1, 1, -1])]
    titles = draw.sample(TITLES, draw.choice([0, 0, 1, 2]))
    footers = draw.choice([[], [], [""], ["End of the export"]])
    clock = Clock.model_validate(
        {"start": f"{start:%Y-%m-%d %H:%M}", "timezone": zone, "duration": f"{RUN_ROWS * step_s}s"}
    )
    truth = {"unit": unit, "decimal": "point" if mark == "." else "comma", "timezone": zone, "column": name}
    truth["day_first"] = str(not any(form.startswith("%m/") for form in stamp.values())).lower()
    return Written(
        [*titles, line([*stamp, name, *extras]), *rows, *footers],
        len(titles),
        delimiter,
        draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        draw.choice(["\n", "\r\n"]),
        clock,
        step_s,
        [value * mw_per_unit for value in values[before : before + RUN_ROWS]],
        truth,
    )


def mangle(written: Written, draw: random.Random) -> str:
    """Damage one line in a way that leaves a trace, and say how."""
    lines, delimiter = written.lines, written.delimiter
    position = draw.choice([n for n, line in enumerate(lines) if n > written.header and re.search(r"\d", line)])
    line = lines[position]
    cuts = [match.start() for match in re.finditer(re.escape(delimiter), line)]
    cut, digit = draw.choice(cuts), draw.choice([match.start() for match in re.finditer(r"\d", line)])
    cells, column = line.split(delimiter), draw.randrange(len(cuts) + 1)

    def with_cell(text: str) -> list[str]:
        return [delimiter.join([*cells[:column], text, *cells[column + 1 :]])]

    damages = {
        "lost": [],
        "twice": [line, line],
        "an empty cell": with_cell(""),
        "an error value": with_cell(draw.choice(["#DIV/0!", "#WERT!", "Err:502", "########"])),
        "a word": with_cell("Bad"),
        "a letter for a digit": [f"{line[:digit]}O{line[digit + 1 :]}"],
        "a stray quotation mark": [f'{line[:cut]}{delimiter}"{line[cut + len(delimiter) :]}'],
        "broken in two": [line[:cut], line[cut + len(delimiter) :]],
        "cut short": [line[:cut]],
        "a cell more": [f"{line[:cut]}{delimiter}5{line[cut:]}"],
        "the header again": [lines[written.header], line],
        "a remark": ["Meter changed here", line],
    }
    kind = draw.choice(list(damages))
    lines[position : position + 1] = damages[kind]
    return kind


def read_back(written: Written, path: Path) -> list[float]:
    """The run's values. The user takes advice that is true, and a gap or other fault is left to be raised."""
    path.write_bytes(written.newline.join(written.lines).encode(written.encoding))
    given: dict[str, str] = {}
    while True:
        settings = SeriesSettings.model_validate({key: value for key, value in given.items() if key != "column"})
        try:
            column = SeriesFile(read_cells(path, settings), settings).find(given.get("column"))
            profile = column.profile("p_mw", settings.unit, written.clock)
            return profile.means(written.step_s * np.arange(RUN_ROWS + 1.0)).tolist()
        except Unreadable as problem:
            if not _take_advice(problem.choices, written.truth, given):
                raise


def _take_advice(choices: list[Choice], truth: dict[str, str], given: dict[str, str]) -> bool:
    true = [choice for choice in choices if truth.get(choice.key) == choice.value]
    blind = [choice for choice in choices if not choice.condition and choice.key != "fill"]
    assert set(blind) <= set(true), f"wrong advice without a condition: {blind}"
    for key, value, _ in true[:1]:
        assert key not in given, f"the advice goes round in circles at {given}"
        given[key] = value
    return bool(true)
