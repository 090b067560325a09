"""How a scenario is controlled."""

from typing import Annotated, Any, Literal

from pydantic import Field

from cogenloop.domain.fields import DAY_S, Name, NonNegative, PositiveSeconds, Section

ControllerKind = Literal["async", "sync-slow", "sync-fast", "resolved", "variable-flow", "heating-curve", "single-bus"]


class CurvePoint(Section):
    """A point of a heating curve."""

    outdoor_c: float
    """An outdoor temperature."""
    supply_c: float
    """The supply temperature at that outdoor temperature."""


class ControllerSettings(Section):
    """The controller and its options."""

    kind: ControllerKind = "async"
    """Which built-in controller runs."""
    model: Literal["hybrid", "identical"] = "hybrid"
    """Which of the paper's two formulations is solved."""
    horizon_s: PositiveSeconds = Field(DAY_S, alias="horizon")
    """How far each window looks ahead."""
    outlook_s: PositiveSeconds | None = Field(None, alias="outlook")
    """A time beyond the horizon, planned coarsely. It tells each window what stores and quotas are worth at its end."""
    replan_s: PositiveSeconds | Literal["never"] | None = Field(None, alias="replan")
    """The time between plans, or `never`. By default it is the heat step, but `resolved` plans only when needed."""
    loss: Literal["exact", "paper"] = "exact"
    """The time for which water cools in a pipe: its real stay, or the paper's printed formula."""
    margin_k: NonNegative | None = None
    """How far plans stay from temperature limits: 1.5 for `resolved`, 5 for a derived heating curve, else 0."""
    smoothing_per_k: NonNegative = 0.01
    """Keeps rolling plans calm: a jump of heat is charged this share of its hourly cost per kelvin of supply."""
    refill: Literal["daily", "end"] | None = None
    """When the pipes must hold their initial heat again. The paper's model does so `daily` unless told otherwise."""
    gap: Annotated[float, Field(ge=0, lt=1)] = 1e-4
    """The relative gap at which a plan with on/off states or modes counts as optimal."""
    node_limit: Annotated[int, Field(ge=1)] | None = None
    """The most nodes that the search for such a plan visits; by default 2,000, or 200 in a rolling window."""
    recommit_s: PositiveSeconds | None = Field(None, alias="recommit")
    """The longest time between full searches for on/off states; by default about a quarter to half of the horizon."""
    risk: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    """With 0.1, the reserves of `resolved` cover nine forecast errors in ten. With 0.5, it keeps none."""
    solver: Literal["piqp", "clarabel", "ipopt"] = "piqp"
    """For the convex problems. The search for on/off states always uses HiGHS."""
    transport_step_s: PositiveSeconds | None = Field(None, alias="transport_step")
    """The step at which a simulated network follows the water; by default 1 to 5 minutes for `resolved`."""
    flow_range: tuple[Annotated[float, Field(gt=0, le=1)], Annotated[float, Field(ge=1)]] = (0.5, 1.25)
    """`variable-flow`: the least and most flow as shares of the given one, where an element states no limit."""
    curve: tuple[CurvePoint, ...] = ()
    """`heating-curve` and `single-bus`: the supply against `heat.outdoor_c`; by default derived from the demand."""
    raise_for_pumps: bool = False
    """Whether a stated `curve` is raised to what the day's peak needs of the pumps, as the derived one is."""
    bids: Literal["curves", "fixed"] = "curves"
    """What a built-in planner bids on a day-ahead market: a curve for each product, or one quantity."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments for a controller class of your own."""


class Variant(ControllerSettings):
    """A named controller. Options that it leaves out come from `controller`."""

    name: Name
    """What it is called in results and in `--controller`."""
