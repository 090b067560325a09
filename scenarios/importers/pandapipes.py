"""pandapipes heat networks. Only the supply side is kept, since a pipe here stands for its return twin too."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from statistics import fmean

from cogenloop.domain.networks import Water
from cogenloop.scenarios.importers.draft import Draft, Element
from cogenloop.scenarios.importers.frames import Net, Record, unique_names
from cogenloop.scenarios.importers.sides import Sides
from cogenloop.scenarios.reading.problem import Unreadable

_ZERO_C_K = 273.15
_DESIGN_DELTA_K = 30.0
_ASSUMED_SUPPLY_C = 80.0
_ASSUMED_COST_PER_MWH = 30.0
_PASSAGES = ("pump", "press_control", "flow_control")
_CIRCULATORS = ("circ_pump_pressure", "circ_pump_mass")
_CONSUMERS = ("heat_consumer", "heat_exchanger")
_READ = ("junction", "pipe", "valve", *_CONSUMERS, "sink", "ext_grid", *_PASSAGES, *_CIRCULATORS)


def from_pandapipes(net: Net) -> Draft:
    if net.values("fluid").cells["is_gas"]:
        raise Unreadable("this is a gas network, not a heat network")
    network = _Network(net)
    network.add_pipes()
    network.add_passages()
    network.add_consumers()
    network.add_sources()
    draft = network.draft
    net.note_others(_READ, draft)
    draft.note("Dropped pressures, heights, local pressure losses and the fluid's properties; assumed water")
    draft.connect("Dropped pipes that no source feeds, which includes the return side: it mirrors the supply side")
    if not draft.loads:
        raise Unreadable("no heat consumer, heat exchanger or sink is connected to a source")
    network.settle_flows()
    _make_sites(draft)
    return draft


def _make_sites(draft: Draft) -> None:
    """A site's flow is an outcome, so pumps that fix theirs beside another source stay sources at a node."""
    if any(unit["flow_kg_per_s"] is not None for unit in draft.units):
        draft.note("Kept the sources at their nodes, without sites, since a pump fixes its flow", draft.units)
        return
    for number, unit in enumerate(draft.units, 1):
        del unit["follows"]
        unit["site"] = f"site{number}" if len(draft.units) > 1 else "site"
        draft.sites.append({"name": unit["site"], **{key: unit.pop(key) for key in ("node", "supply_setpoint_c")}})
    if len(draft.sites) > 1:
        draft.note("Assumed that the first site balances the network, and that the others give what is commanded")


