"""The supply and the return side of a network whose file lists both, and does not say which is which."""

from collections.abc import Iterable

from scipy.cluster.hierarchy import DisjointSet

_SUPPLY, _RETURN = " supply", " return"  # No junction's name has a space.


class Sides:
    """Grows both sides from junctions that are known to lie on them."""

    def __init__(self, supplies: Iterable[str], returns: Iterable[str]) -> None:
        self._parts = DisjointSet([_SUPPLY, _RETURN])
        for side, junctions in ((_SUPPLY, supplies), (_RETURN, returns)):
            for junction in junctions:
                self.link(side, junction)

    def link(self, start: str, end: str) -> bool:
        """Put two junctions on one side; or leave them, and answer False, if they are on different ones."""
        parts = self._parts
        parts.add(start)
        parts.add(end)
        if {parts[start], parts[end]} == {parts[_SUPPLY], parts[_RETURN]}:
            return False
        parts.merge(start, end)
        return True

    def is_supply(self, junction: str) -> bool:
        return bool(self._parts.connected(junction, _SUPPLY))
