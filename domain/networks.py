"""The electric grid and the heat network, as a scenario describes them."""

import math
from typing import Annotated, Literal

from pydantic import Field

from cogenloop.domain.fields import Efficiency, Model, Name, NonNegative, Positive, Varying
from cogenloop.domain.profile import Profile


class Line(Model):
    """A line or transformer, in per unit on `grid.base_mva`."""

    name: Name
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    x_pu: float
    """Series reactance."""
    r_pu: NonNegative = 0.0
    """Series resistance; AC only."""
    b_pu: float = 0.0
    """Total charging susceptance; AC only."""
    limit_mw: Positive | None = None
    """In either direction."""


class PowerLoad(Model):
    """A demand for electricity."""

    name: Name
    bus: Name
    p_mw: Varying
    scale: float = 1.0
    """Multiplies `p_mw`."""
    power_factor: Efficiency = 1.0
    """Lagging; AC only."""


class Grid(Model):
    """The electric grid. Buses exist by being named."""

    slack_bus: Name | None = None
    """Takes up any imbalance; by default the first bus named."""
    lines: tuple[Line, ...] = ()
    loads: tuple[PowerLoad, ...] = ()
    power_flow: Literal["dc", "ac"] = "dc"
    """How the plant computes flows. The dispatch is always DC."""
    base_mva: Positive = 100.0
    voltage_min_pu: Positive | None = None
    """AC only."""
    voltage_max_pu: Positive | None = None
    """AC only."""


class Water(Model):
    """Properties of the water, taken as constant."""

    density_kg_per_m3: Positive = 1000.0
    heat_capacity_j_per_kg_k: Positive = 4200.0
    viscosity_pa_s: Positive = 4e-4
    conductivity_w_per_m_k: Positive = 0.65

    @property
    def mw_per_kg_per_s_k(self) -> float:
        """The heat that one kg/s carries for each kelvin."""
        return self.heat_capacity_j_per_kg_k / 1e6


class Pipe(Model):
    """A supply pipe and its return twin. The direction in which it is drawn does not matter."""

    name: Name
    from_node: Name = Field(alias="from")
    to_node: Name = Field(alias="to")
    length_m: Positive
    diameter_m: Positive
    """Inner diameter."""
    loss_w_per_m_k: NonNegative = 0.0
    """Heat loss of each of the two pipes, per metre and kelvin above ambient."""
    roughness_m: NonNegative = 1e-4
    wall_j_per_m_k: NonNegative = 0.0
    """Heat capacity of the wall."""

    @property
    def area_m2(self) -> float:
        return math.pi * self.diameter_m**2 / 4


class HeatLoad(Model):
    """A substation."""

    name: Name
    node: Name
    heat_mw: Varying
    scale: NonNegative = 1.0
    """Multiplies `heat_mw`."""
    flow_kg_per_s: Varying
    """The water it takes, unless it throttles or a controller commands its flow."""
    control: Literal["fixed_flow", "throttle"] = "fixed_flow"
    """`throttle` takes the flow that meets the demand at `return_setpoint_c`."""
    return_setpoint_c: float = 45.0
    """The return temperature that a throttling substation aims for."""
    flow_min_kg_per_s: NonNegative | None = None
    """The least flow under throttling or command."""
    flow_max_kg_per_s: Positive | None = None
    """The most flow under throttling or command; a throttle without it opens up to `flow_kg_per_s`."""
    supply_min_c: float | None = None
    supply_max_c: float | None = None
    return_min_c: float | None = None
    return_max_c: float | None = None
    return_floor_c: float = 10.0
    """The load cools its water no further; the rest of its demand is unserved."""


class Pumps(Model):
    """A pump at every source, run just fast enough for the worst-placed substation."""

    efficiency: Efficiency = 0.75
    load_head_kpa: NonNegative = 50.0
    """The pressure difference that every substation needs."""
    head_max_kpa: Positive | None = None
    """The most that a pump can give; beyond it all flows fall short."""
    price_per_mwh: Varying = Profile.constant(0)
    """The price of the pumps' electricity, which is bought outside the modelled grid."""


class HeatNetwork(Model):
    """The district heating network. Nodes exist by being named."""

    ambient_c: Varying = Profile.constant(10)
    """The temperature around the pipes."""
    outdoor_c: Varying | None = None
    """The air temperature that a heating curve reads."""
    water: Water = Water()
    design_delta_k: Positive | None = None
    """Supply minus return at peak demand. A load without a flow takes its peak demand / (heat capacity × this)."""
    pipes: tuple[Pipe, ...] = ()
    loads: Annotated[tuple[HeatLoad, ...], Field(min_length=1)]
    pumps: Pumps | None = None
    """Without it, pumping is free and unlimited."""
