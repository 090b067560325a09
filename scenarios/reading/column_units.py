"""Which unit to read a column in. A file's own words convert nothing, unless the setting `unit: header` says so."""

import re
from dataclasses import dataclass, replace

from cogenloop.scenarios.reading.problem import Choice, Unreadable, quoted
from cogenloop.scenarios.reading.quantities import MEASURES, Measure, key_measure, named_measure, no_unit_for
from cogenloop.scenarios.reading.unit_words import Stated

AS_STATED = "header"

_MULTIPLE = re.compile(r"(\d+(?:\.\d+)?) +(.+)")


@dataclass(frozen=True)
class Statement:
    """A unit, and where the file gives it."""

    unit: Stated
    source: str = "the header"
    is_of_column: bool = True
    """False for a remark that may be about something else."""


def setting_measure(unit: str) -> Measure | None:
    """The unit of a setting, which may be a multiple, as `0.1 °C` is."""
    multiple = _MULTIPLE.fullmatch(unit)
    if multiple and (measure := named_measure(multiple[2])):
        return replace(measure, symbol=unit, factor=measure.factor * float(multiple[1]))
    return named_measure(unit)


def choose_measure(said: list[Statement], key: str, unit: str | None, place: str) -> Measure | None:
    """The unit of the values; None if neither the file nor a setting gives one."""
    wanted = key_measure(key)
    if unit is not None and unit != AS_STATED:
        return _given(unit, said, key, place)
    if wanted is None or not said:
        return None
    if len(rivals := {statement.unit.measure: statement for statement in said}) > 1:
        texts = " and ".join(quoted(statement.unit.text) for statement in rivals.values())
        choices = [Choice("unit", m.symbol, f"the values are in {m.symbol}") for m in rivals if m]
        raise Unreadable(f"the file speaks of both {texts}", place, choices=choices)
    stated, source = said[0].unit, said[0].source
    measure, as_they_are = stated.measure, Choice("unit", wanted.symbol, "the numbers are to be taken as they are")
    if measure is None:
        cause = f"{source} says {quoted(stated.text)}, which is not a known unit for {key}"
        other = Choice("unit", "UNIT", f"they are in a known unit or a multiple of one, as in '1000 {wanted.symbol}'")
        raise Unreadable(cause, place, choices=[other, as_they_are])
    if not measure.fits(wanted):
        cause = f"{source} says {measure.symbol}, which is no unit for {key}: it may be the wrong column"
        raise Unreadable(cause, place, choices=[as_they_are])
    if not stated.names_money and measure.symbol in ("/kWh", "/therm"):
        choices = [
            Choice("unit", f"ct{measure.symbol}", "they are cents or other hundredths"),
            Choice("unit", measure.symbol, "they are whole money"),
        ]
        raise Unreadable(f"{source} says {measure.symbol}, but not of what money", place, choices=choices)
    if measure.equals(wanted) or (unit == AS_STATED and said[0].is_of_column):
        return measure
    choices = [Choice("unit", measure.symbol)]
    if not said[0].is_of_column:
        choices = [Choice("unit", measure.symbol, "that holds for this column"), as_they_are]
    raise Unreadable(f"{source} says {measure.symbol}, but {key} is in {wanted.symbol}", place, choices=choices)


def _given(unit: str, said: list[Statement], key: str, place: str) -> Measure:
    wanted, measure = key_measure(key), setting_measure(unit)
    if measure is None or (wanted and not measure.fits(wanted)):
        raise no_unit_for(unit, key, [known for known in MEASURES if wanted is None or known.fits(wanted)], place)
    # `/kWh` names no money, so it leaves standing that the file counts in cents.
    in_cents = named_measure(f"ct{unit}") if unit.startswith("/") else None
    return in_cents if in_cents and any(statement.unit.measure == in_cents for statement in said) else measure
