"""Units of measure: the one that a key asks for, and the one that a header or a setting states."""

import re
from dataclasses import dataclass
from typing import Literal

from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.scenarios.reading.problem import Unreadable, quoted
from cogenloop.scenarios.reading.sheet import plain_name

Quantity = Literal["power", "temperature", "flow", "price"]


@dataclass(frozen=True)
class Measure:
    """A unit, and how to get from it to MW, °C, kg/s or a price per MWh."""

    symbol: str
    quantity: Quantity
    factor: float = 1.0
    offset: float = 0.0
    per_row: bool = False
    """An amount in each row's interval, not a rate."""

    @property
    def is_ours(self) -> bool:
        return (self.factor, self.offset, self.per_row) == (1.0, 0.0, False)

    def convert(self, values: Floats, lengths_s: Floats) -> Floats:
        return values * self.factor * (HOUR_S / lengths_s if self.per_row else 1.0) + self.offset


_WATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
MEASURES = (
    *(Measure(symbol, "power", factor) for symbol, factor in _WATTS.items()),
    *(Measure(f"{symbol}h", "power", factor, per_row=True) for symbol, factor in _WATTS.items()),
    Measure("MJ", "power", 1 / 3600, per_row=True),
    Measure("GJ", "power", 1 / 3.6, per_row=True),
    Measure("MWh/h", "power"),
    Measure("kWh/h", "power", 1e-3),
    Measure("MJ/s", "power"),
    Measure("GJ/h", "power", 1 / 3.6),
    Measure("Gcal/h", "power", 1.163),
    Measure("°C", "temperature"),
    Measure("K", "temperature", offset=-273.15),
    Measure("°F", "temperature", 5 / 9, -160 / 9),
    Measure("kg/s", "flow"),
    Measure("kg/h", "flow", 1 / 3600),
    Measure("t/h", "flow", 1 / 3.6),
    Measure("l/s", "flow"),
    Measure("m3/h", "flow", 1 / 3.6),
    Measure("/MWh", "price"),
    Measure("/kWh", "price", 1e3),
    Measure("ct/kWh", "price", 10.0),
)
_CURRENCY = r"(?:[€$£¥]|\b(?:eur|euro|usd|gbp|chf|dkk|sek|nok|pln|czk|cny|rmb|price))"
_SPELLINGS = (
    (r"_", " "),
    (r"³", "3"),
    (r"\b(?:deg ?c|celsius)\b|℃", "c"),
    (r"\b(?:deg ?f|fahrenheit)\b", "f"),
    (r"\bkelvin\b", "k"),
    (r"\b([kmg]?wh?) ?(?:th|el|e)\b", r"\1"),
    (r"wh ?(?:/|per) ?(?:\d+ ?min|quarter hour)", "wh"),
    (r"\b(?:ct|cents?|c|p|øre|öre) ?(?:/|per| ) ?kwh", " ctkwh"),
    (rf"(?:{_CURRENCY} ?(?:/|per| )|/|\bper) ?([km]wh)", r" per\1"),
    (r"\bper\b", " "),
)


def _spelled(text: str) -> str:
    """One spelling for the ways to write a unit, in words joined by underscores."""
    text = text.casefold()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return plain_name(text)


_BY_SPELLING = {_spelled(measure.symbol): measure for measure in MEASURES}
_KEY_ENDS: dict[str, Quantity] = {"_mw": "power", "_c": "temperature", "_kg_per_s": "flow", "_per_mwh": "price"}


def quantity_of(key: str) -> Quantity | None:
    return next((quantity for end, quantity in _KEY_ENDS.items() if key.endswith(end)), None)


def named_measure(symbol: str) -> Measure | None:
    return _BY_SPELLING.get(_spelled(symbol))


def header_measure(header: str, quantity: Quantity | None) -> Measure | None:
    """The unit in a header's brackets, or at its end. A last letter counts only if it fits the quantity."""
    for bracketed in re.findall(r"[\[(]([^\[\]()]*)[\])]", header):
        if measure := named_measure(bracketed):
            return measure
    words = _spelled(header).split("_")
    for end in ("_".join(words[-2:]), words[-1]):
        if (measure := _BY_SPELLING.get(end)) and (len(end) > 1 or measure.quantity == quantity):
            return measure
    return None


def choose_measure(header: str, key: str, stated: str | None) -> Measure | None:
    """The unit to convert from, if any. A header converts nothing; one that contradicts the key is questioned."""
    quantity, place = quantity_of(key), f"column {quoted(header)}"
    fitting = [measure for measure in MEASURES if quantity in (measure.quantity, None)]
    if stated is not None:
        measure = named_measure(stated)
        if measure is None or measure not in fitting:
            known = ", ".join(measure.symbol for measure in fitting)
            raise Unreadable(f"{quoted(stated)} is not a unit for {key}; these are: {known}", place)
        return None if measure.is_ours else measure
    measure = header_measure(header, quantity)
    if measure and quantity:
        ours = next(measure.symbol for measure in fitting if measure.is_ours)
        if measure.quantity != quantity:
            cause = f"the header says {measure.symbol}, which is no unit for {key}: it may be the wrong column"
            raise Unreadable(cause, place, ("unit", ours))
        if not measure.is_ours:
            raise Unreadable(
                f"the header says {measure.symbol}, but {key} is in {ours}", place, ("unit", measure.symbol)
            )
    return None