class _Network:
    def __init__(self, net: Net) -> None:
        self.draft, self._net = Draft("heat"), net
        self._names = unique_names(net.active("junction", self.draft))
        self._mw_per_kg_per_s_k = Water().mw_per_kg_per_s_k
        self._controls: list[tuple[str, str, float]] = []
        """The ends and flow of each control that lies within one side."""
        self._open_bypasses: list[Element] = []
        returns = [row.key("return_junction") for row in self._sources if "return_junction" in row.cells]
        returns = returns or [row.key("to_junction") for table in _CONSUMERS for row in net.rows(table) if _takes(row)]
        supplies = filter(None, map(self._node_of, self._sources))
        self._sides = Sides(supplies, (self._names[key] for key in returns if key in self._names))

    def _connected(self, table: str, *columns: str) -> Iterator[tuple[Record, list[str]]]:
        """The rows in service, each with the names of its junctions."""
        for row in self._net.active(table, self.draft):
            if all(row.key(column) in self._names for column in columns):
                yield row, [self._names[row.key(column)] for column in columns]
            else:
                self.draft.note(f"Dropped rows of '{table}' at a junction that is out of service", 1)

    def _join(self, row: Record, start: str, end: str) -> None:
        """Make two junctions one, unless that would join the supply side to the return side."""
        flow_kg_per_s = row.optional("controlled_mdot_kg_per_s") if row.cells.get("control_active", True) else None
        if self._sides.link(start, end):
            self.draft.joints.append((start, end))
            self.draft.note("Joined the junctions of open valves, pumps, controls and pipes without length", 1)
            self._controls += [] if flow_kg_per_s is None else [(start, end, flow_kg_per_s)]
            return
        node = start if self._sides.is_supply(start) else end
        bypass = {"name": row.name, "node": node, "heat_mw": 0.0, "flow_kg_per_s": flow_kg_per_s}
        if flow_kg_per_s is not None and node == start:
            self.draft.loads.append(bypass)
            self.draft.note("Made loads without demand of flow controls from the supply to the return side", 1)
        elif row.table == "valve" or (row.table == "flow_control" and node == start):
            self.draft.loads.append(bypass)
            self._open_bypasses.append(bypass)
        else:
            self.draft.note("Dropped pumps, controls and heaters between the return and the supply side", 1)

    def add_passages(self) -> None:
        """Newer files put a valve either between two junctions, or between a junction and a pipe."""
        for valve in self._net.rows("valve"):
            columns = ("junction", "element") if "et" in valve.cells else ("from_junction", "to_junction")
            start, end = map(valve.key, columns)
            self.draft.note("Cut the network at closed valves", not valve.cells.get("opened"))
            if valve.cells.get("opened") and valve.cells.get("et") != "pi" and {start, end} <= self._names.keys():
                self._join(valve, self._names[start], self._names[end])
        for table in _PASSAGES:
            for row, ends in self._connected(table, "from_junction", "to_junction"):
                self._join(row, *ends)

    def add_pipes(self) -> None:
        on_pipes = [valve for valve in self._net.rows("valve") if valve.cells.get("et") == "pi"]
        shut, ambients_k = {valve.key("element") for valve in on_pipes if not valve.cells.get("opened")}, list[float]()
        for pipe, (start, end) in self._connected("pipe", "from_junction", "to_junction"):
            if pipe.index in shut:
                continue
            if pipe.number("length_km") == 0:
                self._join(pipe, start, end)
                continue
            if not self._sides.link(start, end):
                raise pipe.problem("with this pipe, pipes alone join the supply to the return side; add a flow control")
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
        exchangers = [*self._connected("heat_exchanger", "from_junction", "to_junction")]
        at_junction = Counter(junction for _, ends in exchangers for junction in ends)
        for row, (start, end) in exchangers:
            if _takes(row):  # A control right before or behind it sets its flow, shared with any in parallel.
                flows = [kg_per_s / at_junction[start] for _, to, kg_per_s in self._controls if to == start]
                flows += [kg_per_s / at_junction[end] for origin, _, kg_per_s in self._controls if origin == end]
                self._add_load(row, start, row.number("qext_w") / 1e6, flows[0] if flows else None)
            else:
                self._join(row, start, end)
                self.draft.note("Dropped heat exchangers that feed heat in", 1)
        for row, (node, _) in self._connected("heat_consumer", "from_junction", "to_junction"):
            heat_w, flow_kg_per_s = row.optional("qext_w"), row.optional("controlled_mdot_kg_per_s")
            self._add_load(row, node, None if heat_w is None else heat_w / 1e6, flow_kg_per_s)
        for row, (node,) in self._connected("sink", "junction"):
            self._add_load(row, node, None, row.number("mdot_kg_per_s") * row.number("scaling", 1))

    def _add_load(self, row: Record, node: str, heat_mw: float | None, flow_kg_per_s: float | None) -> None:
        """Any two of heat, flow and cooling give the third."""
        delta_k, return_k = row.optional("deltat_k"), row.optional("treturn_k")
        load: Element = {"name": row.name, "node": node}
        if return_k and not delta_k and None in (heat_mw, flow_kg_per_s) and self._sources:
            # A first guess, as if the pipes lost nothing. It is corrected once the network stands.
            delta_k = max(map(_supply_k, self._sources)) - return_k
            if delta_k <= 0:
                raise row.problem(f"its treturn_k of {return_k:g} is not below the supply temperature of any source")
            unsettled = self.draft.demands_by_return if heat_mw is None else self.draft.flows_by_return
            unsettled.append((load, return_k - _ZERO_C_K))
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
        load.update(heat_mw=heat_mw, flow_kg_per_s=flow_kg_per_s)
        self.draft.loads.append(load)
        if is_assumed:
            self.draft.assumed_loads.append(load)

    @cached_property
    def _sources(self) -> list[Record]:
        """Beside a circulation pump, an external grid only holds the pressure."""
        pumps = [row for table in _CIRCULATORS for row in self._net.rows(table) if row.in_service]
        return pumps or [row for row in self._net.rows("ext_grid") if row.in_service]

    def _node_of(self, source: Record) -> str | None:
        column = next((name for name in ("flow_junction", "from_junction") if name in source.cells), "junction")
        return self._names.get(source.key(column))

    def add_sources(self) -> None:
        for row in self._sources:
            if node := self._node_of(row):
                flow_kg_per_s = row.optional("mdot_flow_kg_per_s") or row.optional("mdot_kg_per_s")
                self.draft.units.append(
                    {"name": row.name, "kind": "boiler", "node": node, "cost": {"h": _ASSUMED_COST_PER_MWH}}
                    | {"supply_setpoint_c": _supply_k(row) - _ZERO_C_K, "follows": "temperature"}
                    | {"flow_kg_per_s": flow_kg_per_s}
                )
        self.draft.note(f"Made each source an unlimited boiler at {_ASSUMED_COST_PER_MWH:g} per MWh", self.draft.units)

    def settle_flows(self) -> None:
        """Where pumps fix the whole flow, the loads without one of their own share what the others leave."""
        draft = self.draft
        pumped = [unit["flow_kg_per_s"] for unit in draft.units]
        unsettled = [load for load in draft.loads if load["flow_kg_per_s"] is None]
        bypasses = [load for load in unsettled if load in self._open_bypasses]
        takers = [load for load in unsettled if load not in bypasses] or bypasses
        if None not in pumped:
            rest_kg_per_s = sum(pumped) - sum(load["flow_kg_per_s"] or 0.0 for load in draft.loads)
            if takers and rest_kg_per_s > 0:
                total_mw = sum(load["heat_mw"] for load in takers)
                for load in takers:
                    load["flow_kg_per_s"] = rest_kg_per_s * (
                        load["heat_mw"] / total_mw if total_mw else 1 / len(takers)
                    )
                draft.note(
                    "Shared the pumps' flow by demand among the loads without one", len(takers) > 1 and len(takers)
                )
            elif takers or abs(rest_kg_per_s) > 1e-3 * sum(pumped):
                draft.note("Dropped the flow of the first pump, which differs from what the loads take")
            draft.units[0]["flow_kg_per_s"] = None
        dropped = [load for load in bypasses if load["flow_kg_per_s"] is None]
        draft.loads = [load for load in draft.loads if load not in dropped]
        draft.note("Dropped open valves from the supply to the return side, whose flow is not stated", dropped)
        if unsettled := [load for load in draft.loads if load["flow_kg_per_s"] is None]:
            draft.settings["design_delta_k"] = _DESIGN_DELTA_K
            draft.note(f"Assumed heat.design_delta_k of {_DESIGN_DELTA_K:g} K for loads without a flow", unsettled)


def _takes(consumer: Record) -> bool:
    return consumer.number("qext_w", 0) >= 0


def _supply_k(source: Record) -> float:
    return source.optional("t_flow_k") or source.optional("t_k") or _ZERO_C_K + _ASSUMED_SUPPLY_C
