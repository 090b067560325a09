"""Negative reactances, as of series capacitors, must not cancel the others."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import orth

from cogenloop.domain.disturbances import LineOutage
from cogenloop.domain.errors import Fault
from cogenloop.domain.networks import Line
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.reading.problem import listed
from cogenloop.scenarios.yaml.tree import Node

_NEARLY_ZERO = 1e-9


def check_reactances(scenario: Scenario, tree: Node) -> Iterator[Fault]:
    """With all lines in service, with each one that an event takes out, and with all of those."""
    if all(line.x_pu > 0 for line in scenario.lines) or any(abs(line.x_pu) < _NEARLY_ZERO for line in scenario.lines):
        return
    failing = sorted({event.line for event in scenario.events if isinstance(event, LineOutage)})
    for out in dict.fromkeys([(), *((name,) for name in failing), tuple(failing)]):
        if names := _cancelling([line for line in scenario.lines if line.name not in out], scenario.buses):
            when = f" during an outage of {listed(list(out))}" if out else ""
            nodes = (node for node in tree["grid"]["lines"].items if node.name in names)
            yield min(nodes, key=lambda node: node.number("x_pu") or 0.0)["x_pu"].fault(
                f"the reactances of {listed(names)} cancel{when}, so that their flows are not defined"
            )
            return


def _cancelling(lines: list[Line], buses: list[str]) -> list[str]:
    """The lines around which power could circle with none fed in.

    The susceptance matrix is Wᵀ·S·W, with W the incidence over √|x| and S the signs of x. It is singular beyond its
    islands if Qᵀ·S·Q is, for an orthonormal basis Q of W's range; unlike the matrix itself, that has a scale of 1.
    """
    if not lines:
        return []
    index, x_pu = {bus: position for position, bus in enumerate(buses)}, np.array([line.x_pu for line in lines])
    incidence = np.zeros((len(lines), len(buses)))
    for row, line in enumerate(lines):
        incidence[row, [index[line.from_bus], index[line.to_bus]]] = 1, -1
    basis = orth(incidence / np.sqrt(np.abs(x_pu))[:, None])
    values, vectors = np.linalg.eigh(basis.T @ (np.sign(x_pu)[:, None] * basis))
    circling = np.abs(basis @ vectors[:, np.abs(values) < _NEARLY_ZERO]).sum(axis=1)
    return [line.name for line, share in zip(lines, circling, strict=True) if share > 1e-6]
