"""pandapipes heat networks. Only the supply side is kept, since a pipe here stands for its return twin too."""

import math
from collections.abc import Iterator
from functools import cached_property
from statistics import fmean

from cogenloop.domain.networks import Water
from cogenloop.scenarios.importers.draft import Draft
from cogenloop.scenarios.importers.frames import Net, Record, unique_names
from cogenloop.scenarios.reading.problem import Unreadable

_ZERO_C_K = 273.15
_DESIGN_DELTA_K = 30.0
_ASSUMED_SUPPLY_C = 80.0
_ASSUMED_COST_PER_MWH = 30.0
_PASSAGES = ("pump", "flow_control", "press_control")
_CIRCULATORS = ("circ_pump_pressure", "circ_pump_mass")
_READ = ("junction", "pipe", "valve", "heat_consumer", "heat_exchanger", "sink", "ext_grid", *_PASSAGES, *_CIRCULATORS)


def from_pandapipes(net: Net) -> Draft:
    if net.values("fluid").cells["is_gas"]:
        raise Unreadable("this is a gas network, not a heat network")
    network = _Network(net)
    network.add_pipes()
    network.add_consumers()
    network.add_sources()
    draft = network.draft
    net.note_others(_READ, draft)
    draft.note("Dropped pressures, heights, local pressure losses and the fluid's properties; assumed water")
    draft.connect("Dropped pipes that no source feeds, which includes the return side: it mirrors the supply side")
    if not draft.loads:
        raise Unreadable("no heat consumer, heat exchanger or sink is connected to a source")
    return draft


