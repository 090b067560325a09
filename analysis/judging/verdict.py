"""Whether a schedule held in the plant, and if not, why."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from cogenloop.analysis.judging.episodes import TEMPERATURE_LIMITS, excess
from cogenloop.analysis.judging.wording import count, instant, length, listing, number
from cogenloop.domain.judging import Tolerances
from cogenloop.domain.scenario import Scenario
from cogenloop.domain.units import HeatTank

COMPLETE = "complete"

_NOTABLE_LIFT_K = 5.0

_REJECTIONS = {
    "hold": ("heat command", "hold time"),
    "min_up": ("stop command", "minimum up time"),
    "min_down": ("start command", "minimum down time"),
}

# The limits that one sentence covers, how it begins (with keys of the summary), and how it gives the worst episode.
_BREACHES = (
    (
        ("imbalance",),
        "Generation and demand were out of balance by {imbalance_mwh} MWh",
        "the gap reached {excess} MW",
    ),
    (
        TEMPERATURE_LIMITS,
        "Temperatures were beyond their limits for {temperature_violation_kh} K·h",
        "the {side} of {element} reached {worst} °C against a limit of {bound} °C",
    ),
    (("unserved_heat",), "{unserved_heat_mwh} MWh of heat were not delivered", "{element} lacked {excess} MW"),
    (
        ("limit_mw",),
        "Lines were overloaded by {line_overload_mwh} MWh",
        "{element} carried {worst} MW against a limit of {bound} MW",
    ),
    (
        ("ramp", "region", "storage"),
        "Units could not follow their commands",
        "{element} gave {worst} MW for a command of {bound} MW ({limit} limit)",
    ),
    (
        ("heat_min_mw", "heat_max_mw"),
        "Holding a temperature took sources out of their range of heat",
        "{element} gave {worst} MW against a limit of {bound} MW",
    ),
    (
        ("p_ramp_mw_per_h",),
        "Steps of heat pushed the power past its ramp",
        "{element} moved by {worst} MW where {bound} MW are allowed",
    ),
    (
        ("cooler_mw",),
        "More heat was dumped than the coolers can take",
        "{element} dumped {worst} MW against a limit of {bound} MW",
    ),
    (("reserve_mw",), "The running units kept too little reserve", "they held {worst} MW of the {bound} MW asked for"),
    (("max_mwh",), "A fuel's quota was passed", "{worst} MWh of {element} were burnt against a quota of {bound} MWh"),
    (("no_flow",), "Heat was produced while no water flowed", "{element} lost {bound} MW"),
    (("head_max_kpa",), "The pumps fell short", "{element} needed {worst} kPa and has {bound} kPa"),
    (
        ("voltage_min_pu", "voltage_max_pu"),
        "Voltages were beyond their limits",
        "{element} was at {worst} pu against a limit of {bound} pu",
    ),
)


def holds(summary: Mapping[str, Any]) -> bool:
    """A run holds if it is complete, no episode passes its tolerance, and every power flow converged."""
    doubts = summary["episodes_beyond_tolerance"] + summary.get("failed_power_flows", 0)
    return bool(summary["status"] == COMPLETE and doubts == 0)


class Verdict:
    """The judgement of a run. `str()` gives it in plain sentences, one a line; it is true if the run holds."""

    def __init__(self, scenario: Scenario, summary: Mapping[str, Any], episodes: pd.DataFrame) -> None:
        self._scenario, self._summary = scenario, summary
        self.holds: bool = holds(summary)
        self.tolerances: Tolerances = scenario.tolerances
        self.episodes: pd.DataFrame = episodes[episodes["beyond_tolerance"]].iloc[:, :-1].reset_index(drop=True)
        """Those beyond the tolerances, and every rejected command."""

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return f"<Verdict: {'holds' if self.holds else 'does not hold'}, {count(len(self.episodes), 'episode')}>"

    def __str__(self) -> str:
        return "\n".join([self._headline(), *self.findings(), *self.assumptions(), tolerance_sentence(self._scenario)])

    def findings(self) -> list[str]:
        """A sentence for each kind of trouble."""
        return [*self._break(), *self._rejections(), *self._breaches(), *self._failures()]

    def assumptions(self) -> list[str]:
        """A sentence for each simplification of the scenario's that the run has relied on."""
        if self._summary.get("from_log"):
            return ["These are logged outputs, priced as they are. No unit's or line's limit is held against them."]
        if (lift_k := self._summary.get("ideal_tank_lift_k", 0.0)) <= _NOTABLE_LIFT_K:
            return []
        ideal = [tank.name for tank in self._scenario.units_of(HeatTank) if not tank.is_stratified]
        who = f"{ideal[0]} is an ideal tank: it" if len(ideal) == 1 else f"{listing(ideal)} are ideal tanks: one"
        return [
            f"This assumes that {who} gave water up to {number(round(lift_k, 1))} K hotter than it was charged, "
            "which no real tank can. To test that, put it at a site and give it hot_c and cold_c."
        ]

    def _headline(self) -> str:
        if self._summary["status"] != COMPLETE:
            return "The run is incomplete, so the schedule cannot be said to hold."
        return f"The schedule {'holds' if self.holds else 'does not hold'} in the plant."

    def _break(self) -> Iterator[str]:
        if self._summary["status"] != COMPLETE:
            done, whole = length(self._summary["simulated_s"]), length(self._scenario.time.duration_s)
            yield f"Only {done} of {whole} were simulated: {self._summary['status'].rstrip('.')}."

    def _rejections(self) -> Iterator[str]:
        for limit, (command, reason) in _REJECTIONS.items():
            rejected = self.episodes[self.episodes["limit"] == limit]
            if len(rejected):
                units = list(rejected["element"].unique())
                who = listing(units) if len(units) <= 3 else count(len(units), "unit")
                first = self._when(rejected["start"].iloc[0])
                yield f"{count(len(rejected), command)} to {who} came within the {reason} and " + (
                    f"was rejected, at {first}." if len(rejected) == 1 else f"were rejected, the first at {first}."
                )

    def _breaches(self) -> Iterator[str]:
        totals = {key: number(value) for key, value in self._summary.items() if isinstance(value, int | float)}
        for limits, opening, detail in _BREACHES:
            episodes = self.episodes[self.episodes["limit"].isin(limits)]
            if len(episodes):
                worst = episodes.loc[excess(episodes).idxmax()]
                values = {"worst": worst["worst"], "bound": worst["bound"], "excess": excess(episodes).max()}
                names = {"element": worst["element"], "limit": worst["limit"], "side": worst["limit"].split("_")[0]}
                what = detail.format(**names, **{key: number(value) for key, value in values.items()})
                when = f"from {self._when(worst['start'])} for {length(worst['length_s'])}"
                span = (
                    f"in {len(episodes):,} episodes; in the worst, {when}," if len(episodes) > 1 else f"once, {when}:"
                )
                yield f"{opening.format(**totals)}{',' if len(episodes) == 1 else ''} {span} {what}."

    def _failures(self) -> Iterator[str]:
        if failed := self._summary.get("failed_power_flows"):
            yield f"The power flow did not converge in {count(failed, 'step')}, so the grid's state there is unknown."
        if failed := self._summary["failed_solves"]:
            windows = count(failed, "window")
            yield f"The controller found no plan that keeps the limits in {windows}, and used its fallback."

    def _when(self, stamp: pd.Timestamp) -> str:
        return instant(stamp, self._scenario.time.electric_step_s)


def tolerance_sentence(scenario: Scenario) -> str:
    tolerances = scenario.tolerances
    stated = [f"{tolerances.temperature_k:g} K"] if scenario.heat else []
    stated += [f"{tolerances.power_mw:g} MW"]
    stated += [f"{tolerances.voltage_pu:g} pu"] if scenario.grid and scenario.grid.power_flow == "ac" else []
    may_reject = scenario.heat or any(unit.commitment for unit in scenario.units)
    return f"Tolerances: {listing(stated)}{'; any rejected command counts' if may_reject else ''}."
