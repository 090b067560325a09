"""The limits that a least-violating solution breaks: which, where, when and by how much."""

from dataclasses import dataclass, replace

import numpy as np

from cogenloop.controllers.dispatch.window import Window
from cogenloop.controllers.optimisation.program import Program, Rule
from cogenloop.domain.arrays import Floats
from cogenloop.domain.clock import Clock

_NOTICEABLE = 1e-3
_PAST_SHARE = 0.01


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

    @property
    def within_margin(self) -> bool:
        return abs(self.excess) <= self.rule.margin + _NOTICEABLE

    def sentence(self, clock: Clock) -> str:
        rule, amount = self.rule, abs(self.excess)
        limit = rule.upper_name if self.excess > 0 else rule.lower_name
        if self.within_margin:
            limit = f"margin of {rule.margin:g} K to {limit}"
        else:
            amount -= rule.margin
        broken = "missed" if self.excess < 0 and not limit.endswith(("limit_mw", "per_h", "max_mw")) else "exceeded"
        size = f"{np.format_float_positional(amount, 4, fractional=False, trim='-')} {rule.unit}".rstrip()
        when = f"from {clock.label(self.start_s)} to {clock.label(self.end_s)}"
        return f"{rule.element}: the {limit} is {broken} by {size}, {when}"


def find_conflicts(program: Program, excess: Floats, window: Window) -> list[Conflict]:
    """In order of time. Successive rows that break a rule on the same side make one conflict."""
    rows = np.flatnonzero(np.abs(excess) > _NOTICEABLE)
    if not len(rows):
        return []
    inherited = abs(program.matrix[rows]) @ (program.column_starts_s < window.elapsed_s) > _PAST_SHARE
    traits = np.array([program.row_rules[rows], excess[rows] > 0, inherited, rows - np.arange(len(rows))])
    firsts = np.flatnonzero(np.append(True, np.diff(traits).any(axis=0)))
    conflicts = []
    for first, run in zip(firsts, np.split(rows, firsts[1:]), strict=True):
        rule = program.rules[program.row_rules[run[0]]]
        conflicts.append(
            Conflict(
                rule=rule,
                start_s=window.origin_s + int(program.row_starts_s[run[0]]),
                end_s=window.origin_s + int(program.row_ends_s[run[-1]]),
                excess=float(excess[run[np.abs(excess[run]).argmax()]]),
                inherited=bool(inherited[first]) and rule.kind == "temperature",
            )
        )
    return sorted(conflicts, key=lambda conflict: (conflict.start_s, -abs(conflict.excess)))


def _joined(conflicts: list[Conflict]) -> list[Conflict]:
    """One for each unbroken stretch, whether or not its water was under way."""
    joined: list[Conflict] = []
    ending: dict[tuple[Rule, bool, int], int] = {}
    for conflict in conflicts:
        place = ending.pop((conflict.rule, conflict.excess > 0, conflict.start_s), len(joined))
        if place == len(joined):
            joined.append(conflict)
        worst = max(joined[place].excess, conflict.excess, key=abs)
        joined[place] = replace(joined[place], end_s=conflict.end_s, excess=worst)
        ending[conflict.rule, conflict.excess > 0, conflict.end_s] = place
    return joined


def describe(conflicts: list[Conflict], clock: Clock, most: int) -> list[str]:
    """Sentences on the largest few, in order of time."""
    conflicts = _joined(conflicts)
    largest = sorted(conflicts, key=lambda conflict: -abs(conflict.excess))[:most]
    sentences = [conflict.sentence(clock) for conflict in sorted(largest, key=lambda conflict: conflict.start_s)]
    return sentences + ([f"and {len(conflicts) - most} smaller"] if len(conflicts) > most else [])