class _Network:
    def __init__(self, net: Net) -> None:
        self.draft, self._net = Draft("heat"), net
        self._names = unique_names(net.active("junction", self.draft))
        self._mw_per_kg_per_s_k = Water().mw_per_kg_per_s_k

    def _connected(self, table: str, *columns: str) -> Iterator[tuple[Record, list[str]]]:
        """The rows in service, each with the names of its junctions."""
        for row in self._net.active(table, self.draft):
            if all(row.key(column) in self._names for column in columns):
                yield row, [self._names[row.key(column)] for column in columns]
            else:
                self.draft.note(f"Dropped rows of '{table}' at a junction that is out of service", 1)

    def _join(self, start: str, end: str) -> None:
        self.draft.joints.append((start, end))
        self.draft.note("Joined the junctions of open valves, pumps, controls and pipes without length", 1)

    def _shut_pipes(self) -> set[str]:
        """Newer files put a valve either between two junctions, or between a junction and a pipe."""
        shut = set()
        for valve in self._net.rows("valve"):
            columns = ("junction", "element") if "et" in valve.cells else ("from_junction", "to_junction")
            start, end = map(valve.key, columns)
            is_open, is_on_pipe = bool(valve.cells.get("opened")), valve.cells.get("et") == "pi"
            self.draft.note("Cut the network at closed valves", not is_open)
            if is_on_pipe and not is_open:
                shut.add(end)
            elif is_open and not is_on_pipe and {start, end} <= self._names.keys():
                self._join(self._names[start], self._names[end])
        return shut

    def add_pipes(self) -> None:
        for table in _PASSAGES:
            for _, ends in self._connected(table, "from_junction", "to_junction"):
                self._join(*ends)
        shut, ambients_k = self._shut_pipes(), list[float]()
        for pipe, (start, end) in self._connected("pipe", "from_junction", "to_junction"):
            if pipe.index in shut:
                continue
            if pipe.number("length_km") == 0:
                self._join(start, end)
                continue
            diameter_m = pipe.number("inner_diameter_mm", 0) / 1e3 or pipe.number("diameter_m")
            outer_m = pipe.number("outer_diameter_mm", 0) / 1e3 or diameter_m
            u_w_per_m2_k = pipe.number("u_w_per_m2k", pipe.number("alpha_w_per_m2k", 0))
            self.draft.links.append(
                {"name": pipe.name, "from": start, "to": end, "length_m": pipe.number("length_km") * 1e3}
                | {"diameter_m": diameter_m, "roughness_m": pipe.number("k_mm", 0.1) / 1e3}
                | {"loss_w_per_m_k": u_w_per_m2_k * math.pi * outer_m}
            )
            self.draft.note("Dropped the heat that is fed into pipes directly", bool(pipe.optional("qext_w")))
            ambients_k += filter(None, [pipe.optional("text_k")])
        if len(set(ambients_k)) > 1:
            self.draft.note("Assumed the mean of the pipes' ambient temperatures for all")
        ambient_k = fmean(ambients_k or [self._net.values("user_pf_options").number("ambient_temperature", 293.15)])
        self.draft.settings["ambient_c"] = round(ambient_k - _ZERO_C_K, 6)

    def add_consumers(self) -> None:
        controlled = {
            name: control.optional("controlled_mdot_kg_per_s")
            for control in self._net.rows("flow_control")
            for name in (self._names.get(control.key(column)) for column in ("from_junction", "to_junction"))
        }
        for row, (start, end) in self._connected("heat_exchanger", "from_junction", "to_junction"):
            if row.number("qext_w") < 0:
                self.draft.joints.append((start, end))
                self.draft.note("Dropped heat exchangers that feed heat in", 1)
            else:
                self._add_load(row, start, row.number("qext_w") / 1e6, controlled.get(end) or controlled.get(start))
        for row, (node, _) in self._connected("heat_consumer", "from_junction", "to_junction"):
            heat_w, flow_kg_per_s = row.optional("qext_w"), row.optional("controlled_mdot_kg_per_s")
            self._add_load(row, node, None if heat_w is None else heat_w / 1e6, flow_kg_per_s)
        for row, (node,) in self._connected("sink", "junction"):
            self._add_load(row, node, None, row.number("mdot_kg_per_s") * row.number("scaling", 1))

    def _add_load(self, row: Record, node: str, heat_mw: float | None, flow_kg_per_s: float | None) -> None:
        """Any two of heat, flow and cooling give the third."""
        delta_k, return_k = row.optional("deltat_k"), row.optional("treturn_k")
        if not delta_k and return_k and (supplies_k := [_supply_k(source) for source in self._sources]):
            delta_k = max(supplies_k) - return_k
        is_assumed = heat_mw is None and not delta_k
        if heat_mw is None:
            if flow_kg_per_s is None:
                raise row.problem("there is neither a demand nor a flow")
            heat_mw = flow_kg_per_s * self._mw_per_kg_per_s_k * (delta_k or _DESIGN_DELTA_K)
            self.draft.note(
                f"Assumed that loads without a demand cool their water by {_DESIGN_DELTA_K:g} K", is_assumed
            )
        elif flow_kg_per_s is None and delta_k:
            flow_kg_per_s = heat_mw / (self._mw_per_kg_per_s_k * delta_k)
        elif flow_kg_per_s is None:
            self.draft.settings["design_delta_k"] = _DESIGN_DELTA_K
            self.draft.note(f"Assumed heat.design_delta_k of {_DESIGN_DELTA_K:g} K for loads without a flow", 1)
        self.draft.loads.append({"name": row.name, "node": node, "heat_mw": heat_mw, "flow_kg_per_s": flow_kg_per_s})
        if is_assumed:
            self.draft.assumed_loads.append(self.draft.loads[-1])

    @cached_property
    def _sources(self) -> list[Record]:
        """Beside a circulation pump, an external grid only holds the pressure."""
        pumps = [row for table in _CIRCULATORS for row in self._net.rows(table) if row.in_service]
        return pumps or [row for row in self._net.rows("ext_grid") if row.in_service]

    def add_sources(self) -> None:
        for row in self._sources:
            column = next((name for name in ("flow_junction", "from_junction") if name in row.cells), "junction")
            if node := self._names.get(row.key(column)):
                self.draft.units.append(
                    {"name": row.name, "kind": "boiler", "node": node, "cost": {"h": _ASSUMED_COST_PER_MWH}}
                    | {"supply_setpoint_c": _supply_k(row) - _ZERO_C_K, "follows": "temperature"}
                )
        self.draft.note(f"Made each source an unlimited boiler at {_ASSUMED_COST_PER_MWH:g} per MWh", self.draft.units)
        if len(self.draft.units) > 1:
            self.draft.note("Assumed that the sources share the flow equally")


def _supply_k(source: Record) -> float:
    return source.optional("t_flow_k") or source.optional("t_k") or _ZERO_C_K + _ASSUMED_SUPPLY_C
