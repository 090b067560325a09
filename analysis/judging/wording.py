"""Numbers, lengths of time and limits as people read them."""

import math

import pandas as pd

INDICATORS = {
    "adjusted_cost": "Adjusted cost",
    "cost": "Cost",
    "imbalance_mwh": "Imbalance (MWh)",
    "line_overload_mwh": "Line overload (MWh)",
    "temperature_violation_kh": "Temperature violation (K·h)",
    "worst_violation_k": "Worst violation (K)",
    "max_supply_c": "Hottest supply (°C)",
    "unserved_heat_mwh": "Unserved heat (MWh)",
    "rejected_commands": "Rejected commands",
    "failed_solves": "Failed solves",
    "relaxed_solves": "Relaxed solves",
    "starts": "Starts",
    "fuel_mwh": "Fuel (MWh)",
    "co2_t": "CO₂ (t)",
    "backup_heat_mwh": "Backup heat (MWh)",
    "dumped_heat_mwh": "Dumped heat (MWh)",
    "settled_mwh": "Settled imbalance (MWh)",
    "heat_loss_mwh": "Heat loss (MWh)",
    "stored_heat_change_mwh": "Change of stored heat (MWh)",
    "stored_power_change_mwh": "Change in batteries (MWh)",
    "energy_residual_mwh": "Residual of the heat balance (MWh)",
    "pump_energy_mwh": "Pumping (MWh)",
    "curtailed_mwh": "Curtailed (MWh)",
    "grid_loss_mwh": "Grid loss (MWh)",
    "voltage_violation_puh": "Voltage violation (pu·h)",
    "failed_power_flows": "Failed power flows",
}

COSTS = ("cost", "adjusted_cost")

LIMITS = {
    "supply_max_c": "supply too hot",
    "supply_min_c": "supply too cold",
    "return_max_c": "return too hot",
    "return_min_c": "return too cold",
    "limit_mw": "line overloaded",
    "imbalance": "imbalance",
    "unserved_heat": "heat not delivered",
    "hold": "command rejected",
    "min_up": "stop rejected",
    "min_down": "start rejected",
    "cooler_mw": "heat dumped beyond the cooler",
    "reserve_mw": "too little reserve",
    "max_mwh": "fuel beyond its quota",
    "ramp": "cut by the ramp",
    "region": "cut to the operating region",
    "storage": "cut by the store's content",
    "p_ramp_mw_per_h": "power pushed past its ramp",
    "no_flow": "heat without flow",
    "heat_min_mw": "heat below its minimum",
    "heat_max_mw": "heat above its maximum",
    "head_max_kpa": "pump head exceeded",
    "voltage_min_pu": "voltage too low",
    "voltage_max_pu": "voltage too high",
}


def number(value: float) -> str:
    """At least three significant digits and no exponent; what is only rounding noise reads as 0."""
    if not math.isfinite(value):
        return "–"
    if abs(value) < 5e-5:
        return "0"
    text = f"{value:,.{min(4, max(0, 3 - math.floor(math.log10(abs(value)))))}f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


def money(amount: float, currency: str | None) -> str:
    return with_currency(number(amount), currency)


def with_currency(amount: str, currency: str | None) -> str:
    return f"{amount} {currency}" if currency else amount


def titled(key: str, currency: str | None) -> str:
    """The title of one of the `INDICATORS`; that of a cost names the currency, if there is one."""
    return f"{INDICATORS[key]} ({currency})" if currency and key in COSTS else INDICATORS[key]


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def length(seconds: float) -> str:
    for unit, size_s, from_s in (("days", 86400, 3 * 86400), ("h", 3600, 2 * 3600), ("min", 60, 120)):
        if seconds >= from_s:
            return f"{number(round(seconds / size_s, 1))} {unit}"
    return f"{number(round(seconds, 1))} s"


def instant(stamp: pd.Timestamp, step_s: int) -> str:
    """Seconds are given only in runs whose step is under a minute."""
    return str(stamp.strftime("%Y-%m-%d %H:%M:%S" if step_s < 60 else "%Y-%m-%d %H:%M"))


def listing(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
