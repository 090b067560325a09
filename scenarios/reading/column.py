"""One column of a file as a profile in a key's unit."""

from dataclasses import dataclass, field, replace

import numpy as np

from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.clock import Clock
from cogenloop.domain.profile import Profile
from cogenloop.scenarios.reading.cells.numbers import STATES, parse_number
from cogenloop.scenarios.reading.cells.quantities import Measure, key_measure
from cogenloop.scenarios.reading.cells.sheet import as_text
from cogenloop.scenarios.reading.cells.stated_units import Statement, choose_measure, remarked_units, stated_unit
from cogenloop.scenarios.reading.problem import Choice, Unreadable, quoted
from cogenloop.scenarios.reading.shapes.gaps import filled, gap_problem, impossible_marks, suspect_marks
from cogenloop.scenarios.reading.shapes.timed_rows import TimedRows
from cogenloop.scenarios.reading.time.meters import amounts_between, looks_like_meter
from cogenloop.scenarios.reading.time.steps import NO_ROW, RowSteps


@dataclass(frozen=True)
class Reading:
    """What the reader understood of a column, in words for the user."""

    column: str
    zone: str
    unit: str
    filled_steps: int = 0
    file: str = ""


@dataclass(frozen=True, eq=False)
class ReadProfile(Profile):
    """A profile that remembers how it was read."""

    reading: Reading = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    tag: str
    """What its rows are of, after a pivot."""
    rows: TimedRows
    index: int
    unit_column: int | None = None

    @property
    def place(self) -> str:
        return f"column {quoted(self.name)}"

    def statements(self, key: str) -> list[Statement]:
        """What the file says of the unit: in a column of units, the header, a tag, or else in its remarks."""
        sheet, wanted = self.rows.sheet, key_measure(key)
        if self.unit_column is not None:
            source = f"the column {quoted(sheet.headers[self.unit_column])}"
            cells = dict.fromkeys(sheet.cells(self.unit_column))
            if units := [unit for cell in cells if (unit := stated_unit(f" [{as_text(cell)}]", wanted))]:
                if len({unit.measure for unit in units}) > 1:
                    raise Unreadable(f"{source} gives it several units; convert its values to one", self.place)
                return [Statement(units[0], source)]
        if unit := stated_unit(sheet.headers[self.index], wanted):
            return [Statement(unit)]
        for tag in self.rows.tags.values():
            if unit := stated_unit(tag, wanted):
                return [Statement(unit, quoted(tag))]
        timed = [column for column in range(len(sheet.headers)) if column in self.rows.time_columns]
        others = [column for column in range(len(sheet.headers)) if column not in timed]
        for clauses, is_own in (
            (self.rows.remarks.about([self.index]), True),
            (self.rows.remarks.general(others), False),
        ):
            said = [(clause, unit) for clause in clauses for unit in remarked_units(clause, wanted)]
            if said:
                return [Statement(unit, f"the remark {quoted(clause)}", is_own) for clause, unit in said]
        return []

    def profile(self, key: str, unit: str | None, clock: Clock) -> ReadProfile:
        """As far to both sides of the run as it goes without a gap. A log is kept whole, with NaN in its gaps."""
        rows, fill = self.rows, self.rows.settings.fill
        timeline, steps = rows.placed(clock)
        measure = choose_measure(self.statements(key), key, unit, self.place)
        if measure and measure.quantity == "energy" and key.endswith("_mwh"):  # A level, and no amount in each row.
            measure = replace(measure, quantity="content")
        numbers = self._numbers(key, steps, clock)
        is_content = key.endswith("_mwh") and bool(measure and measure.is_amount)  # A level, not so much per row.
        is_meter = not is_content and self._is_meter(numbers, steps, measure, key)
        steps, values = (
            self._metered(numbers, clock) if is_meter else (steps, np.append(numbers, np.nan)[steps.positions])
        )
        is_amount = bool(measure and measure.is_amount and not is_meter and not is_content)
        is_needed = self._needed(steps, clock)
        if is_amount and steps.open_position != NO_ROW:
            values = self._without_open_row(values, steps, is_needed)
        if measure:
            values = values * measure.factor if is_content else measure.converted(values, np.diff(steps.edges_s))
        is_gap = np.isnan(values)
        if rows.purpose == "schedule":  # Empty cells at the top are no commands yet.
            is_gap &= (np.cumsum(~is_gap) > 0) | (steps.positions == NO_ROW)
        first, after, filled_steps = 0, len(values), 0
        if fill and not np.isnan(values).all():
            method = "hold" if fill == "linear" and _is_state(key) else fill
            values = np.where(is_gap, filled(values, steps.edges_s, method), values)
            filled_steps = int(np.count_nonzero(is_gap & is_needed))
        elif rows.purpose != "log":
            if (is_gap & is_needed).any():
                raise gap_problem(rows, self.index, steps, np.flatnonzero(is_gap & is_needed), clock, is_amount)
            gaps, start = np.flatnonzero(is_gap), is_needed.argmax()
            first, after = gaps[gaps < start].max(initial=-1) + 1, gaps[gaps > start].min(initial=after)
        name = ", ".join([self.name, *(tag for tag in rows.tags.values() if tag not in self.tag)])
        reading = Reading(name, timeline.basis, _unit_in_words(measure, key, is_meter), filled_steps)
        return ReadProfile(steps.edges_s[first : after + 1], values[first:after], reading=reading)

    def _needed(self, steps: RowSteps, clock: Clock) -> Bools:
        is_in_run = (steps.edges_s[1:] > 0) & (steps.edges_s[:-1] < clock.duration_s)
        return np.asarray(is_in_run | (self.rows.purpose == "log"))

    def _numbers(self, key: str, steps: RowSteps, clock: Clock) -> Floats:
        """By row, with NaN for what is missing. What is doubtful is refused where it is needed, and else missing."""
        sheet, given = self.rows.sheet, self.rows.settings.missing
        cells, parsed = sheet.cells(self.index), sheet.numbers(self.index)
        marks = [mark.strip() for mark in given.split(";")] if given else self.rows.remarks.missing_marks
        is_needed = np.zeros(len(cells) + 1, dtype=bool)
        is_needed[steps.positions[self._needed(steps, clock)]] = True
        numbers, bad = np.array(parsed, dtype=float), []
        for position in (position for position, number in enumerate(parsed) if number is None):
            text = as_text(cells[position])
            is_status = self.rows.purpose == "log" and not any(map(str.isdigit, text))  # As "Bad" or "I/O Timeout".
            if _is_state(key) and text.casefold() in STATES:
                numbers[position] = STATES[text.casefold()]
            elif is_needed[position] and not is_status and text.casefold() not in map(str.casefold, marks):
                bad.append(position)
        if bad:  # Text is never filled over: it may be a number that was not understood.
            text, more = as_text(cells[bad[0]]), f", nor are {len(bad) - 1} more cells" if len(bad) > 1 else ""
            choice = Choice("missing", "; ".join([*marks, text]), "it marks a missing value")
            cause = f"{quoted(text)} is not {'0 or 1, on or off' if _is_state(key) else 'a number'}{more}"
            choices = [] if any(map(str.isdigit, text)) else [choice]
            raise Unreadable(cause, sheet.place(bad[0], self.index), choices=choices)
        numbers[np.isin(numbers, np.array([parse_number(mark.replace(",", ".")) for mark in marks], dtype=float))] = (
            np.nan
        )
        if "none" in marks:
            return numbers
        quantity = wanted.quantity if (wanted := key_measure(key)) else None
        numbers[impossible_marks(numbers, quantity)] = np.nan
        is_suspect = suspect_marks(numbers, quantity)
        if len(asked := np.flatnonzero(is_suspect & is_needed[:-1])) and self.rows.purpose != "log":
            text = as_text(cells[asked[0]])
            as_mark, as_number = ("; ".join([*marks, last]) for last in (text, "none"))
            choices = [Choice("missing", as_mark, "it does"), Choice("missing", as_number, "it is real")]
            raise Unreadable(f"{text} may mark a missing value", sheet.place(asked[0], self.index), choices=choices)
        return np.where(is_suspect, np.nan, numbers)

    def _is_meter(self, numbers: Floats, steps: RowSteps, measure: Measure | None, key: str) -> bool:
        """The setting holds for those columns of a schedule or log that are amounts."""
        is_meter, is_amount = self.rows.settings.meter, bool(measure and measure.is_amount)
        wanted = key_measure(key)
        could_be = is_amount or (measure is None and wanted is not None and wanted.quantity in ("power", "flow"))
        in_order = numbers[steps.positions[steps.positions != NO_ROW]]
        seems_so = could_be and is_meter is not False and looks_like_meter(in_order, self.name, is_amount)
        if is_meter and not is_amount and (self.rows.purpose == "profile" or seems_so):
            choice = Choice("unit", "UNIT", "UNIT is the meter's, such as kWh, GJ or m3")
            raise Unreadable("a meter's readings need a unit of energy or volume", self.place, choices=[choice])
        if is_meter is None and seems_so:
            choices = [
                Choice("meter", "true", "they are a meter's readings"),
                Choice("meter", "false", "each is for its own row"),
            ]
            raise Unreadable("the values keep rising, as a meter's do", self.place, choices=choices)
        if is_meter and is_amount and self.rows.purpose != "profile" and (np.diff(in_order) < 0).mean() > 0.25:
            raise Unreadable("the values fall too often for a meter; give this column as a rate", self.place)
        return bool(is_meter and is_amount)

    def _metered(self, readings: Floats, clock: Clock) -> tuple[RowSteps, Floats]:
        """The amount between two readings is spread evenly; across missing ones, only if gaps may be filled."""
        (timeline, steps), settings = self.rows.placed(clock), self.rows.settings
        lengths_s = np.nan_to_num(timeline.lengths_s)
        if lengths_s.any() and not settings.stamped:
            choices = [Choice("stamped", end, f"the meter was read at its {end}") for end in ("end", "start")]
            raise Unreadable("each row is an interval, but a reading is of an instant", self.place, choices=choices)
        times_s = timeline.times_s + lengths_s * (settings.stamped == "end")
        steps, amounts, bridges = amounts_between(readings, times_s, steps, clock, self.rows.purpose)
        faults = np.flatnonzero(((amounts < 0) | bridges) & self._needed(steps, clock))
        if len(faults) and not settings.fill and self.rows.purpose != "log":
            start, end = map(clock.label, steps.edges_s[faults[0] : faults[0] + 2])
            falls = amounts[faults[0]] < 0
            cause = f"{'the meter runs back' if falls else 'readings are missing'} between {start} and {end}"
            choice = Choice(
                "fill", "hold", "it was reset" if falls else "the amount may be spread evenly over that time"
            )
            raise Unreadable(cause, self.rows.sheet.place(steps.positions[faults[0]], self.index), choices=[choice])
        return steps, np.where((amounts < 0) | (bridges & (not settings.fill)), np.nan, amounts)

    def _without_open_row(self, amounts: Floats, steps: RowSteps, is_needed: Bools) -> Floats:
        is_open = (steps.positions == steps.open_position) & ~np.isnan(amounts)
        if (is_open & is_needed).any() and self.rows.purpose != "log":
            cause = (
                "nothing shows how long this amount took; add a row without a value at the other end of its interval"
            )
            raise Unreadable(cause, self.rows.sheet.place(steps.open_position, self.index))
        return np.where(is_open, np.nan, amounts)


def _is_state(key: str) -> bool:
    return key.endswith(".on")


def _unit_in_words(measure: Measure | None, key: str, is_meter: bool) -> str:
    if measure is None:
        wanted = key_measure(key)
        return f"{wanted.symbol} (assumed)" if wanted and wanted.quantity != "ratio" else "no unit"
    return (
        f"{measure.symbol} on a meter"
        if is_meter
        else f"{measure.symbol} per row"
        if measure.is_amount
        else measure.symbol
    )
