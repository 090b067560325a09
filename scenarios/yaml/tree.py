"""A scenario before validation: plain values that remember where they were written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import NoneType
from typing import Any, Self, TypeVar

import numpy as np

from cogenloop.domain.errors import Fault
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.problem import Unreadable, quoted

T = TypeVar("T")


@dataclass(frozen=True)
class Origin:
    """Where a value was written, and the folder from which its paths start."""

    file: str = ""
    place: str = ""
    folder: Path = Path()


@dataclass(frozen=True, eq=False)
class Node:
    """A mapping or list of nodes, or a single value. None stands for a key that is left out."""

    value: Any
    origin: Origin
    spelling: str | None = None
    """The text that the value was read from, since `1.10` is a number for one key and a name for another."""
    path: str = ""
    """The dotted keys that lead here, with list items by name."""
    is_derived: bool = False
    """Whether the loader worked the value out from other keys."""

    @classmethod
    def of(cls, value: Any, origin: Origin, depth: int = 0) -> Self:
        """The tree of a Python value."""
        if depth > limits.NESTING:
            raise Unreadable(f"values are nested deeper than the limit of {limits.NESTING} levels")
        match value:
            case Mapping():
                return cls({str(key): cls.of(item, origin, depth + 1) for key, item in value.items()}, origin)
            case list() | tuple():
                return cls([cls.of(item, origin, depth + 1) for item in value], origin)
            case Path():
                return cls(str(value), origin)
            case np.number() | np.bool_():
                return cls(value.item(), origin)
        return cls(value, origin)

    @property
    def entries(self) -> dict[str, "Node"]:
        return self.value if isinstance(self.value, dict) else {}

    @property
    def items(self) -> list["Node"]:
        return self.value if isinstance(self.value, list) else []

    @property
    def text(self) -> str | None:
        """A single value as it was written."""
        return self.spelling or str(self.value) if isinstance(self.value, str | int | float) else None

    @property
    def described(self) -> str:
        """The value as a message names it."""
        if self.text is not None:
            return quoted(self.text)
        return {NoneType: "nothing", dict: "a mapping"}.get(type(self.value), f"a {type(self.value).__name__}")

    @property
    def name(self) -> str | None:
        return self["name"].text

    def __getitem__(self, key: str) -> "Node":
        """The node under a key; an empty one at this place if there is none."""
        return self.entries.get(key) or Node(None, self.origin, path=self.path_to(key))

    def get(self, key: str, kind: type[T]) -> T | None:
        """The value under a key, if it is of that kind."""
        value = self[key].value
        return value if isinstance(value, kind) else None

    def number(self, key: str) -> float | None:
        value = self[key].value
        return value if isinstance(value, int | float) and abs(value) < 1e300 else None

    def path_to(self, key: object) -> str:
        return f"{self.path}.{key}" if self.path else str(key)

    def holding(self, value: Any) -> Self:
        return replace(self, value=value, spelling=None)

    def derive(self, key: str, value: Any) -> None:
        """Give this mapping a value for the key, unless it has one."""
        self.entries.setdefault(key, replace(self[key].holding(value), is_derived=True))

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.items or self.entries.values():
            yield from child.walk()

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value

    def fault(self, cause: str) -> Fault:
        return Fault(cause, self.origin.file, ", ".join(part for part in (self.origin.place, self.path) if part))
