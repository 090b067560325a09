"""How a run is judged: the prices in its adjusted cost, and what its verdict lets pass."""

from cogenloop.domain.fields import NonNegative, Section


class Penalties(Section):
    """The prices that turn `cost` into `adjusted_cost`."""

    imbalance_per_mwh: NonNegative = 200.0
    unserved_heat_per_mwh: NonNegative = 1000.0
    stored_heat_per_mwh: float | None = None
    """The price of heat left in pipes and tanks; by default the sources' marginal cost at mean demand."""
    stored_power_per_mwh: float | None = None
    """The price of electricity left in batteries; by default its mean marginal cost."""


class Tolerances(Section):
    """What an episode may reach before it counts against a schedule."""

    temperature_k: NonNegative = 0.5
    power_mw: NonNegative = 0.01
    """For imbalance, overloads, unserved heat, and commands that a unit could not follow."""
    voltage_pu: NonNegative = 0.001
