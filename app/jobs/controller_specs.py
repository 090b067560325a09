"""From what a user calls a controller to one that can be run."""

import inspect
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from cogenloop.controllers import plugins
from cogenloop.controllers.advice import advice_on
from cogenloop.controllers.plugins import ControllerFile, Maker
from cogenloop.controllers.rules.replay import Replay
from cogenloop.domain.control import Controller
from cogenloop.domain.errors import CogenloopWarning, Fault, InputError, suggest
from cogenloop.domain.record import Chunk
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.settings import ControllerKind
from cogenloop.domain.snapshot import fingerprint
from cogenloop.domain.units import HeatSource

ControllerLike = str | Controller | Maker
"""A kind, a variant, `FILE.py:CLASS` or an entry point by name; or a controller, or its class."""

_PARSING = threading.Lock()
"""Python 3.11 can fail when two threads parse source at once, as the workers of a cluster may."""
KINDS: tuple[str, ...] = get_args(ControllerKind)
USUAL_COMPARISON = ("async", "sync-slow", "sync-fast", "resolved")


@dataclass(frozen=True)
class ControllerSpec:
    """A named controller, and the scenario with that controller's settings."""

    name: str
    scenario: Scenario
    own: ControllerFile | Controller | Maker | None = None
    """The user's code; None for a built-in controller."""
    content: str = ""
    """What tells `own` from others, where its source and attributes do not: the digest of a schedule."""
    record: Chunk | None = None
    """In place of a controller: what a log says happened. It is judged and stored, and nothing is simulated."""

    @property
    def travels(self) -> bool:
        """Whether a fresh process can make this controller."""
        return self.own is None or isinstance(self.own, ControllerFile)

    @property
    def identity(self) -> str:
        """What tells this controller from another of its name, so that stored work is not taken for its own."""
        if self.own is None or self.content:
            return self.content
        if isinstance(self.own, ControllerFile):
            return self.own.identity
        maker = self.own if _is_maker(self.own) else type(self.own)
        # In full, since two sets of weights may differ only where a long array or table is printed as dots.
        whole = "display.max_rows", None, "display.max_columns", None
        with np.printoptions(threshold=sys.maxsize), pd.option_context(*whole):
            settings = "" if maker is self.own else repr(getattr(self.own, "__dict__", ""))
        try:
            with _PARSING:
                source = inspect.getsource(maker)  # type: ignore[arg-type]
        except (OSError, TypeError):
            source = f"{maker!r} at {id(maker)}"
        return ControllerFile("", source + settings, self.name).identity

    @property
    def inputs(self) -> str:
        """Changes with anything that a run is made from."""
        return repr((fingerprint(self.scenario), self.name, self.identity))

    def make(self) -> Controller:
        if self.own is None:
            return _built_in(self.scenario)
        own = self.own.load() if isinstance(self.own, ControllerFile) else self.own
        if _is_maker(own):
            return plugins.instantiate(own, self.name, self.scenario.controller.options)  # type: ignore[arg-type]
        return plugins.checked(own, self.name)  # type: ignore[arg-type]


def _is_maker(own: object) -> bool:
    return inspect.isclass(own) or (callable(own) and not hasattr(own, "decide"))


def _built_in(scenario: Scenario) -> Controller:
    settled = all(
        isinstance(unit, HeatSource) and unit.follows == "temperature" and unit.supply_setpoint_c is not None
        for unit in scenario.units
    )
    if settled and scenario.grid is None and scenario.controller.kind != "variable-flow":
        # Set points leave nothing to decide, and the plant follows them more finely than any command would.
        return Replay(scenario, {})
    if scenario.controller.kind == "heating-curve":
        from cogenloop.controllers.rules.heating_curve import HeatingCurve

        return HeatingCurve(scenario.blinded())
    from cogenloop.controllers.rolling.dispatcher import Dispatcher

    return Dispatcher()


def controller_spec(scenario: Scenario, controller: ControllerLike | None) -> ControllerSpec:
    if controller is None:
        return ControllerSpec(scenario.controller.kind, scenario)
    if not isinstance(controller, str):
        return ControllerSpec(getattr(controller, "__name__", type(controller).__name__), scenario, controller)
    variants = {variant.name: variant for variant in scenario.variants}
    if variant := variants.get(controller):
        changes = {key: getattr(variant, key) for key in variant.model_fields_set - {"name"}}
        return ControllerSpec(controller, with_settings(scenario, **changes))
    if controller in KINDS:
        return ControllerSpec(controller, with_settings(scenario, kind=controller))
    if ".py:" in controller or controller.endswith(".py"):
        file = ControllerFile.read(controller)
        return ControllerSpec(file.class_name, scenario, file)
    if controller in (installed := plugins.installed_names()):
        return ControllerSpec(controller, scenario, plugins.load_installed(controller))
    known = [*variants, *KINDS, *installed]
    hint = suggest(controller, known) or f"; there are {', '.join(known)}, or your own as FILE.py:CLASS"
    raise InputError(Fault(f"there is no controller '{controller}'{hint}", place="--controller"))


def with_settings(scenario: Scenario, **changes: object) -> Scenario:
    return scenario.model_copy(update={"controller": scenario.controller.model_copy(update=changes)})


def controller_specs(scenario: Scenario, controllers: Sequence[ControllerLike | None]) -> list[ControllerSpec]:
    """Controllers with distinct names: a second one of the same name is numbered."""
    specs, seen = [], Counter[str]()
    for controller in controllers:
        entry = controller_spec(scenario, controller)
        seen[entry.name.lower()] += 1
        number = seen[entry.name.lower()]
        specs.append(entry if number == 1 else replace(entry, name=f"{entry.name}-{number}"))
    return specs


def try_own(specs: Sequence[ControllerSpec]) -> None:
    """A mistake in a user's file should not wait until the other controllers have run."""
    for entry in specs:
        if entry.own is not None:
            entry.make()


def advise(specs: Sequence[ControllerSpec]) -> None:
    for text in dict.fromkeys(text for entry in specs if entry.own is None for text in advice_on(entry.scenario)):
        warnings.warn(text, CogenloopWarning, stacklevel=3)
