"""One window as the method's problem: the dispatch, with the simulation linearised around a plan or fixed at it."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cogenloop.controllers.dispatch.costs import fuel_per_h
from cogenloop.controllers.dispatch.heat import usual_heat_price
from cogenloop.controllers.dispatch.optimiser import Optimiser
from cogenloop.controllers.dispatch.solution import Solution
from cogenloop.controllers.dispatch.states import Kept
from cogenloop.controllers.linearised.decisions import draws
from cogenloop.controllers.linearised.horizon import HorizonSimulation
from cogenloop.controllers.linearised.margins import Margins, limits_of, rules_of, tank_reserve_mwh
from cogenloop.controllers.linearised.rows import Linearised, NetworkRows, by_decision, decision_columns
from cogenloop.controllers.linearised.tuning import TUNING, Budget
from cogenloop.controllers.network.model import Trajectory
from cogenloop.controllers.optimisation.instance import Linearisation, Prices, breach_cost
from cogenloop.controllers.optimisation.program import Rows, Rule
from cogenloop.domain.arrays import Floats, Ints
from cogenloop.domain.fields import HOUR_S
from cogenloop.domain.units import HeatUnit

_HELD = Rule.named("the last plan", "heat", "MW", "margin")
_IDLE_MW = 1e-4


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point of the network's decisions, and the dispatch that goes with it."""

    point: Floats
    values: Floats
    """Of the simulation; in a step that has not been evaluated, those of the point that it came from."""
    states: Kept | None
    """None if they are to be chosen."""
    outputs: dict[str, Floats]
    """By interval: the units' heat and the cost of their fuel, where temperatures act on those."""
    merit: float = math.inf
    solution: Solution | None = None
    rows: dict[str, Linearised] = field(default_factory=dict)
    """Those that the simulation added to the program."""

    @property
    def cost(self) -> float:
        return self.solution.outcome.cost if self.solution else math.nan


class Region(NamedTuple):
    """Where a solve may go from its point. Without slopes, the simulation is fixed there."""

    slopes: Trajectory | None
    reach: Floats
    """By interval and decision."""
    radius_k: float = TUNING.radius_k
    damping: float = TUNING.jump_damping


