"""Reading the summary of a run, whichever release wrote it."""

from pathlib import Path
from typing import Any

from cogenloop.analysis.storage.folders import MANIFEST, SUMMARY, read_json, read_manifest, reading
from cogenloop.domain.errors import Fault, InputError

UNFINISHED = "incomplete: the run was stopped, or is still going"

_ALWAYS = (
    *("status", "holds", "controller", "cost", "adjusted_cost", "imbalance_mwh", "unserved_heat_mwh"),
    *("temperature_violation_kh", "worst_violation_k", "max_supply_c", "line_overload_mwh", "rejected_commands"),
    *("failed_solves", "heat_supplied_mwh", "heat_delivered_mwh", "heat_loss_mwh", "stored_heat_change_mwh"),
    *("energy_residual_mwh", "stored_power_change_mwh", "pump_energy_mwh", "curtailed_mwh", "relaxed_solves"),
    *("episodes_beyond_tolerance", "simulated_s", "prices", "scenario", "seed", "versions"),
)
_LATER = {"starts": 0} | dict.fromkeys(("fuel_mwh", "co2_t", "backup_heat_mwh", "dumped_heat_mwh", "settled_mwh"), 0.0)
"""The first release had no sites, fuels, commitment or settlement, so in its runs these were zero."""


def holds_result(folder: Path) -> bool:
    """Of any kind. A comparison of the first release that was stopped early has no kind, but has its runs."""
    return read_manifest(folder)["kind"] is not None or any(folder.glob(f"[!.]*/{SUMMARY}"))


def holds_run(folder: Path) -> bool:
    """Whether a run has begun there."""
    return (folder / SUMMARY).is_file() and (folder / MANIFEST).is_file() and read_manifest(folder)["kind"] == "run"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """With every indicator of this release; None if the run has not written its indicators yet."""
    summary = read_json(folder / SUMMARY)
    if summary.get("status") == UNFINISHED and "cost" not in summary:
        return None
    if missing := [key for key in _ALWAYS if key not in summary]:
        raise InputError(Fault(f"the file is damaged: it lacks {', '.join(missing)}", str(folder / SUMMARY)))
    with reading(folder / SUMMARY):
        later = _LATER | {"stored_energy_value": _stored_energy_value(summary)}
    return summary | {key: value for key, value in later.items() if key not in summary}


def _stored_energy_value(summary: dict[str, Any]) -> float:
    """As the first release counted it, which did not write it down."""
    prices = summary["prices"]
    heat = prices["stored_heat_per_mwh"] * summary["stored_heat_change_mwh"]
    return float(heat + prices["stored_power_per_mwh"] * summary["stored_power_change_mwh"])
