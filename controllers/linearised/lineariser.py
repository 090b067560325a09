"""One pass: linearise around a point, solve the program, and simulate its answer."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cogenloop.controllers.dispatch.heat import usual_heat_price
from cogenloop.controllers.dispatch.optimiser import Optimiser
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.states import Kept
from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.linearised.bounds import Bounds, Cuts
from cogenloop.controllers.linearised.cops import Cops
from cogenloop.controllers.linearised.decisions import is_linear
from cogenloop.controllers.linearised.findings import Findings
from cogenloop.controllers.linearised.limits import Limit
from cogenloop.controllers.linearised.preview import Preview
from cogenloop.controllers.linearised.rows import RowMaker, by_decision
from cogenloop.controllers.linearised.swings import Swings
from cogenloop.controllers.linearised.trust import TrustRegion
from cogenloop.controllers.network.model import Trajectory
from cogenloop.controllers.optimisation.elastic import Outcome, Request
from cogenloop.controllers.optimisation.instance import Linearisation, Prices
from cogenloop.controllers.optimisation.program import KINDS
from cogenloop.domain.arrays import Bools, Floats
from cogenloop.domain.units import HeatUnit

_DAMPING_PER_K2 = 0.003
"""As a share of the hourly cost of the heat that one kelvin stands for."""
_LEAST_INFLUENCE = 0.05
# An idle site's main is full of cold water, which would make its first MW look useless.
_LEAST_SITE_SHARE = 0.1


class Trial(NamedTuple):
    """An answer of the program, and what the simulation makes of it."""

    solution: Solution
    states: Kept
    point: Floats
    values: Floats
    breach_k: Floats
    """By row step: how far limits are broken, beyond the usable part of their margin."""
    agrees: bool
    """Whether the simulation keeps all that the rows promised."""
    exact: bool
    """Whether the COPs that will be executed are those of its temperatures."""
    troubled: bool = False
    """Whether the program itself had to break a limit: a network's in the near future, or any other."""


