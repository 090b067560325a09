"""Headers and comments as lists of words, with one spelling for the many ways to write a unit."""

import re
from functools import lru_cache


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


CURRENCIES = word_set(
    "eur euro euros usd dollar dollars gbp chf dkk sek nok kr pln zł czk kč huf ron cny rmb yuan jpy cad aud"
)
HUNDREDTHS = word_set("ct cts cent cents snt senttiä øre öre ore rp rappen pence gbx gr eurocent eurct")

_LONGEST = 2000
# Symbols whose capitals begin no new word. The look-behind spares abbreviations, as in `BHKW`.
_SYMBOL = re.compile(
    r"(?:([kKMGT]Wh|kWp?|kPa|kJ|kBtu|kVAr?|[GM]cal|(?<![a-z])k(?:EUR|USD|SEK|NOK|DKK))"
    r"|(?<![A-Z])([MG]Wp?|[MGT]J|MPa|MMBtu|MVAr?))(?:th|el|e)?(?![a-z])"
)
_CAMEL = re.compile(r"(?<=[a-zäöüéø])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])")
_SIGNS = str.maketrans({
    "/": " per ", "°": " deg ", "º": " deg ", "℃": " deg c ", "℉": " deg f ", "%": " percent ", "³": "3", "²": "2",
    "€": " eur ", "$": " usd ", "£": " gbp ", "¥": " cny ", "¢": " ct ", "^": "",
})  # fmt: skip
_SYNONYMS = {
    "pro": "per", "je": "per", "degree": "deg", "degrees": "deg", "grad": "deg", "degc": "deg c", "degf": "deg f",
    "degk": "deg k", "celsius": "deg c", "fahrenheit": "deg f", "kelvin": "deg k", "hr": "h", "sec": "s",
    "watt": "w", "watts": "w", "kilowatt": "kw", "kilowatts": "kw", "megawatt": "mw", "megawatts": "mw",
    "kilowattstunden": "kwh", "megawattstunden": "mwh", "gigajoule": "gj", "gigajoules": "gj", "therms": "therm",
    "m3h": "m3 per h", "kgs": "kg per s", "lps": "l per s", "lpm": "l per min", "lph": "l per h", "btuh": "btu per h",
    "litre": "l", "litres": "l", "liter": "l", "liters": "l", "tonne": "t", "tonnes": "t", "tco2": "t", "inch": "in",
    "квт": "kw", "мвт": "mw", "квтч": "kwh", "мвтч": "mwh", "гкал": "gcal", "ч": "h",
}  # fmt: skip
_PHRASES = (
    (re.compile(r"\b([kmg]?wh?) ?(?:th|el|e)\b"), r"\1"),
    (re.compile(r"\b([kmg]w) (?:h|hours?)\b"), r"\1h"),
    (re.compile(r"\b(\w{3,}?)([kmg]wh)\b"), r"\1 \2"),
    (re.compile(r"(wh|[mg]j|cal) per (?:\d+ ?min\w*|quarter hour|hh|half hour|interval|step|period)\b"), r"\1"),
    (re.compile(r"\bper (?:hour|stunde)\b"), "per h"),
    (re.compile(r"\bper (?:day|tag)\b"), "per d"),
    (re.compile(r"\bper ([mk]) ?([mk])\b"), "per m k"),
    (re.compile(r"\b(t|kg|g) co2(?:e|eq)?\b"), r"\1"),
    (re.compile(r"\bdeg deg\b"), "deg"),
    (re.compile(r"\b([kmt]) (eur|usd) per\b"), r"\1\2 per"),
)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """In small letters; `HourUTC` and `ConsumptionkWh` are two words each, and `/` is "per"."""
    text = _SYMBOL.sub(lambda match: f" {(match[1] or match[2]).lower()} ", text[:_LONGEST])
    text = _CAMEL.sub(" ", text).translate(_SIGNS).casefold()
    text = " ".join(_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", text))
    for pattern, replacement in _PHRASES:
        text = pattern.sub(replacement, text)
    return tuple(text.split())


def spelling(parts: tuple[str, ...]) -> tuple[str, ...]:
    """What identifies the unit that the words name: `m3_h` is `m³/h`, `EUR/MWh` is `/MWh`, and `p/kWh` is `ct/kWh`."""
    if len(parts) < 2 or parts[-1] in ("per", "deg"):
        return parts
    rest = tuple(word for word in parts[1:] if word not in ("per", "deg"))
    if parts[0] in HUNDREDTHS or (parts[0] in ("c", "p") and parts[1] == "per"):
        return ("ct", *rest)
    if parts[0] in CURRENCIES:
        return ("per", *rest)
    return rest if parts[0] == "deg" else (parts[0], *rest)


def unit_spelling(text: str) -> tuple[str, ...]:
    return spelling(words(text))
