"""Every tuned number of the method. Lengths of steps and distances to limits are in kelvin or their like."""

from dataclasses import dataclass

from cogenloop.domain.fields import DAY_S, HOUR_S


@dataclass(frozen=True)
class Budget:
    """How much work one window gets."""

    jumps: int
    """The most outer steps, each of which may choose the on/off states anew."""
    passes: int
    """The most inner steps after each of them."""
    tolerance: float
    """A gain is not worth a pass below this share of the usual price of the window's heat."""
    mending_damping: float = 1.0
    """Times the usual damping, for a step from a plan that pays for limits."""
    converges: bool = True
    """Whether to go on from a plan that is as good as predicted. A later window leaves that to the next one."""


@dataclass(frozen=True)
class Tuning:
    single_plan: Budget = Budget(jumps=4, passes=30, tolerance=1e-5)
    first_window: Budget = Budget(jumps=2, passes=12, tolerance=1e-3)
    later_window: Budget = Budget(jumps=1, passes=4, tolerance=2e-3, mending_damping=8.0, converges=False)
    """Its steps are there to mend limits. Left to chase small gains too, they would break as many as they mend."""

    mending_passes: int = 12
    """A plan that still pays dearly for limits gets so many, whatever its budget."""
    disappointment: float = 5.0
    """Dearly means so many tolerances. A jump that ends that far above its cost is weighed against the last plan."""
    harmless: float = 0.01
    """A safer plan takes that one's place if its limits cost less by this share of the heat's usual price."""
    cautions: tuple[float, ...] = (0.3, 0.6, 1.0)
    """Those tried: the share by which the other sites' heat falls, and of `hotter_k` by which the supply rises."""
    hotter_k: float = 12.0

    # The trust region.
    radius_k: float = 2.0
    """Of a jump, and of the first inner step after it."""
    most_radius_k: float = 4.0
    least_radius_k: float = 0.02
    creeping_radius_k: float = 0.3
    """Below it, a refused step is corrected, or plans stall at a curved limit. Above it, that is not worth a pass."""
    poor_ratio: float = 0.25
    """If a step gains less than this share of what was predicted, the radius shrinks."""
    good_ratio: float = 0.7
    """If it gains more, the radius doubles."""
    shrinking: tuple[float, float] = (0.12, 0.35)
    """By a factor in this range: the worse the step was, the smaller."""
    damping: float = 0.02
    """In place of curvature, a step costs this share of the heat that it moves, per kelvin and at the full radius."""
    jump_damping: float = 0.01
    site_damping: float = 3.0
    """Times the damping for a site's heat, since more of it needs a hotter supply and more pumping."""
    factor_per_k: float = 0.05
    """Where flows are decided, a change by this share counts like a kelvin."""
    idle_site_share: float = 0.1
    """A jump sees an idle site as if it fed this share, since its cold main would make the first MW look useless."""

    # The price of limits in the merit.
    strictness: float = 5.0
    """Times the dispatch's usual prices. At those, a plan in winter would rather break a limit than fall back."""
    margin_stiffness: float = 0.25
    """A margin gives way like a spring, so that a small error of the linearisation does not outweigh a step's gain."""
    plan_stiffness: float = 1.0
    """The same in a single plan, which no later window corrects."""
    firm_k: float = 0.75
    """The last part of a margin is priced like the limit itself. The simulation misses a dip by up to 0.7 K."""
    least_zone_k: float = 0.3
    """Where there is no margin, the spring reaches this far beyond the limit."""
    stock_zone: float = 0.004
    """The same for the heat that must be left in the pipes, as a share of it."""
    near_s: int = 6 * HOUR_S
    """For so long after the next chance to re-plan, limits have their full price."""
    slowing: float = 1.3
    """At a load, add this multiple of the time that its water takes now."""
    least_influence: float = 0.3
    """They have it too where later supply temperatures move a load's by less than this, as in water that stands."""
    far_weight: float = 0.01
    """Elsewhere they have this share of it, because later windows can still mend them. A margin's spring stays."""

    exchanger_share_per_k: float = 0.07
    """A kelvin moves a nearly open exchanger's flow by this share. With less, the pumps' margin fails in winter."""
    usual_drop_k: float = 25.0
    """Throttles are taken to be fully open at this drop; at part load a kelvin costs less in proportion."""

    # Which limits become rows.
    reach: float = 1.5
    """Those that a plan comes within this multiple of the radius of."""
    loads_per_block: int = 3
    """Of each kind, those of the worst-placed loads; or of as many as there are feeds."""
    front_block_s: int = 900
    """A limit has one row for each heat step; or for each such block, where fixed heat sends fronts round."""
    least_slope: float = 1e-2
    """Entries below this share of a row's largest are left out of a rolling window."""

    # The simulation.
    longest_rolling_s: int = 2 * DAY_S
    """A rolling window follows the water this far. Beyond that, heat is one bus."""
    exposed_s: int = 2 * HOUR_S
    """Water that has left cannot be called back, so reserves against forecast errors last this much longer."""
    finely_s: int = 9 * HOUR_S
    """Throttles are simulated in fine steps for so long after the next chance to re-plan."""

    # Keeping a plan.
    plans_per_horizon: int = 3
    """At least; of a long horizon, only the simulated part counts."""
    watched_s: int = HOUR_S
    """A running plan is simulated again at every heat step, with its commands up to this long after the next."""
    usable_margin: float = 0.5
    """It may use this share of its tanks' room, and of a margin this share or all but the firm part, if more."""
    drift_s: int = 900
    """And while its tanks are within the demand of this time from where they should be."""


TUNING = Tuning()
