"""The errors that users meet. Each prints as plain sentences."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any


class CogenloopError(Exception):
    """Base of every error that cogenloop raises on purpose."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: the cause, and the file and place where it stands."""

    cause: str
    file: str = ""
    place: str = ""

    def __str__(self) -> str:
        text = ": ".join(part for part in (self.file, self.place, self.cause) if part)
        # The parts quote the input, which must neither break the line nor steer a terminal.
        return "".join(character if character.isprintable() else " " for character in text)


class InputError(CogenloopError):
    """Bad input, with all the faults found. The command line exits with 2."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class RunError(CogenloopError):
    """A run broke off; what it had produced is kept. The command line exits with 3."""

    result: Any = None
    """The `Result` or `Comparison` as far as it got, if there is one."""


class CogenloopWarning(UserWarning):
    """The input is usable, but probably not what was meant."""


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known name that the word most likely misspells, if any is close."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower()[:200], by_lower, n=1)
    return by_lower[close[0]] if close else None


def suggest(word: str, known: Iterable[str]) -> str:
    """A "did you mean" to append to a message, or nothing when no name is close."""
    name = closest(word, known)
    return f"; did you mean '{name}'?" if name else ""