class Subproblem:
    def __init__(
        self, optimiser: Optimiser, horizon: HorizonSimulation, prices: Prices, budget: Budget, known: Trajectory | None
    ) -> None:
        """`known` has the derivatives, where they are the same at every point."""
        self._optimiser, self._horizon, self._prices, self._scenario = optimiser, horizon, prices, horizon.scenario
        self._compiled, self._network, self._budget = optimiser.compiled(horizon.window), horizon.network, budget
        self._model, self._limits = self._compiled.model, limits_of(horizon)
        self._columns = decision_columns(horizon, self._model)
        self.rules = rules_of(self._limits, horizon)
        self._kinds = np.array([decision.kind for decision in horizon.decisions])
        self._site_heats = (self._kinds == "heat") & bool(self._scenario.sites)
        self._slopes_at: tuple[Floats | None, Trajectory | None] = None, known
        self._price_per_mwh, self.is_convex = usual_heat_price(self._scenario), horizon.linear
        self.scale = max(self._price_per_mwh * float(horizon.demand_mw @ horizon.grid.hours), 1.0)
        self._probed: dict[str, Ints] = {}
        """By name of rows: the instants that they have had for any answer."""

    def start(self, point: Floats, outputs: dict[str, Floats], given: dict[str, Floats]) -> Iterate:
        """`given` is further data for the program."""
        values = self._horizon.simulate(point).values
        self.margins = Margins(self._horizon, self._limits, values, self._slopes(self._lifted(point)))
        self._given = given
        self._watched = np.zeros(self.margins.lower.shape, dtype=bool)
        """The instants at which any answer has gone into a margin."""
        return Iterate(point, values, self._optimiser.states.kept(self._model, self._horizon.window), outputs)

    def _lifted(self, point: Floats) -> Floats:
        """With the idle sites feeding a little."""
        lifted = point.copy()
        for number in np.flatnonzero(self._site_heats):
            units = self._scenario.units_at(self._scenario.sites[self._horizon.decisions[number].feed])
            size_mw = np.minimum(sum(unit.region.heat_max_mw for unit in units), self._horizon.demand_mw / 3)
            lifted[:, number] = np.maximum(lifted[:, number], TUNING.idle_site_share * size_mw)
        return lifted

    def jump(self, start: Iterate) -> Iterate:
        """States that were kept from an earlier window are chosen anew if they leave no plan within the limits."""
        slopes, states = self._slopes(self._lifted(start.point)), start.states if math.isinf(start.merit) else None
        reach = np.where(self._kinds == "heat", np.inf, TUNING.radius_k) * self._per_k(start)
        step = self._move(start, states, Region(slopes, reach))
        if states and self._model.switching and (math.isinf(step.merit) or self._needs_slack(step)):
            step = self._move(start, None, Region(slopes, reach))
        return step

    def hold(self, start: Iterate) -> Iterate:
        """The start, made as safe as its limits need. Heat may leave it at a price, as a unit may have tripped."""
        if self.is_convex and not self._model.switching:
            return start  # Any descent ends at the same optimum.
        tried = [start, *(self._safer(start, caution) for caution in TUNING.cautions if not self.is_convex)]
        breaches = np.array([self._breach(own) for own in tried])
        start = tried[np.argmax(breaches <= breaches.min() + TUNING.harmless * self.scale)]
        heats, grid = self._kinds == "heat", self._horizon.grid
        pairs = enumerate(zip(self._columns.T[heats], start.point.T[heats], strict=True))
        rows = {
            f"held {k}": Rows.of(_HELD, grid.edges, self._model.pick(columns), mw, mw) for k, (columns, mw) in pairs
        }
        reach = np.where(heats, np.inf, np.zeros_like(start.point))
        return self._solve(start, start.states, Region(self._slopes(start.point), reach), rows)

    def _safer(self, start: Iterate, caution: float) -> Iterate:
        """A hotter supply, and less heat from other sites. No small step leads there, since their water lingers."""
        point, horizon = start.point.copy(), self._horizon
        is_open = horizon.grid.edges[:-1, None] >= horizon.window.elapsed_s
        point *= 1 - caution * (is_open & self._site_heats)
        point += caution * TUNING.hotter_k * (is_open & (self._kinds == "supply"))
        point = horizon.within_limits(point)
        return replace(start, point=point, values=horizon.simulate(point).values, states=None)

    def step(self, current: Iterate, radius_k: float) -> Iterate:
        """A site that is idle stays so, since to start it is a jump."""
        reach = np.where(self._site_heats & (current.point == 0), 0.0, radius_k * self._per_k(current))
        mends = current.merit - current.cost > self._budget.tolerance * self.scale
        damping = TUNING.damping * TUNING.radius_k / radius_k * (self._budget.mending_damping if mends else 1.0)
        return self._move(current, current.states, Region(self._slopes(current.point), reach, radius_k, damping))

    def correct(self, current: Iterate, refused: Iterate, radius_k: float) -> Iterate:
        values = refused.values - self._slopes(current.point).change((refused.point - current.point).ravel())
        return self.step(replace(current, values=np.where(np.isnan(values), current.values, values)), radius_k)

    def evaluate(self, step: Iterate) -> Iterate:
        """Simulate its point, and dispatch the units again to what the network really draws there."""
        trial = replace(step, values=self._horizon.simulate(step.point).values)
        self._watched |= self.margins.worst(self.margins.excess_k(trial.values), 0.0)
        if self.is_convex and not any(draws(self._scenario, feed) for feed in self._scenario.feeds):
            return replace(trial, merit=self._repriced(trial))  # Its dispatch stands.
        trial = self._solve(trial, step.states, Region(None, np.zeros_like(step.point)))
        for key, (_, probe) in trial.rows.items():
            self._probed[key] = np.union1d(self._probed.get(key, []), probe.firsts if probe else []).astype(int)
        return trial

    def _move(self, around: Iterate, states: Kept | None, region: Region) -> Iterate:
        """A limit may have several rows in one block, but the merit pays only for the worst instant."""
        step = self._solve(around, states, region)
        if self.is_convex or region.slopes is None or math.isinf(step.merit):
            return step
        foreseen = around.values + region.slopes.change((step.point - around.point).ravel())
        return replace(step, merit=min(step.merit, self._repriced(replace(step, values=foreseen))))

    def _repriced(self, step: Iterate) -> float:
        """Its merit with the limits at its values, in place of those that it had rows for."""
        assert step.solution is not None
        rows = step.rows["limits"].rows
        return step.merit + self._breach(step) - breach_cost(rows, rows.matrix @ step.solution.outcome.x, self._prices)

    def _breach(self, plan: Iterate) -> float:
        """The price of the limits at its values."""
        rows = NetworkRows(self.margins, self._horizon, self._model, plan.point, plan.values, None, plan.point)
        real = rows.limits(self.rules, self.margins.worst(self.margins.excess_k(plan.values), 0.0)).rows
        return breach_cost(real, np.zeros(len(real)), self._prices)

    def _needs_slack(self, step: Iterate) -> bool:
        """Whether the dispatch breaks a real limit before long. What reaches the loads, states can hardly change."""
        assert step.solution is not None
        horizon, loads = self._horizon, {load.name for load in self._scenario.heat_loads}
        soon_s = horizon.window.origin_s + horizon.next_plan_s + TUNING.near_s * horizon.steps.resolves
        conflicts = (x for x in step.solution.conflicts if x.start_s < soon_s or x.rule.kind != "temperature")
        return any(not x.within_margin and x.rule.element not in loads for x in conflicts)

    def _slopes(self, point: Floats) -> Trajectory:
        known_point, slopes = self._slopes_at
        if slopes is None or not (self.is_convex or np.array_equal(point, known_point)):  # type: ignore[arg-type]
            slopes = self._horizon.simulate(point, self._horizon.own_seeds)
            self._slopes_at = point, slopes
        return slopes

    def influence(self, plan: Iterate, step: int, quantity: int) -> float:
        """How far the decisions that are still open move a quantity at a row step, for each kelvin of their own."""
        slopes = self._slopes_at[1] or self._slopes(plan.point)
        sizes = self._per_k(plan) * (self._horizon.grid.edges[:-1, None] >= self._horizon.window.elapsed_s)
        return float(
            np.abs(slopes.slopes[step, quantity]) @ sizes.ravel()[slopes.decisions(np.array([step]))[0].clip(0)]
        )

    def _mw_per_k(self, around: Iterate) -> Floats:
        """By interval and feed: the heat that its flow carries for each kelvin."""
        flows = self._horizon.by_interval(around.values[:, self._network.feeds(self._network.quantities.flow_kg_per_s)])
        return np.asarray((self._network.layout.mw_per_kg_per_s_k * flows).clip(1e-6))

    def _per_k(self, around: Iterate) -> Floats:
        """By interval and decision: how much of it counts like a kelvin."""
        mw_per_k = self._mw_per_k(around)
        own = mw_per_k[:, [x.feed for x in self._horizon.decisions]]
        of_heat = mw_per_k.sum(axis=1, keepdims=True) if self._scenario.sites else own
        of_factors = TUNING.factor_per_k * around.point
        return np.select([self._kinds == "heat", self._kinds == "factor"], [of_heat, of_factors], 1.0)

    def _damping(self, around: Iterate, share: float) -> Floats:
        """By interval and decision: the price of the square of a move. A temperature's goes by its own feed's flow."""
        mw_per_k = self._mw_per_k(around)
        total = mw_per_k.sum(axis=1, keepdims=True)
        own = np.maximum(mw_per_k[:, [x.feed for x in self._horizon.decisions]], 0.1 * total)
        mwh_per_k = np.where(self._kinds == "supply", own, total) * self._horizon.grid.hours[:, None]
        shares = share * np.where(self._site_heats, TUNING.site_damping, 1.0)
        return np.asarray(shares * self._price_per_mwh * mwh_per_k / self._per_k(around).clip(1e-9) ** 2)

    def _rows(self, around: Iterate, slopes: Trajectory | None, radius_k: float = 0.0) -> dict[str, Linearised]:
        rows = NetworkRows(
            self.margins, self._horizon, self._model, around.point, around.values, slopes, self._per_k(around)
        )
        if slopes:
            limits = rows.limits(self.rules, self.margins.likely(around.values, radius_k) | self._watched)
        else:
            limits = rows.limits(self.rules, self.margins.worst(self.margins.excess_k(around.values), 0.0))
        return (
            rows.outcomes()
            | rows.later_balance()
            | rows.swings(self._probed if slopes else {})
            | rows.stock()
            | {"limits": limits}
        )

    def cost_weights(self, around: Iterate) -> Floats:
        """By row step and quantity: what it costs in pumping, and in fuel that follows the water."""
        horizon, out, weights = self._horizon, self._network.quantities, np.zeros_like(around.values)
        edges_s = np.minimum(horizon.edges_s, horizon.length_s)
        hours, window = np.diff(edges_s) / HOUR_S, horizon.window
        if self._network.layout.has_pumps:
            prices = window.forecast.means(["heat.pumps.price_per_mwh"], horizon.edges_s + window.origin_s)[0]
            weights[:, out.pump_mw] = hours * prices
        for unit in self._scenario.units:
            per_h, site = around.outputs.get(f"{unit.name}.fuel_per_h"), self._scenario.site_of(unit)
            if unit.fuel and site and per_h is not None:
                number, cost = self._scenario.sites.index(site), hours * per_h[horizon.intervals]
                sets_header = site.header_at(supply_c := around.values[:, out.supply_c + number]) == supply_c
                weights[:, out.supply_c + number] += unit.fuel.per_supply_k * cost * sets_header
                weights[:, out.return_c + number] += unit.fuel.per_return_k * cost
        return weights

    def _solve(
        self, around: Iterate, states: Kept | None, region: Region, more_rows: dict[str, Rows] | None = None
    ) -> Iterate:
        horizon, point, out = self._horizon, around.point, self._network.quantities
        slopes, reach, radius_k, share = region
        rows, weights = self._rows(around, slopes, radius_k), self.cost_weights(around)
        slope = damping = np.zeros_like(point)
        if slopes and self.is_convex:
            reach = np.where(reach > 0, np.inf, 0.0)
        elif slopes:
            slope, damping = by_decision(slopes, weights, point.size), self._damping(around, share)
        # Nothing in the window would keep a plan from running down the supply that it does not see arrive.
        unseen = horizon.unseen[:, None] & (self._kinds == "supply") & (not self.is_convex)
        reach = np.array([np.where(unseen, (point - point.mean(axis=0)).clip(0, reach), reach), reach])
        pumping = float(weights[:, out.pump_mw] @ around.values[:, out.pump_mw])
        all_rows = (more_rows or {}) | {name: own.rows for name, own in rows.items()}
        added = Linearisation(
            all_rows, self._columns.ravel(), point.ravel(), pumping, slope.ravel(), damping.ravel(), reach.ravel()
        )
        window = replace(horizon.window, given=self._data(around, linearised=slopes is not None))
        states = states or self._optimiser.states.to_search(self._model, window)
        request = self._optimiser.request(self._compiled, window, self._prices, states, added)
        solution = self._optimiser.answer(self._compiled, window, request)
        if solution.failure:
            return replace(around, merit=math.inf, solution=solution)
        x, integers = solution.outcome.x, self._model.program.integers
        point = np.where(self._site_heats & (x[self._columns] < _IDLE_MW), 0.0, x[self._columns])
        fractions = np.isin(integers, states.relaxed)
        states = Kept(integers, np.where(fractions, np.nan, x[integers]), states.source)
        return Iterate(
            point, around.values, states, self._outputs(solution), solution.outcome.objective, solution, rows
        )

    def _data(self, around: Iterate, *, linearised: bool) -> dict[str, Floats]:
        horizon, out = self._horizon, self._network.quantities
        means = horizon.by_interval(around.values[:, : out.flow_kg_per_s]).T
        given = self._given | (around.outputs if linearised else {})
        for number, feed in enumerate(self._scenario.feeds):
            firsts = {"draw_mw": out.heat_mw, "supply_c": out.supply_c, "return_c": out.return_c}
            given |= {f"{feed.name}.{key}": means[first + number] for key, first in firsts.items()}
        if site := self._scenario.balancing_site:
            given[f"{site.name}.reserve_mwh"] = tank_reserve_mwh(horizon)
        return given | {x.key: values for x, values in zip(horizon.decisions, around.point.T, strict=True)}

    def _outputs(self, solution: Solution) -> dict[str, Floats]:
        outputs, model, x, starts_s = {}, self._model, solution.outcome.x, self._horizon.grid.edges[:-1]
        for unit in self._scenario.units_of(HeatUnit):
            if unit.varying_cop and unit.varying_cop.carnot_share:
                outputs[unit.output_key] = x[model.decisions[unit.output_key].columns_at(starts_s)]
            if unit.fuel and unit.fuel.follows_water and unit.site:
                outputs[f"{unit.name}.fuel_per_h"] = fuel_per_h(model, unit, solution.window, x, self._horizon.grid)
        return outputs
