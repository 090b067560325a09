"""The made-up profiles of the built-in case `town-year`. To write them anew: `python -m tools.town_year`.

Wind, cloud and temperature are drawn first. Demands and prices follow from them, so that a cold, still evening is
dear and a sunny, windy Sunday has prices below zero.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cogenloop.domain.arrays import Floats

SEED = 2026
FOLDER = Path(__file__).parents[1] / "scenarios/builtin/town-year"

# A day before the year feeds a persistence forecast, and four after it the last horizons.
_TIMES = pd.date_range("2025-12-31", "2027-01-05", freq="15min", inclusive="left", name="time")
_STEP_H = 0.25
_HOUR: Floats = np.asarray(_TIMES.hour + _TIMES.minute / 60)
_DAY: Floats = np.asarray(_TIMES.dayofyear) + _HOUR / 24
_WEEKEND: Floats = np.asarray(_TIMES.dayofweek >= 5, dtype=float)
_LATITUDE = np.radians(54)

_Random = np.random.RandomState  # Unlike that of `default_rng`, its stream is the same in every version of NumPy.


def tables(seed: int = SEED) -> dict[str, pd.DataFrame]:
    """The profiles, rounded, by the name of their file."""
    random = _Random(seed)
    wind = 1 / (1 + np.exp(0.9 - 0.45 * _season(10) - 1.2 * _noise(random, 40, smoothed_h=4)))
    sun = _clear_sky() * np.clip(0.62 - 0.1 * _season(10) + 0.25 * _noise(random, 24), 0.1, 1)
    outdoor_c = _outdoor_c(random, sun)
    heat, power = _heat(random, outdoor_c, wind, sun), _power(random)
    gas_price = 43 * np.exp(0.22 * _season(20) + 0.12 * _noise(random, 900))
    co2_price = 80 + 5 * _noise(random, 1200)
    price = _price(random, power + 0.1 * heat - 0.6 * wind - 0.75 * sun, gas_price, co2_price)

    def means(step: str, **columns: Floats) -> pd.DataFrame:
        return pd.DataFrame(columns, _TIMES).resample(step).mean()

    hourly = means("h", outdoor=outdoor_c, heat=heat, price=price)
    hourly["heat"] /= hourly["heat"].max()
    imbalance_price = hourly["price"].to_numpy().repeat(round(1 / _STEP_H)) + _imbalance_spread(random)
    quarter_hourly = means("15min", power=power / power.max(), imbalance_price=imbalance_price)
    return {
        "daily.csv": means("D", gas_price=gas_price, co2_price=co2_price).round(1),
        "hourly.csv": hourly.round({"outdoor": 1, "heat": 3, "price": 1}),
        "quarter_hourly.csv": quarter_hourly.round({"power": 3, "imbalance_price": 0}),
    }


def _outdoor_c(random: _Random, sun: Floats) -> Floats:
    spells_k = (2.9 + 0.6 * _season(25)) * _noise(random, 100, smoothed_h=8)
    daily_k = 18 * (_lagged(sun, 3) - _lagged(sun, 48))
    return 9.6 - 7.6 * _season(25) + spells_k + daily_k


def _heat(random: _Random, outdoor_c: Floats, wind: Floats, sun: Floats) -> Floats:
    """Hot water all year, and space heating below 16 °C, which lags the weather and levels off in hard frost."""
    felt_c = 0.4 * outdoor_c + 0.6 * _lagged(outdoor_c, 20) + 1.5 * sun
    cold_k = 1.5 * np.logaddexp(0, (16 - felt_c) / 1.5)
    space = 0.9 * np.tanh(cold_k / 21) * (0.97 + 0.1 * wind)
    morning = _peak(7 + 1.5 * _WEEKEND, 1.8)
    hot_water = 0.13 * (0.8 + 0.4 * morning + 0.3 * _peak(19, 2.5))
    heating = space * (1 + 0.12 * morning - 0.14 * _peak(1, 3) - 0.03 * _WEEKEND)
    return (hot_water + heating) * (1 + 0.03 * _noise(random, 4))


def _power(random: _Random) -> Floats:
    work = 0.27 * _peak(10.5, 3.4) + 0.22 * _peak(18, 2.9)
    demand = (0.56 + work * (1 - 0.4 * _WEEKEND) - 0.05 * _WEEKEND) * (1 + 0.07 * _season(15))
    return demand * (1 + 0.02 * _noise(random, 12) + 0.012 * _noise(random, 0.4))


def _price(random: _Random, residual: Floats, gas_price: Floats, co2_price: Floats) -> Floats:
    """A merit order: the demand that wind and sun leave sets the price, as a multiple of a gas plant's cost."""
    gas_plant = (gas_price + 0.2 * co2_price) / 0.55
    multiple = np.interp(residual, [-0.4, -0.05, 0.08, 0.3, 0.6, 0.8, 1.0], [-1.0, -0.1, 0.05, 0.7, 1.1, 1.5, 2.4])
    return np.asarray(gas_plant * multiple + 12 * _noise(random, 3))


def _imbalance_spread(random: _Random) -> Floats:
    """Above the day-ahead price while the system is short, below it while it is long, and now and then by far."""
    shortage = _noise(random, 0.75)
    return np.asarray(20 * np.sign(shortage) + 25 * shortage + 7 * shortage**3)


def _clear_sky() -> Floats:
    """The sine of the sun's height, and 0 at night."""
    declination, angle = -np.radians(23.44) * _season(-10), np.pi * (_HOUR - 12) / 12
    sine = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(angle)
    return np.asarray(np.maximum(sine, 0))


def _season(day: float) -> Floats:
    """1 on that day of the year, and -1 half a year later."""
    return np.asarray(np.cos(2 * np.pi * (_DAY - day) / 365))


def _peak(hour: float | Floats, width_h: float) -> Floats:
    return np.asarray(np.exp(-0.5 * (((_HOUR - hour + 12) % 24 - 12) / width_h) ** 2))


def _lagged(values: Floats, lag_h: float) -> Floats:
    kept = np.exp(-_STEP_H / lag_h)
    return np.asarray(lfilter([1 - kept], [1, -kept], values, zi=[kept * values[:96].mean()])[0])


def _noise(random: _Random, memory_h: float, smoothed_h: float = 0.0) -> Floats:
    """Noise with mean 0 and deviation 1 over the year, which forgets its past within about `memory_h`."""
    noise = _lagged(np.append(np.zeros(96), random.standard_normal(len(_TIMES))), memory_h)[96:]
    noise = _lagged(noise, smoothed_h) if smoothed_h else noise
    return np.asarray((noise - noise.mean()) / noise.std())


if __name__ == "__main__":
    for name, table in tables().items():
        # Adding 0 turns -0 into 0.
        (table + 0).to_csv(FOLDER / name, date_format="%Y-%m-%d %H:%M", float_format="%g", lineterminator="\n")
