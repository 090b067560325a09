"""What a user's hook sees of a built-in model."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from cogenloop.controllers.dispatch.families import Family
from cogenloop.controllers.dispatch.model import DispatchModel
from cogenloop.controllers.optimisation.program import Rule
from cogenloop.domain.errors import CogenloopError, suggest


class Model:
    """One window's dispatch model, open for more constraints and costs."""

    def __init__(self, model: DispatchModel) -> None:
        self._model = model

    @property
    def block(self) -> Any:
        """The Pyomo model, for variables and constraints of your own."""
        return self._model.block

    def __getitem__(self, key: str) -> dict[pd.Timestamp, Any]:
        """The Pyomo variables of a decision, such as `chp.p_mw`, by the time at which each begins to hold."""
        model = self._model
        if key not in model.decisions:
            raise CogenloopError(f"the model has no decision '{key}'{suggest(key, model.decisions)}")
        series = model.decisions[key]
        stamps = model.scenario.time.stamps(series.grid.edges[:-1] + model.window.origin_s)
        return dict(zip(stamps, series, strict=True))

    def add_constraint(self, relation: Any, name: str = "constraint") -> None:
        """Require a linear or quadratic Pyomo relation. The name appears if it makes a plan infeasible."""
        self._model.require(Rule.named("your extension", name, "", "unit"), self._model.whole, [relation])

    def add_cost(self, expression: Any) -> None:
        """Add a linear or convex quadratic Pyomo expression to the window's cost."""
        self._model.costs.append(expression)


def as_family(hook: Callable[[Model], None]) -> Family:
    def add(model: DispatchModel) -> None:
        model.extended = True
        hook(Model(model))

    return add
