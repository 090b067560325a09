"""The unit that a header or a comment states, and the one that a column is then read in.

A file's own words convert nothing, unless the setting `unit: header` says so.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cogenloop.scenarios.reading.cells.quantities import (
    MEASURES,
    Measure,
    Quantity,
    key_measure,
    named_measure,
    no_unit_for,
)
from cogenloop.scenarios.reading.cells.words import CURRENCIES, HUNDREDTHS, spelling, unit_spelling, word_set, words
from cogenloop.scenarios.reading.problem import Choice, Unreadable, quoted

STATISTICS = word_set("avg average mean min max sum tot total smp net gross value actual raw")

_BY_SPELLING = {unit_spelling(measure.symbol): measure for measure in MEASURES if measure.symbol != "1"}
_LONGEST_WORDS = 5
_ALSO_WORDS = (("in",), ("l",), ("therm",))
_IN_SERIES = ("power", "energy", "temperature", "flow", "price", "carbon price")
_BRACKETS = re.compile(r"(\s?)\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
# Units that are recognised as such, but not converted.
_FOREIGN: dict[Quantity, frozenset[str]] = {
    "power": word_set("kva mva kvar mvar kwp mwp twh toe ktoe mbh mbtu dth"),
    "flow": word_set("gpm gph cfm"),
    "price": HUNDREDTHS - {"ore", "gr", "rp"} | word_set("keur teur meur kusd musd ksek knok kdkk m3 nm3 sm3"),
}
_UNIT_WORDS = word_set("v kv hz hp ps kg m2 va cal gal ccf mcf lb klb percent").union(*_FOREIGN.values())
_MULTIPLES = word_set("thousand thousands tsd million millions mio tenths hundreds x10 x100 x1000 万")
_FACTOR = re.compile(r"\b(?:(?:in|x) 10+|0 0*1)(?: [a-z]+)?$")
_RATING = re.compile(r"(?<![^\W_])(?<!in )(?<!\d\.)\d+(?:\.\d+)?[kMG]Wh?(?![a-z])")
_PRICE_WORDS = re.compile(r"(?:price|preis|pris|prix|prijs|cost|kosten|tariff?|hinta|cena)s?")
# What square brackets hold where they hold no unit: an index, the code of an area, words, or a sign for a pure number.
_LABEL = re.compile(r"\d*|[A-Z]{2}(?:[-_ ]?(?:[A-Z]{2}|\d))?|[A-Za-z]{5,}(?: \w+)*|[-–]|p\.?u\.?|0 ?[-/.]+ ?1")
AS_STATED = "header"

_MULTIPLE = re.compile(r"(\d+(?:\.\d+)?) +(.+)")


@dataclass(frozen=True)
class Stated:
    """A unit as a file words it. Without a measure, it is one that the reader does not know."""

    text: str
    measure: Measure | None
    names_money: bool = True
    """False for a price that leaves open whether it is in whole money or in cents."""


def header_unit(header: str, key: str) -> str | None:
    """The unit that a header states, by its symbol, or as written if it is unknown."""
    stated = stated_unit(header, key_measure(key))
    if stated is None:
        return None
    return stated.measure.symbol if stated.measure else stated.text


def stated_unit(header: str, wanted: Measure | None) -> Stated | None:
    """Brackets count first, then the header's end, and then a unit of the wanted quantity anywhere in it."""
    if key_end := re.search(r"\.[a-z_]+_(?:mw|c|kg_per_s)$", header):  # What stands before a key is a name.
        header = key_end[0]
    found = [stated for match in _BRACKETS.finditer(header) if (stated := _bracketed(match, wanted))]
    if found:
        stated = next((stated for stated in found if _fits(stated.measure, wanted)), found[0])
        return _as_price(stated, words(header), wanted)
    parts = words(_RATING.sub(" ", header))
    while len(parts) > 1 and parts[-1] in STATISTICS and _ending(parts) is None:
        parts = parts[:-1]
    if (ending := _ending(parts)) and (stated := _in_context(parts, *ending, wanted)):
        is_plain = ending[1] - ending[0] > 1 or len(parts[-1]) > 1
        if _fits(stated.measure, wanted) or stated.measure is None:
            return None if parts[ending[0] :] in _ALSO_WORDS else stated
        if is_plain and parts[ending[0] :] not in _ALSO_WORDS and stated.measure.quantity in _IN_SERIES:
            return _as_price(stated, parts, wanted)
    return next(units_in(header, wanted), None)


def units_in(text: str, wanted: Measure | None) -> Iterator[Stated]:
    """The unmistakable units of the wanted quantity in running text. After a number they rate something: `500 kW`."""
    parts = words(text)
    start = 0
    while start < len(parts):
        end = next((end for end in _ends(parts, start) if spelling(parts[start:end]) in _BY_SPELLING), None)
        is_rating = start > 0 and parts[start - 1].isdigit() and not _is_multiple(parts, start)
        if wanted and parts[start] in _FOREIGN.get(wanted.quantity, ()) and end in (None, start + 1) and not is_rating:
            yield Stated(parts[start], None)
        if end is None:
            start += 1
            continue
        is_week = parts[start] == "kw" and "".join(parts[end : end + 1]).isdigit() and "KW" in text
        is_mistakable = all(len(word) == 1 for word in parts[start:end]) or parts[start:end] in _ALSO_WORDS
        is_announced = start > 0 and parts[start - 1] in ("in", "unit", "units", "einheit") and end == len(parts)
        stated = _in_context(parts, start, end, wanted)
        is_wanted = stated and (stated.measure is None or _fits(stated.measure, wanted))
        if stated and is_wanted and (is_announced or not is_mistakable) and not (is_rating or is_week):
            yield stated
        start = end


