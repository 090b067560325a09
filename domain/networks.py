"""The electric grid and the heat network, as a scenario describes them."""

import math
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from cogenloop.domain.exchangers import DesignPoint, Exchanger
from cogenloop.domain.feeds import Site
from cogenloop.domain.fields import HOUR_S, Efficiency, Name, NonNegative, NumberOrProfile, Positive, Section, Varying
from cogenloop.domain.profile import Profile


class Line(Section):
    """A line or transformer, in per unit on `grid.base_mva`."""

    name: Name
    """Unique among units, loads, lines, pipes and sites."""
    from_bus: Name = Field(alias="from")
    """A bus; flows away from it are positive."""
    to_bus: Name = Field(alias="to")
    """The bus at the other end."""
    x_pu: float
    """Series reactance."""
    r_pu: NonNegative = 0.0
    """Series resistance; AC only."""
    b_pu: float = 0.0
    """Total charging susceptance; AC only."""
    limit_mw: Positive | None = None
    """The most power that the line may carry, in either direction."""


class PowerLoad(Section):
    """A demand for electricity."""

    name: Name
    """Unique among units, loads, lines, pipes and sites."""
    bus: Name
    """Where it draws power."""
    p_mw: Varying
    """The demand; negative to feed in."""
    scale: float = 1.0
    """Multiplies `p_mw`."""
    power_factor: Efficiency = 1.0
    """Lagging; AC only."""


class Grid(Section):
    """The electric grid. Buses exist by being named."""

    slack_bus: Name | None = None
    """Takes up any imbalance; by default the first bus named."""
    lines: tuple[Line, ...] = ()
    """The power lines, which must join all buses."""
    loads: tuple[PowerLoad, ...] = ()
    """The demands for electricity."""
    reserve_mw: Varying | None = None
    """The running generators and CHP units must be able to give this much more."""
    power_flow: Literal["dc", "ac"] = "dc"
    """How the plant computes flows. The dispatch is always DC."""
    base_mva: Positive = 100.0
    """The base of the lines' per-unit values."""
    voltage_min_pu: Positive | None = None
    """The lowest voltage allowed at any bus. Only an AC flow checks it."""
    voltage_max_pu: Positive | None = None
    """The highest voltage allowed at any bus. Only an AC flow checks it."""


class Water(Section):
    """Properties of the water, taken as constant."""

    density_kg_per_m3: Positive = 1000.0
    """Sets the travel time through a pipe."""
    heat_capacity_j_per_kg_k: Positive = 4200.0
    """Sets the heat that a flow carries."""
    viscosity_pa_s: Positive = 4e-4
    """Dynamic viscosity, for the pressure drop."""

    @property
    def mw_per_kg_per_s_k(self) -> float:
        """The heat that one kg/s carries for each kelvin."""
        return self.heat_capacity_j_per_kg_k / 1e6

    @property
    def mwh_per_kg_k(self) -> float:
        return self.mw_per_kg_per_s_k / HOUR_S


class Construction(Section):
    """How a steel pipe is insulated and laid. Thicknesses that are left out are those of its nominal size."""

    series: Annotated[int, Field(ge=1, le=3)] = 1
    """The insulation series of a pre-insulated pipe; 3 is the thickest."""
    steel_thickness_m: NonNegative | None = None
    """Of the pipe that carries the water."""
    insulation_thickness_m: NonNegative | None = None
    """Between the steel and the casing."""
    casing_thickness_m: NonNegative | None = None
    """Of the polyethylene around the insulation."""
    insulation_w_per_m_k: Positive = 0.027
    """The insulation's conductivity; by default that of polyurethane foam."""
    depth_m: Positive = 1.0
    """From the surface to the pipe's axis."""
    soil_w_per_m_k: Positive = 1.5
    """The soil's conductivity."""
    above_ground: bool = False
    """Whether air surrounds the pipe, in place of soil."""


NominalSize = Annotated[
    int,
    BeforeValidator(lambda size: re.sub(r"(?i)^\s*DN[ -]?", "", size) if isinstance(size, str) else size),
    WithJsonSchema({"title": "size, as in `DN100` or `100`", "type": ["integer", "string"]}),
]


class Pipe(Section):
    """A supply pipe and its return twin. The direction in which it is drawn does not matter."""

    name: Name
    """Unique among units, loads, lines, pipes and sites."""
    from_node: Name = Field(alias="from")
    """A node; supply flows away from it are positive."""
    to_node: Name = Field(alias="to")
    """The node at the other end."""
    length_m: Positive
    """Of each of the two pipes."""
    diameter_m: Positive
    """Inner diameter; by default that of `nominal_size`."""
    loss_w_per_m_k: NonNegative = 0.0
    """Heat loss of each of the two pipes, per metre and kelvin above ambient; a construction gives the default."""
    roughness_m: NonNegative = 1e-4
    """Of the inner wall, for the pressure drop."""
    wall_j_per_m_k: NonNegative = 0.0
    """Heat capacity of the wall; a construction gives the default."""
    ambient_c: Varying | None = None
    """The temperature around this pipe; by default `heat.ambient_c`."""
    nominal_size: NominalSize | None = None
    """Of a pre-insulated steel pipe. It gives the diameter and a construction."""
    construction: Construction | None = None
    """What gives the loss and the wall. Keys that it leaves out come from `heat.construction`."""
    from_x: float | None = None
    """With `from_y`, the position of one end. Ends at one position share a node, so `from` may be left out."""
    from_y: float | None = None
    """See `from_x`."""
    to_x: float | None = None
    """With `to_y`, the position of the other end."""
    to_y: float | None = None
    """See `to_x`."""

    @property
    def area_m2(self) -> float:
        return math.pi * self.diameter_m**2 / 4