class Lineariser:
    """The limits that the point comes near are rows; those that a simulated answer breaks join them."""

    def __init__(
        self, optimiser: Optimiser, preview: Preview, limits: list[Limit], prices: Prices, known: Trajectory | None
    ) -> None:
        """`known` has the derivatives, where they are the same at every point."""
        self.optimiser, self.preview, self._limits, self._prices = optimiser, preview, limits, prices
        self._network, self._scenario, self._known = preview.network, optimiser.scenario, known
        self.compiled, self.linear = optimiser.compiled(preview.window), is_linear(optimiser.scenario)
        self.maker = RowMaker(preview, self.compiled.model, 1e-3 if preview.window.rolling else 1e-6)
        self._cops = Cops(preview, self.compiled.model)
        self.pump_weights = self.maker.pump_weights() if self._network.layout.has_pumps else np.empty(0)
        self.searched = False
        """Whether all on/off states have been chosen anew."""
        self.given: dict[str, Floats] = {}
        """For the program: what is carried over from the last plan, and what follows from the point."""

    def start(self, point: Floats, states_of: Trial | None = None) -> None:
        self.point, self._slopes = point, self._known
        self._values: Floats | None = None
        self._integers = self.optimiser.states.kept(self.compiled.model, self.preview.window)
        if states_of:
            self._keep_states(states_of)
        values = self._linearised()[0]
        self.bounds = Bounds(self.preview, self._limits, values)
        excess = self.bounds.excess(values)
        self._cuts, self.breach_k = self.bounds.worst(excess, -self.bounds.near_k), self.bounds.breach_k(excess)
        self._swings, self.trust = (
            Swings(self.preview, self.maker, values),
            TrustRegion(self.preview, self.compiled.model, point, values),
        )

    @property
    def can_switch_sites(self) -> bool:
        """Whether a search is free to start or stop a site."""
        sites = {site.name for site in self._scenario.sites if site is not self._scenario.balancing_site}
        switching = any(unit.commitment and unit.site in sites for unit in self._scenario.units_of(HeatUnit))
        return switching and not self.trust.holds_sites

    def accept(self, trial: Trial) -> None:
        self.point, self._values, self.breach_k = trial.point, trial.values, trial.breach_k
        self._slopes = self._slopes if self.linear else None
        self._keep_states(trial)

    def _keep_states(self, trial: Trial) -> None:
        self._integers = trial.states
        self.given |= self._cops.heats_mw(trial.solution.outcome.x)

    def _states_of(self, x: Floats, *, commit: bool) -> Kept:
        integers, before = self.compiled.model.program.integers, self._integers
        if before and not commit:
            return Kept(integers, np.where(np.isin(integers, before.relaxed), np.nan, x[integers]), before.source)
        same = before and before.source != "stopgap" and not (np.abs(x[before.columns] - before.values) > 0.5).any()
        return Kept(integers, x[integers], "stopgap" if self.trust.holds_sites and not same else "search")

    def _linearised(self) -> tuple[Floats, Trajectory]:
        if self._slopes is None:
            lifted = self._lifted(self.point)
            self._slopes = self.preview.simulate(lifted, self.preview.own_seeds)
            self._values = self._slopes.values if np.array_equal(lifted, self.point) else self._values
        if self._values is None:
            self._values = self.preview.simulate(self.point).values
        return self._values, self._slopes

    @property
    def slopes(self) -> Trajectory:
        return self._linearised()[1]

    def _lifted(self, point: Floats) -> Floats:
        lifted = point.copy()
        for site in self._scenario.sites:
            for number, decision in enumerate(self.preview.decisions):
                if decision.kind == "heat" and decision.elements[0] is site:
                    capacity_mw = sum(unit.region.heat_max_mw for unit in self._scenario.units_at(site))
                    least_mw = _LEAST_SITE_SHARE * np.minimum(capacity_mw, self.preview.demand_mw / 3)
                    lifted[:, number] = np.maximum(point[:, number], least_mw)
        return lifted

    def influence(self, cuts: Cuts, until_s: float = math.inf) -> Floats:
        """By how many kelvin the open decisions before a time move a limit, for each kelvin of their own."""
        slopes, starts_s = self.slopes, self.preview.grid.edges[:-1, None]
        sizes = (self.trust.per_k * (self.preview.window.elapsed_s <= starts_s) * (starts_s < until_s)).ravel()
        moves = np.abs(slopes.slopes[cuts.steps, self.bounds.quantities[cuts.limits]])
        return np.asarray(
            (moves * sizes[slopes.decisions(cuts.steps).clip(0)]).sum(axis=1) / self.bounds.per_k[cuts.limits]
        )

    def useful(self, cuts: Cuts) -> Cuts:
        flowing = ~np.isnan(self._linearised()[0][cuts.steps, self.bounds.quantities[cuts.limits]])
        return cuts.where(flowing & (self.influence(cuts) > _LEAST_INFLUENCE))

    def nearby(self, within_k: float) -> Cuts:
        return self.useful(self._cuts | self.bounds.worst(self.bounds.excess(self._linearised()[0]), -within_k))

    def linearisation(self, cuts: Cuts, frozen: Bools | None = None) -> Linearisation:
        (values, slopes), maker, point, trust = self._linearised(), self.maker, self.point, self.trust
        maker.around(point, values, slopes)
        rows = [
            *maker.outcomes(),
            *maker.pump_flows(),
            *maker.pulses(),
            *maker.stock(),
            *self._swings.rows(values),
            maker.limit_rows(self.bounds, cuts),
        ]
        rows.append(trust.rows(point, values))
        weights, pump, slope = self.pump_weights, self._network.quantities.pump_mw, np.zeros(point.size)
        if len(weights) and not self.linear:
            slope = by_decision(slopes, weights[:, None] * slopes.slopes[: len(weights), pump], point.size)
        price = _DAMPING_PER_K2 * usual_heat_price(self._scenario) * (not self.linear)
        reach = np.full(point.shape, np.inf) if self.linear else trust.reach()
        reach = reach if frozen is None else np.where(frozen, 0.0, reach)
        cost = float(weights @ values[: len(weights), pump])
        damping = price * trust.damping()
        return Linearisation(rows, maker.columns.ravel(), point.ravel(), cost, slope, damping.ravel(), reach.ravel())

    def window(self, point: Floats) -> Window:
        given = self.given | {x.key: values for x, values in zip(self.preview.decisions, point.T, strict=True)}
        return replace(self.preview.window, given=given | self._swings.tank_reserve())

    def request(self, added: Linearisation, *, commit: bool) -> Request:
        kept = None if commit else self._integers
        return self.optimiser.request(self.compiled, self.window(self.point), self._prices, kept, added)

    def propose(self, *, commit: bool, freeze: bool) -> Trial:
        """With `commit`, on/off states are chosen anew. With `freeze`, temperatures that set a COP soon stay."""
        cuts = self.useful(self._cuts)
        self.searched |= commit or self._integers is None
        added = self.linearisation(cuts, self._cops.executed() if freeze else None)
        solution = self.optimiser.answer(self.compiled, self.window(self.point), self.request(added, commit=commit))
        if solution.failure:
            nothing = Kept(np.empty(0, dtype=np.int64), np.empty(0))
            return Trial(solution, nothing, self.point, np.empty(0), np.full(1, np.inf), agrees=False, exact=False)
        outcome, point = solution.outcome, solution.outcome.x[self.maker.columns]
        values, own_rows = self._simulated(point), sum(map(len, added.rows[-2:]))
        excess, accepted = self.bounds.excess(values), self._accepted(outcome, cuts, own_rows)
        trusted = (self.linear & (accepted > 0)) | self.bounds.trusted
        agrees = self._limits_agree(excess, accepted, trusted) & self._swings.agree(values, outcome.x)
        probed = sum(len(probe.firsts) for probe in self.maker.probes)
        duals = outcome.duals[: len(outcome.duals) - own_rows + len(cuts.steps)]
        findings = Findings(
            *(self.preview, self.bounds, point, values, trusted, self.influence),
            *(self.maker.probes, duals[len(duals) - probed :], self.pump_weights, own_rows),
        )
        breach_k = np.maximum(self.bounds.breach_k(excess), self._swings.breach_k(values, outcome.x))
        exact = self._cops.are_exact(self.window(point), outcome.x)
        return Trial(
            replace(solution, simulated=findings),
            self._states_of(outcome.x, commit=commit),
            point,
            values,
            breach_k,
            agrees,
            exact,
            self._is_troubled(outcome, own_rows, len(cuts.steps)),
        )

    def _is_troubled(self, outcome: Outcome, own_rows: int, cuts: int) -> bool:
        if not outcome.penalty or (rows := outcome.rows) is None:
            return False
        broken = (np.abs(outcome.excess) > rows.margins + 1e-3) & (rows.kinds != KINDS.index("margin"))
        first = len(rows) - own_rows
        broken[first:] &= rows.starts_s[first:] < self.preview.near_s
        # Without a margin, a rolling plan is often a little beyond the network's limits, and other states are no cure.
        broken[first : first + cuts] &= self.preview.steps.resolves or not self.preview.window.rolling
        return bool(broken.any())

    def _simulated(self, point: Floats) -> Floats:
        """Where the network is linear and no load is at its floor, the derivatives give the answer exactly."""
        (values, trajectory), network = self._linearised(), self._network
        slopes, returns = trajectory.slopes, network.loads(network.quantities.load_return_c)
        step = (point - self.point)[: self.preview.count].ravel()
        if self.linear and slopes.shape[2] >= len(step):
            moved = values + trajectory.change(step.astype(np.float32 if self.preview.window.rolling else float))
            if not (np.minimum(values[:, returns], moved[:, returns]) < network.layout.floor_c).any():
                return moved
        return self.preview.simulate(point).values

    def _accepted(self, outcome: Outcome, cuts: Cuts, own_rows: int) -> Floats:
        """By row step and limit: how far the program itself let it give way, anywhere in that block of time."""
        accepted, size = np.zeros_like(self.bounds.lower), self.bounds.block
        excess = outcome.excess[len(outcome.excess) - own_rows :][: len(cuts.steps)]
        if excess.any():
            accepted[cuts] = np.abs(excess) / self.bounds.per_k[cuts.limits]
            accepted = np.maximum.reduceat(accepted, np.arange(0, len(accepted), size)).repeat(size, axis=0)
        return np.asarray(accepted[: len(self.bounds.lower)])

    def _limits_agree(self, excess: Floats, accepted: Floats, trusted: Bools) -> bool:
        bounds, exact = self.bounds, self.linear and not self.preview.window.rolling
        tolerance = accepted + (1e-4 if exact else np.maximum(0.25 * bounds.margins / bounds.per_k, 0.05))
        broken = self.useful(bounds.worst(excess, tolerance))
        self._cuts |= broken
        soon = self.influence(broken, self.preview.executed_s) > 0.2 if self.linear else False
        return not (trusted[broken] | soon).any()
