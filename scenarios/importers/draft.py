"""An imported network on its way to becoming a scenario."""

from collections import Counter
from collections.abc import Sized
from dataclasses import dataclass, field
from typing import Any, Literal

from scipy.cluster.hierarchy import DisjointSet

from cogenloop.scenarios.reading.problem import Unreadable

Element = dict[str, Any]
"""The keys of a line, pipe, load or unit, as a scenario file has them."""


@dataclass
class Draft:
    """A grid or a heat network with its units, and sentences on what was dropped or assumed."""

    section: Literal["grid", "heat"]
    settings: dict[str, Any] = field(default_factory=dict)
    links: list[Element] = field(default_factory=list)
    loads: list[Element] = field(default_factory=list)
    units: list[Element] = field(default_factory=list)
    sites: list[Element] = field(default_factory=list)
    assumed_loads: list[Element] = field(default_factory=list)
    """The heat loads whose demand is a guess."""
    demands_by_return: list[tuple[Element, float]] = field(default_factory=list)
    """The heat loads whose demand follows from their flow and this return temperature, in °C."""
    flows_by_return: list[tuple[Element, float]] = field(default_factory=list)
    """Those whose flow follows from their demand and this return temperature."""
    joints: list[tuple[str, str]] = field(default_factory=list)
    """Pairs of places that are one, as a closed switch or an open valve makes them."""
    remarks: Counter[str] = field(default_factory=Counter)
    """Sentences, with how many elements each concerns."""

    @property
    def links_key(self) -> str:
        return "lines" if self.section == "grid" else "pipes"

    @property
    def notes(self) -> list[str]:
        return [f"{text} ({count})." if count else f"{text}." for text, count in self.remarks.items()]

    def note(self, text: str, concerned: Sized | int | None = None) -> None:
        """Put a sentence on record, unless it is about some elements and there are none."""
        count = concerned if isinstance(concerned, int) else len(concerned or ())
        if count or concerned is None:
            self.remarks[text] += count

    def connect(self, unreached_links: str) -> None:
        """Make joined places one, and keep the part with units that has the most elements."""
        at = "bus" if self.section == "grid" else "node"
        ends = [(link, key) for link in self.links for key in ("from", "to")]
        mentions = [*((element, at) for element in (*self.units, *self.loads)), *ends]
        slack = [(self.settings, "slack_bus")] if self.settings.get("slack_bus") else []
        places = DisjointSet([element[key] for element, key in mentions + slack])
        for pair in self.joints:
            for place in pair:
                places.add(place)
            places.merge(*pair)
        names: dict[str, str] = {}
        for element, key in ends + mentions + slack:  # A joined place keeps the name that a line or pipe gives it.
            element[key] = names.setdefault(places[element[key]], element[key])
        for link in self.links:
            places.merge(link["from"], link["to"])
        if not self.units:
            raise Unreadable(f"nothing in service feeds the {self.section} network")
        sizes = Counter(places[element[key]] for element, key in mentions)
        main = max((places[unit[at]] for unit in self.units), key=sizes.__getitem__)

        def kept(elements: list[Element], key: str, dropped: str) -> list[Element]:
            self.note(dropped, [element for element in elements if places[element[key]] != main])
            return [element for element in elements if places[element[key]] == main]

        self.units = kept(self.units, at, "Dropped units that are cut off from the main network")
        self.loads = kept(self.loads, at, "Dropped loads that are cut off from the main network")
        links = kept(self.links, "from", unreached_links)
        self.links = [link for link in links if link["from"] != link["to"]]
        self.note(f"Dropped {self.links_key} whose ends are joined", len(links) - len(self.links))
        if slack and places[self.settings["slack_bus"]] != main:
            self.settings["slack_bus"] = bus = max(self.units, key=lambda unit: unit["kind"] == "tie_line")[at]
            self.note(f"Assumed {bus} as the slack bus, since the file's is cut off")
