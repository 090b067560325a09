"""The program with the simulation itself in place of its linearisation, solved by Ipopt.

A row that the linearisation gives as y₀ + J₀·(u − u₀) gets the remainder y(u) − y₀ − J₀·(u − u₀) added, and so does the
cost of pumping. Ipopt has exact values and first derivatives; of the curvature it knows the costs' alone.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array

from cogenloop.controllers.linearised.lineariser import Lineariser
from cogenloop.controllers.linearised.rows import by_decision, probed
from cogenloop.controllers.optimisation import ipopt
from cogenloop.controllers.optimisation.instance import Instance
from cogenloop.controllers.optimisation.problem import Problem
from cogenloop.domain.arrays import Floats, Ints

# Parcels make kinks, at which Ipopt never meets a tight tolerance. Its answer is simulated and checked like any other.
_OPTIONS = {"max_iter": 25, "tol": 1e-3, "acceptable_iter": 3, "acceptable_tol": 1e3, "acceptable_obj_change_tol": 1e-6}
_NEAR_K = 10.0
_LONGER = 3.0
"""Than a pass's step."""


class _Callbacks(ipopt.Callbacks):
    def __init__(self, lineariser: Lineariser, instance: Instance, rows: Ints, problem: Problem) -> None:
        super().__init__(problem)
        self._lineariser, self._instance, self._at = lineariser, instance, np.empty(0)
        maker, added = lineariser.maker, instance.added
        self._probes = [probe for probe in maker.probes if len(probe.firsts)]
        count = sum(len(probe.firsts) for probe in self._probes)
        first = len(instance.rows) - len(added.rows[-1]) - count
        self._rows = np.flatnonzero((first <= rows) & (rows < first + count))
        self._probed = rows[self._rows] - first
        self._places = instance.places[added.columns]
        self._open = self._places >= 0

        decisions = np.vstack([lineariser.slopes.decisions(probe.firsts) for probe in self._probes])[self._probed]
        self._kept = (decisions >= 0) & self._open[decisions.clip(0)]
        self._pattern = np.nonzero(self._kept)[0], decisions[self._kept]
        self._simulate(added.point)
        # The rows' own offsets are exact at the point, whichever small entries they leave out.
        linear = instance.rows.matrix[rows[self._rows]][:, added.columns]
        simulated = coo_array((self._slopes, self._pattern), linear.shape).tocsr()
        self._linear = (linear * (simulated != 0)).tocsr()
        self._linear_entries = np.asarray(self._linear[self._pattern])
        self._values_at_point = self._values

    def _simulate(self, point: Floats) -> None:
        if np.array_equal(point, self._at):
            return
        lineariser, preview = self._lineariser, self._lineariser.preview
        trajectory = preview.simulate(point.reshape(lineariser.point.shape), preview.own_seeds)
        parts = [probed(probe, trajectory.values, trajectory) for probe in self._probes]
        signs = np.concatenate([np.full(len(probe.firsts), probe.sign) for probe in self._probes])
        values, slopes = (np.nan_to_num(np.concatenate(part).T * signs).T for part in zip(*parts, strict=True))
        self._at, self._values, self._slopes = point, values[self._probed], slopes[self._probed][self._kept]
        weights, pump = lineariser.pump_weights, preview.network.quantities.pump_mw
        self._pumping = float(weights @ trajectory.values[: len(weights), pump])
        weighted = weights[:, None] * trajectory.slopes[: len(weights), pump]
        self._pumping_slope = by_decision(trajectory, weighted, len(point)) if len(weights) else 0 * point

    def _move(self, x: Floats) -> Floats:
        added = self._instance.added
        self._simulate(point := self._instance.whole(x)[added.columns])
        return np.asarray(point - added.point)

    def objective(self, x: Floats) -> float:
        return super().objective(x) - float(self._instance.added.slope @ self._move(x)) + self._pumping

    def gradient(self, x: Floats) -> Floats:
        self._move(x)
        gradient = super().gradient(x)
        gradient[self._places[self._open]] += (self._pumping_slope - self._instance.added.slope)[self._open]
        return gradient

    def constraints(self, x: Floats) -> Floats:
        values, linear = super().constraints(x), self._linear @ self._move(x)
        values[self._rows] += self._values - self._values_at_point - linear
        return values

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        """Ipopt sums entries at the same place."""
        rows, columns = super().jacobianstructure()
        return np.append(rows, self._rows[self._pattern[0]]), np.append(columns, self._places[self._pattern[1]])

    def jacobian(self, x: Floats) -> Floats:
        self._move(x)
        return np.append(super().jacobian(x), self._slopes - self._linear_entries)


def local_optimum(lineariser: Lineariser, start: Floats) -> Floats:
    """The decisions at which Ipopt ends, from the columns `start` and with the on/off states as they are."""
    solver, added = lineariser.compiled.solver, lineariser.linearisation(lineariser.nearby(_NEAR_K))
    added = replace(added, reach=_LONGER * added.reach, damping=added.damping / _LONGER**2)
    request = lineariser.request(added, commit=False)
    instance = solver.instance(request)
    rows = instance.chosen(solver.first_rows(request, instance))
    problem = instance.problem(rows, solver.hessian(added), smooth=True)
    problem = replace(
        problem, start=np.pad(start[instance.unknown], (0, len(problem.gradient) - len(instance.unknown)))
    )
    answer = ipopt.run(problem, _Callbacks(lineariser, instance, rows, problem), _OPTIONS)
    lineariser.optimiser.effort.solve_s += answer.solve_s
    return instance.whole(answer.x)[lineariser.maker.columns]
