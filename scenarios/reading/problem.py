"""The reader's own error, which its callers turn into a fault in their users' terms."""

from collections.abc import Callable

from cogenloop.domain.errors import Fault

Advice = Callable[[str, str], str]
"""Words a setting and its value as the user would give them: in a scenario file, or on the command line."""


class Unreadable(Exception):
    """A file cannot be read with certainty. `settle` is the setting, with a likely value, that would decide it."""

    def __init__(self, cause: str, place: str = "", settle: tuple[str, str] | None = None) -> None:
        super().__init__(cause)
        self.cause, self.place, self.settle = cause, place, settle

    def fault(self, file: str, advice: Advice | None = None) -> Fault:
        remedy = f"; {advice(*self.settle)}" if self.settle and advice else ""
        return Fault(self.cause + remedy, file, self.place)


def quoted(value: object, most: int = 60) -> str:
    """A user's value as a message shows it: on one line, and cut if it is long."""
    text = "".join(character if character.isprintable() else " " for character in str(value)[: most + 1])
    return f"'{text[:most]}…'" if len(text) > most else f"'{text}'"


def listed(names: list[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more
