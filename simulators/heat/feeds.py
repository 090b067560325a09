"""The two ways in which units feed the network, sources and sites, as the rest of it sees them."""

from typing import Any, Protocol

import numpy as np

from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.profile import Profile
from cogenloop.simulators.heat.headers import Headers
from cogenloop.simulators.heat.steps import Outcome
from cogenloop.simulators.recording import Recording
from cogenloop.simulators.trace import Trace


class Feeds(Protocol):
    """Their methods take `profiles` and `fed`: by inner step, the values of the feeds' own profiles and keys."""

    profiles: list[Profile]
    keys: list[str]
    """What they take of the units' outputs."""
    columns: list[str]
    tanks: list[str]
    """Those whose content is kept here."""
    headers: Headers
    readings: dict[str, float]
    real_heat: Trace
    """Of the sources that follow a temperature, in the last steps."""

    def ask(self, profiles: Floats, fed: Floats, setpoints: Floats) -> tuple[Floats, Ints]:
        """Fill in their setpoints, and give the `room_mw` and `merit` of the steps."""
        ...

    def account(
        self, edges_s: Floats, profiles: Floats, fed: Floats, outcome: Outcome, gauges: Floats, recording: Recording
    ) -> list[Floats]:
        """Enter their episodes, and give their columns by step."""
        ...

    def save_state(self) -> dict[str, Any]: ...

    def load_state(self, state: dict[str, Any]) -> None: ...


def flows_kg_per_s(given: Floats, commanded: Floats, least: Floats, most: Floats) -> Floats:
    """The commands within their limits; where there is none, which is NaN, the given flow."""
    return np.where(np.isnan(commanded), given, np.minimum(np.maximum(commanded, least), most))
