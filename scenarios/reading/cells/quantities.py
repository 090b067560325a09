"""Units of measure, and the one that each key is in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from cogenloop.domain.arrays import Floats
from cogenloop.domain.fields import HOUR_S
from cogenloop.scenarios.reading.cells.words import unit_spelling
from cogenloop.scenarios.reading.problem import Unreadable, quoted

Quantity = Literal[
    "power", "energy", "temperature", "temperature difference", "flow", "volume", "price", "carbon price", "ratio",
    "length", "pressure", "conductance", "heat capacity", "emission", "ramp", "content",
]  # fmt: skip


@dataclass(frozen=True)
class Measure:
    """A unit. A value in it, times the factor and plus the offset, is in the first unit of its quantity."""

    symbol: str
    quantity: Quantity
    factor: float = 1.0
    offset: float = 0.0

    @property
    def is_amount(self) -> bool:
        """In a series, it stands for so much in each row's interval, or for a meter's reading."""
        return self.quantity in _RATE_OF

    def fits(self, wanted: "Measure") -> bool:
        """Whether a series in this unit can give one in the wanted unit."""
        return wanted.quantity in (self.quantity, _RATE_OF.get(self.quantity))

    def equals(self, other: "Measure") -> bool:
        return (self.quantity, self.factor, self.offset) == (other.quantity, other.factor, other.offset)

    def converted(self, values: Floats, lengths_s: Floats) -> Floats:
        """A series in MW, °C, kg/s or money per MWh or tonne."""
        per_length = {"energy": HOUR_S, "volume": _WATER_KG_PER_M3}.get(self.quantity)
        return values * self.factor * (per_length / lengths_s if per_length else 1.0) + self.offset


_RATE_OF: dict[Quantity, Quantity] = {"energy": "power", "volume": "flow"}
_WATER_KG_PER_M3 = 1000.0
_MMBTU_MWH = 0.293_071_07
_FACTORS: dict[Quantity, dict[str, float]] = {
    "power": {
        "MW": 1, "W": 1e-6, "kW": 1e-3, "GW": 1e3, "MWh/h": 1, "kWh/h": 1e-3, "MWh/d": 1 / 24, "kWh/d": 1e-3 / 24,
        "MJ/s": 1, "MJ/h": 1 / 3600, "GJ/h": 1 / 3.6, "Gcal/h": 1.163, "kcal/h": 1.163e-6,
        "Btu/h": _MMBTU_MWH / 1e6, "kBtu/h": _MMBTU_MWH / 1e3, "MMBtu/h": _MMBTU_MWH,
    },
    "energy": {
        "MWh": 1, "Wh": 1e-6, "kWh": 1e-3, "GWh": 1e3, "kJ": 1e-3 / 3600, "MJ": 1 / 3600, "GJ": 1 / 3.6,
        "TJ": 1e3 / 3.6, "Gcal": 1.163, "Mcal": 1.163e-3,
        "Btu": _MMBTU_MWH / 1e6, "kBtu": _MMBTU_MWH / 1e3, "MMBtu": _MMBTU_MWH, "therm": _MMBTU_MWH / 10,
    },
    "flow": {
        "kg/s": 1, "kg/h": 1 / 3600, "t/h": 1 / 3.6,
        "l/s": 1, "l/min": 1 / 60, "l/h": 1 / 3600, "m3/s": 1e3, "m3/h": 1 / 3.6,
    },
    "volume": {"m3": 1, "l": 1e-3},
    "price": {
        "/MWh": 1, "/kWh": 1e3, "/GJ": 3.6, "/Gcal": 1 / 1.163, "/MMBtu": 1 / _MMBTU_MWH, "/therm": 10 / _MMBTU_MWH,
        "ct/kWh": 10, "ct/MWh": 0.01, "ct/therm": 0.1 / _MMBTU_MWH,
    },
    "carbon price": {"/t": 1, "/kg": 1e3, "ct/kg": 10},
    "ratio": {"1": 1, "%": 0.01},
    "length": {"m": 1, "mm": 1e-3, "cm": 0.01, "km": 1e3, "in": 0.0254, "ft": 0.3048},
    "pressure": {"kPa": 1, "Pa": 1e-3, "MPa": 1e3, "bar": 100, "mbar": 0.1, "psi": 6.894_757},
    "conductance": {"W/(m K)": 1, "kW/(m K)": 1e3, "W/(km K)": 1e-3},
    "heat capacity": {"J/(m K)": 1, "kJ/(m K)": 1e3},
    "emission": {"t/MWh": 1, "kg/kWh": 1, "kg/MWh": 1e-3, "g/kWh": 1e-3, "kg/GJ": 3.6e-3},
    "ramp": {"MW/h": 1, "kW/h": 1e-3, "MW/min": 60, "kW/min": 0.06},
}  # fmt: skip
MEASURES = (
    Measure("°C", "temperature"),
    Measure("K", "temperature", offset=-273.15),
    Measure("°F", "temperature", 5 / 9, -160 / 9),
    *(Measure(symbol, quantity, factor) for quantity, units in _FACTORS.items() for symbol, factor in units.items()),
)
_DIFFERENCES = tuple(Measure(m.symbol, "temperature difference", m.factor) for m in MEASURES[:3])
_BY_SPELLING = {unit_spelling(measure.symbol): measure for measure in MEASURES}
# The first ending that fits a key counts, so longer ones come first.
_KEY_ENDS = {
    "_t_per_mwh": "t/MWh", "_per_mwh": "/MWh", "_per_t": "/t", "_kg_per_s": "kg/s", "_mw_per_h": "MW/h",
    "_w_per_m_k": "W/(m K)", "_j_per_m_k": "J/(m K)", "_mw": "MW", "_kw": "kW", "_mwh": "MWh", "_c": "°C",
    "_kpa": "kPa", "_m3": "m3", "_m": "m", "_mm": "mm", "_km": "km", "_cop": "1", "_availability": "1",
}  # fmt: skip


def named_measure(symbol: str) -> Measure | None:
    return _BY_SPELLING.get(unit_spelling(symbol))


def key_measure(key: str) -> Measure | None:
    """The unit that a key's name ends in."""
    name = "_" + key.rpartition(".")[2]
    end = next((end for end in _KEY_ENDS if name.endswith(end)), None)
    if end is None or "_per_" in name.removesuffix(end):
        return _DIFFERENCES[1] if name.endswith("_k") and "_per_" not in name else None
    return named_measure(_KEY_ENDS[end])


def converter(symbol: str, key: str) -> Callable[[float], float]:
    """What turns a number in the named unit into the key's unit."""
    wanted = key_measure(key)
    if wanted is None:
        raise Unreadable(f"{key} takes no unit, such as {quoted(symbol)}")
    fitting = [measure for measure in (*MEASURES, *_DIFFERENCES) if measure.quantity == wanted.quantity]
    given = next((measure for measure in fitting if unit_spelling(measure.symbol) == unit_spelling(symbol)), None)
    if given is None:
        raise no_unit_for(symbol, key, fitting)
    return lambda value: (value * given.factor + given.offset - wanted.offset) / wanted.factor


def no_unit_for(symbol: str, key: str, fitting: list[Measure], place: str = "") -> Unreadable:
    known = ", ".join(measure.symbol for measure in fitting)
    return Unreadable(f"{quoted(symbol)} is not a unit for {key}; these are: {known}", place)