class HeatLoad(Section):
    """A substation."""

    name: Name
    """Unique among units, loads, lines, pipes and sites."""
    node: Name
    """Where it takes water."""
    x: float | None = None
    """With `y`, its position. Without `node` it takes water from the pipe that ends there."""
    y: float | None = None
    """See `x`."""
    heat_mw: Varying
    """The demand."""
    scale: NonNegative = 1.0
    """Multiplies `heat_mw`."""
    flow_kg_per_s: Varying
    """The water it takes, unless it throttles or is commanded another flow; see also `heat.design_delta_k`."""
    control: Literal["fixed_flow", "throttle"] = "fixed_flow"
    """`throttle` takes the flow that meets the demand: through its exchanger, or else at `return_setpoint_c`."""
    return_setpoint_c: NumberOrProfile = 45.0
    """The return temperature that a throttling substation without an exchanger aims for."""
    exchanger: Exchanger | None = None
    """Makes its return follow the load and the supply. Keys that it leaves out come from `heat.exchanger`."""
    flow_min_kg_per_s: NonNegative | None = None
    """The least flow under throttling or command."""
    flow_max_kg_per_s: Positive | None = None
    """The most flow under throttling or command; a throttle without it opens up to `flow_kg_per_s`."""
    supply_min_c: NumberOrProfile | None = None
    """The lowest temperature of the water that reaches it."""
    supply_max_c: float | None = None
    """The highest temperature of the water that reaches it."""
    return_min_c: float | None = None
    """The lowest temperature of the water that leaves it."""
    return_max_c: float | None = None
    """The highest temperature of the water that leaves it."""
    return_floor_c: float = 10.0
    """Without an exchanger, the load cools its water no further; the rest of its demand is unserved."""


class Pumps(Section):
    """A pump at every source or site, run just fast enough for the worst-placed substation."""

    efficiency: Efficiency = 0.75
    """Hydraulic power per unit of electricity."""
    load_head_kpa: NonNegative = 50.0
    """The pressure difference that every substation needs."""
    head_max_kpa: Positive | None = None
    """The most that a pump can give; beyond it all flows fall short."""
    price_per_mwh: Varying = Profile.constant(0)
    """The price of the pumps' electricity, which is bought outside the modelled grid."""


class NodePosition(Section):
    """Where a node lies on the map."""

    name: Name
    """The node."""
    x: float
    """Towards the east, or the longitude."""
    y: float
    """Towards the north, or the latitude."""


class Totals(Section):
    """What is known of the network as a whole."""

    volume_m3: Positive | None = None
    """The water in all supply and return pipes. In place of `pipes`, it makes one pipe called `network`."""
    loss_mwh_per_year: NonNegative | None = None
    """The heat that all pipes lose. It sets the loss of those that state none."""
    supply_c: float | None = None
    """The mean supply temperature of that year; by default the mean of the first set point, else 80 °C."""
    return_c: float = 45.0
    """The mean return temperature of that year."""


class HeatNetwork(Section):
    """The district heating network. Nodes exist by being named."""

    ambient_c: Varying = Profile.constant(10)
    """The temperature around the pipes."""
    outdoor_c: Varying | None = None
    """The air temperature that a heating curve reads."""
    water: Water = Water()
    """The density and the heat capacity of the water."""
    design_delta_k: Positive | None = None
    """Supply minus return at peak demand. A load without a flow takes its peak demand / (heat capacity × this)."""
    pipes: tuple[Pipe, ...] = ()
    """The supply pipes, each with a like return pipe. They must join all nodes; loops are allowed."""
    construction: Construction | None = None
    """How the pipes are built and laid, for each key that a pipe does not state itself."""
    totals: Totals | None = None
    """The network's volume and yearly loss, where its pipes are not known in full."""
    loads: Annotated[tuple[HeatLoad, ...], Field(min_length=1)]
    """The substations."""
    exchanger: Exchanger | None = None
    """The design point of the throttling loads' exchangers, for each key that a load does not state itself."""
    sites: tuple[Site, ...] = ()
    """The places where units feed the network. With them, every heat unit names its `site`."""
    pumps: Pumps | None = None
    """The pumps' efficiency, limit and price of power. Without this key, pumping is free and unlimited."""
    coordinates: tuple[NodePosition, ...] = ()
    """The positions of nodes, for the report's map. Pipes from GeoJSON bring their own."""
    coordinates_in: Literal["metres", "degrees"] = "metres"
    """The unit of `x` and `y`; for pipes from GeoJSON, by default that of the file."""
    snap_m: NonNegative = 0.1
    """Positions that are no further apart count as one node."""

    def design_point(self, load: HeatLoad) -> DesignPoint | None:
        """None for a load without an exchanger. One whose `scale` is 0 has none."""
        if not load.scale or not (load.exchanger or (self.exchanger and load.control == "throttle")):
            return None
        keys: dict[str, Any] = {"return_c": load.return_setpoint_c}
        for exchanger in filter(None, (self.exchanger, load.exchanger)):
            keys |= {key: value for key, value in exchanger if value is not None}
        return DesignPoint(**keys | {"heat_mw": keys["heat_mw"] * load.scale})
