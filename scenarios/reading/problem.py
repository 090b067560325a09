"""The reader's own error, which its callers turn into a fault in their users' terms."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from cogenloop.domain.errors import Fault, InputError

_MOST_ALIKE = 10

Advice = Callable[[str, str], str]
"""Words a setting and its value as the user would give them: in a scenario file, or on the command line."""


class Choice(NamedTuple):
    """A setting that is right on a condition which only the user can judge."""

    key: str
    value: str
    condition: str = ""


class Unreadable(Exception):
    """A file cannot be read with certainty. `settle` is the setting that decides it; `choices` are rival ones."""

    def __init__(
        self, cause: str, place: str = "", settle: tuple[str, str] | None = None, *, choices: Iterable[Choice] = ()
    ) -> None:
        super().__init__(cause)
        self.cause, self.place = cause, place
        self.choices = [Choice(*settle)] if settle else list(choices)

    def fault(self, file: str, advice: Advice | None = None) -> Fault:
        if not (advice and self.choices):
            return Fault(self.cause, file, self.place)
        ways = (f"{advice(key, value)} if {when}" if when else advice(key, value) for key, value, when in self.choices)
        return Fault(f"{self.cause}; settle it with {', or with '.join(ways)}", file, self.place)


class UnreadableRows(Unreadable):
    """Some rows have no time, each for a reason of its own. The others can be read without them."""

    def __init__(self, by_position: dict[int, Unreadable]) -> None:
        first = by_position[min(by_position)]
        super().__init__(first.cause, first.place, choices=first.choices)
        self.by_position = by_position


def refusal(faults: Iterable[Fault]) -> InputError:
    """The faults by file and line. One that recurs at very many places is given once, with their number."""
    alike = defaultdict(list)
    for fault in dict.fromkeys(faults):
        alike[fault.file, fault.cause].append(fault)
    for group in alike.values():
        if len(group) > _MOST_ALIKE:
            group[:] = [replace(group[0], place=f"{group[0].place} and {len(group) - 1} more places")]
    return InputError(*sorted((fault for group in alike.values() for fault in group), key=_reading_order))


def _reading_order(fault: Fault) -> tuple[str, int]:
    line = re.search(r"(?:line|row) (\d+)", fault.place)
    return fault.file, int(line[1]) if line else 0


def quoted(value: object, most: int = 60) -> str:
    """A user's value as a message shows it: cut if it is long."""
    text = str(value)
    return f"'{text[:most]}…'" if len(text) > most else f"'{text}'"


def listed(names: list[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more
