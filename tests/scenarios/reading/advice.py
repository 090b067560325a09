"""A user who pastes what a message advises."""

import re

import yaml

from cogenloop.domain.errors import InputError
from cogenloop.scenarios.loader import load
from tests.scenarios.support import HEATING, MARKET

KEYS = {
    "power": (MARKET, "grid.loads.town.p_mw"),
    "price": (MARKET, "units.tie.price_per_mwh"),
    "air": (HEATING, "heat.outdoor_c"),
    "flow": (HEATING, "heat.loads.homes.flow_kg_per_s"),
}
HOURS_S = [0, 3600, 7200, 10800]


def hourly(header, values, first=0):
    return f"{header}\n" + "".join(f"2026-01-15 {hour:02}:00,{value}\n" for hour, value in enumerate(values, first))


def read(write, content, what="power", time=None, knows=(), **settings):
    """The profile of three hours. Advice is taken if it is the only one, or if the user knows its condition to hold."""
    scenario, key = KEYS[what]
    overrides = {f"time.{name}": value for name, value in ({"duration": "3h"} | (time or {})).items()}
    reference = {"file": write("data.csv", content), **settings}
    for _ in range(4):
        try:
            return load(write("s.yaml", scenario), overrides | {key: reference}).profiles()[
                ".".join(key.split(".")[-2:])
            ]
        except InputError as error:
            choices = re.findall(r"with (\{.*?\})( if .*?)?(?=, or with |$)", str(error))
            taken = [text for text, condition in choices if not condition or any(fact in condition for fact in knows)]
            if not taken:
                raise
            reference = yaml.safe_load(taken[0])
    raise AssertionError(f"the advice goes round in circles at {reference}")


def means(*arguments, **keywords):
    return read(*arguments, **keywords).means(HOURS_S).round(9).tolist()
