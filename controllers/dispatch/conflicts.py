"""The limits that a least-violating solution breaks: which, where, when and by how much."""

from dataclasses import dataclass, replace

import numpy as np

from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.elastic import Outcome
from cogenloop.controllers.optimisation.program import Program, Rule
from cogenloop.domain.clock import Clock

_NOTICEABLE = 1e-3
_PAST_SHARE = 0.01
# Further out, a model's temperatures say only that heat is lacking or left over; water would freeze or boil.
_IMPLAUSIBLE_K = 50.0


@dataclass(frozen=True)
class Conflict:
    """A stretch of time in which one limit is broken."""

    rule: Rule
    start_s: int
    end_s: int
    excess: float
    """The furthest beyond the model's bound: above it when positive, below it when negative."""
    inherited: bool
    """Whether it is a temperature of water that was, in part, already under way."""

    margin: float = 0.0
    """How far the model's bound lay inside the real limit."""

    @property
    def within_margin(self) -> bool:
        return self.rule.kind == "margin" or abs(self.excess) <= self.margin + _NOTICEABLE

    @property
    def unserved_mw(self) -> float | None:
        """Where a load's water would have to leave it colder than it can, the heat that it goes without."""
        per_k = self.rule.unserved_mw_per_k
        return per_k * max(-self.excess - self.margin, 0.0) if per_k and self.excess < 0 else None

    def sentence(self, clock: Clock) -> str:
        rule, amount = self.rule, abs(self.excess)
        limit = rule.upper_name if self.excess > 0 else rule.lower_name
        when = f"from {clock.label(self.start_s)} to {clock.label(self.end_s)}"
        if self.unserved_mw and not self.within_margin:
            cause = "as its water arrives too cold for its flow and return_floor_c"
            return f"{rule.element}: up to {_figure(self.unserved_mw)} MW go unserved, {cause}, {when}"
        if amount <= self.margin + _NOTICEABLE:
            limit = f"margin of {_figure(self.margin)} {rule.unit} to {limit}"
        else:
            amount -= self.margin
        broken = "missed" if self.excess < 0 and not limit.endswith(("limit_mw", "per_h", "max_mw")) else "exceeded"
        if rule.unit == "K" and amount > _IMPLAUSIBLE_K:
            return f"{rule.element}: the {limit} is {broken} by far, {when}"
        return f"{rule.element}: the {limit} is {broken} by {f'{_figure(amount)} {rule.unit}'.rstrip()}, {when}"


def _figure(amount: float) -> str:
    return np.format_float_positional(amount, 4, fractional=False, trim="-")


def find_conflicts(program: Program, outcome: Outcome, window: Window, count: int | None = None) -> list[Conflict]:
    """Of the first so many rows. Successive rows that break a rule on one side make one conflict."""
    excess, table = outcome.excess[:count], outcome.rows
    rows = np.flatnonzero(np.abs(excess) > _NOTICEABLE)
    if table is None or not len(rows):
        return []
    inherited = abs(table.matrix[rows]) @ (program.column_starts_s < window.elapsed_s) > _PAST_SHARE
    traits = np.array([table.row_rules[rows], excess[rows] > 0, inherited, rows - np.arange(len(rows))])
    firsts = np.flatnonzero(np.append(True, np.diff(traits).any(axis=0)))
    conflicts = []
    for first, run in zip(firsts, np.split(rows, firsts[1:]), strict=True):
        rule, worst = table.rules[table.row_rules[run[0]]], run[np.abs(excess[run]).argmax()]
        conflicts.append(
            Conflict(
                rule=rule,
                start_s=window.origin_s + int(table.starts_s[run[0]]),
                end_s=window.origin_s + int(table.ends_s[run[-1]]),
                excess=float(excess[worst]),
                inherited=bool(inherited[first]) and rule.kind == "temperature",
                margin=float(table.margins[worst]),
            )
        )
    return conflicts


def _joined(conflicts: list[Conflict]) -> list[Conflict]:
    """One for each unbroken stretch, whether or not its water was under way."""
    joined: list[Conflict] = []
    ending: dict[tuple[Rule, bool, int], int] = {}
    for conflict in sorted(conflicts, key=lambda conflict: (conflict.start_s, -abs(conflict.excess))):
        place = ending.pop((conflict.rule, conflict.excess > 0, conflict.start_s), len(joined))
        if place == len(joined):
            joined.append(conflict)
        worst = max(joined[place], conflict, key=lambda one: abs(one.excess))
        joined[place] = replace(joined[place], end_s=conflict.end_s, excess=worst.excess, margin=worst.margin)
        ending[conflict.rule, conflict.excess > 0, conflict.end_s] = place
    return joined


def describe(conflicts: list[Conflict], clock: Clock, most: int) -> list[str]:
    """Sentences on the largest few, in order of time."""
    conflicts = _joined(conflicts)
    largest = sorted(conflicts, key=lambda conflict: -abs(conflict.excess))[:most]
    sentences = [conflict.sentence(clock) for conflict in sorted(largest, key=lambda conflict: conflict.start_s)]
    return sentences + ([f"and {len(conflicts) - most} smaller"] if len(conflicts) > most else [])
