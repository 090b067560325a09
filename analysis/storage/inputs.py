"""What a result was made from, stored beside it so that it needs none of the original files."""

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from cogenloop.analysis.storage.bundles import read_bundle, write_bundle
from cogenloop.analysis.storage.folders import FORMAT, reading
from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.judging import Penalties
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.settings import ControllerSettings
from cogenloop.domain.snapshot import fingerprint, from_snapshot, to_snapshot

INPUTS = "inputs.npz"

_PACKAGES = (
    *("numpy", "scipy", "pandas", "numba", "mosaik", "simpy"),
    *("pyomo", "piqp", "clarabel", "highspy", "cyipopt", "cyipopt-wheels", "pandapower"),
)


def write_inputs(folder: Path, scenario: Scenario, controller_name: str = "", identity: str = "") -> None:
    data, arrays = to_snapshot(scenario)
    origin = {"controller": controller_name, "identity": _digest(identity)}
    write_bundle(folder / INPUTS, {**origin, "scenario": data, "profiles": arrays})


def read_scenario(folder: Path) -> Scenario:
    return _read_inputs(folder)[0]


def _read_inputs(folder: Path) -> tuple[Scenario, bool]:
    """The scenario, and whether it is of the first release, which stored its defaults as if they were stated."""
    data = read_bundle(folder / INPUTS)
    with reading(folder / INPUTS):
        scenario, is_early = from_snapshot(data["scenario"], data["profiles"]), "fuels" not in data["scenario"]
    return _with_open_defaults(scenario) if is_early else scenario, is_early


def _with_open_defaults(scenario: Scenario) -> Scenario:
    """The first release's defaults now depend on the scenario, so they count as left out."""
    stated = {key: value for key, value in scenario.penalties if value != getattr(Penalties(), key)}
    refill = ControllerSettings().refill if scenario.controller.refill == "daily" else scenario.controller.refill
    controller = scenario.controller.model_copy(update={"refill": refill})
    return scenario.model_copy(update={"penalties": Penalties(**stated), "controller": controller})


def check_same_run(folder: Path, scenario: Scenario, controller_name: str, identity: str) -> None:
    """Refuse to resume what other inputs began."""
    stored = read_bundle(folder / INPUTS, arrays=False)
    begun, is_early = _read_inputs(folder)
    if stored.get("controller") != controller_name:
        difference = f"the controller '{stored.get('controller')}', not '{controller_name}'"
    elif fingerprint(begun) != fingerprint(_with_open_defaults(scenario) if is_early else scenario):
        difference = "another scenario, or other settings, profiles or seed"
    elif stored.get("identity") != _digest(identity):
        difference = "another version of the controller or schedule"
    else:
        return
    cause = f"this run cannot be resumed: it was made with {difference}; without --resume, a new run replaces it"
    raise InputError(Fault(cause, str(folder)))


def provenance(scenario: Scenario) -> dict[str, Any]:
    """The keys of a summary that say where it comes from."""
    origin = {"format": FORMAT, "scenario": scenario.name, "seed": scenario.seed, "versions": dict(_versions())}
    return origin | ({"assumed": list(scenario.assumed)} if scenario.past else {})


def release() -> str:
    """The version of the code that runs. In an editable install, the package's metadata may be older."""
    return str(import_module("cogenloop").__version__)


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "cogenloop": release()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _digest(identity: str) -> str:
    return hashlib.sha256(identity.encode(errors="replace")).hexdigest()
