"""The DC power flow as shift factors, which the dispatch and the plant both need."""

from collections.abc import Collection

import numpy as np
from scipy.sparse.csgraph import connected_components

from cogenloop.domain.arrays import Floats
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario

_ABSURD_FACTOR = 1e9


class DcGrid:
    """The grid with some lines out of service. Buses and lines are in the scenario's order."""

    def __init__(self, scenario: Scenario, out_of_service: Collection[str] = ()) -> None:
        self.bus_index = {bus: index for index, bus in enumerate(scenario.buses)}
        incidence = np.zeros((len(scenario.lines), len(self.bus_index)))
        for row, line in enumerate(scenario.lines):
            if line.name not in out_of_service:
                incidence[row, self.bus_index[line.from_bus]] += 1
                incidence[row, self.bus_index[line.to_bus]] -= 1
        count, labels = connected_components(np.abs(incidence.T) @ np.abs(incidence), directed=False)

        self.islands: Floats = (labels == np.arange(count)[:, None]).astype(float)
        """Island by bus, 1 where the bus belongs. Only an outage makes more than one."""

        # An island cut off from the slack bus takes up its imbalance at its first bus.
        slacks = self.slacks = self.islands.argmax(axis=1)
        if scenario.grid and scenario.grid.slack_bus:
            slack = self.bus_index[scenario.grid.slack_bus]
            slacks[labels[slack]] = slack
        others = np.setdiff1d(np.arange(len(self.bus_index)), slacks)
        weighted = incidence[:, others] / np.array([line.x_pu for line in scenario.lines]).reshape(-1, 1)

        self.shift_factors: Floats = np.zeros_like(incidence)
        """Line by bus: the flow from `from` to `to` for each MW fed in."""
        try:
            self.shift_factors[:, others] = np.linalg.solve(incidence[:, others].T @ weighted, weighted.T).T
        except np.linalg.LinAlgError:
            raise _cancelling(scenario, out_of_service) from None
        if not (np.abs(self.shift_factors) < _ABSURD_FACTOR).all():
            raise _cancelling(scenario, out_of_service)
        self.shift_factors[np.abs(self.shift_factors) < 1e-12] = 0.0


def _cancelling(scenario: Scenario, out_of_service: Collection[str]) -> InputError:
    """Loading a file finds most such cases, but cannot try every combination of outages."""
    negative = ", ".join(line.name for line in scenario.lines if line.x_pu <= 0 and line.name not in out_of_service)
    when = f" during an outage of {', '.join(out_of_service)}" if out_of_service else ""
    cause = f"the reactance of {negative or 'some lines'} cancels that of others{when}, so the flows are not defined"
    return InputError(Fault(cause, place="grid.lines"))