def remarked_units(remark: str, wanted: Measure | None) -> list[Stated]:
    """The units of the wanted quantity that a title or a comment gives. `Capacity (kW): 500` gives a figure."""
    if re.search(r"[:=] ?[-+]?[\d.,]+$", remark):
        return []
    texts = [match[3] or match[2] or "" for match in _BRACKETS.finditer(remark)]
    for text in texts:
        if (multiple := re.fullmatch(r"[x×]? ?10[0 ,.]* ?(\D+)", text)) and _fits(named_measure(multiple[1]), wanted):
            return [Stated(text, None)]
    bracketed = map(named_measure, texts)
    found = [*units_in(remark, wanted)] or [Stated(m.symbol, m) for m in bracketed if m and _fits(m, wanted)]
    announced = re.search(r"\b(?:units?|einheit)\W*[:=]\W*([^\W\d_]+)\W*$", remark, re.IGNORECASE)
    if announced and not found and not named_measure(announced[1]) and announced[1].casefold() not in CURRENCIES:
        return [Stated(announced[1], None)]
    return found


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    parts = words(text)
    is_compound = len(parts) <= _LONGEST_WORDS and "/" in text and any((word,) in _BY_SPELLING for word in parts)
    return spelling(parts) in _BY_SPELLING or is_compound or (len(parts) == 1 and parts[0] in _UNIT_WORDS | CURRENCIES)


def _fits(measure: Measure | None, wanted: Measure | None) -> bool:
    if measure and wanted and wanted.quantity == "temperature difference":
        return measure.quantity == "temperature"
    return bool(measure and wanted and measure.fits(wanted))


def _ends(parts: tuple[str, ...], start: int) -> range:
    """Where a unit that begins at the word may end, the longest first."""
    return range(min(start + _LONGEST_WORDS, len(parts)), start, -1)


def _ending(parts: tuple[str, ...]) -> tuple[int, int] | None:
    starts = range(max(len(parts) - _LONGEST_WORDS, 0), len(parts))
    return next(((start, len(parts)) for start in starts if spelling(parts[start:]) in _BY_SPELLING), None)


def _is_multiple(parts: tuple[str, ...], start: int) -> bool:
    """As in `in 1000 kWh`, `in 0.1 degrees Celsius` and `thousand kWh`."""
    before = " ".join(parts[:start])
    return start > 0 and (parts[start - 1] in _MULTIPLES or bool(_FACTOR.search(before)))


def _in_context(parts: tuple[str, ...], start: int, end: int, wanted: Measure | None) -> Stated | None:
    """The words around a known unit may make it another: `1000 kWh`, `W/m2`, `kEUR/MWh`."""
    measure = _BY_SPELLING[spelling(parts[start:end])]
    before = parts[start - 1] if start else ""
    is_divided = parts[end : end + 1] == ("per",)
    if _is_multiple(parts, start) or is_divided or before in _UNIT_WORDS - {"m3"}:
        text = " ".join(parts[max(start - 1, 0) : end + 2 * is_divided]).replace(" per ", "/")
        return Stated(text, None) if _fits(measure, wanted) else None
    if before == "per" and (start < 2 or not _fits(measure, wanted) or is_unit(parts[start - 2])):
        return Stated(" ".join(parts[max(start - 2, 0) : end]).replace(" per ", "/"), None)
    if parts[start] == "per" and _fits(divisor := _BY_SPELLING.get(parts[start + 1 : end]), wanted):
        is_price = any(map(_PRICE_WORDS.search, parts))  # Else it is a quantity over its unit, as in `Q/MWh`.
        measure = measure if is_price or divisor is None else divisor
    return Stated(measure.symbol, measure, names_money=parts[start] != "per")


def _bracketed(match: re.Match[str], wanted: Measure | None) -> Stated | None:
    text = (match[3] if match[2] is None else match[2]).strip()
    parts = words(text)
    if measure := _BY_SPELLING.get(spelling(parts)):
        return Stated(text, measure, names_money=parts[0] != "per")
    is_rating = re.fullmatch(r"(?!10+\D|0\.0*1\D)[\d.]+ ?[kMG]Wh?", text)  # Only a power of ten can be a multiple.
    if is_rating or (parts and all(word in CURRENCIES or word in STATISTICS for word in parts)):
        return None
    if not re.match(r"[x×*]? ?\d", text) and len(inner := list(units_in(text, wanted))) == 1:
        is_known = text.isascii() or not inner[0].names_money or len(parts) < 2 or any(sign in text for sign in "€£°³")
        return Stated(text, inner[0].measure if is_known else None, inner[0].names_money)
    is_unit_like = any(word in _UNIT_WORDS or ((word,) in _BY_SPELLING and word != "in") for word in parts)
    is_set_off = bool(match[1]) and not _LABEL.fullmatch(text)
    return Stated(text, None) if is_unit_like or is_set_off else None


def _as_price(stated: Stated, parts: tuple[str, ...], wanted: Measure | None) -> Stated:
    """`Price (kWh)` is a price per kWh."""
    is_priced = wanted and wanted.quantity == "price" and any(_PRICE_WORDS.search(word) for word in parts)
    if is_priced and stated.measure and (price := named_measure(f"/{stated.measure.symbol}")):
        return Stated(stated.text, price, names_money=False)
    return stated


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
