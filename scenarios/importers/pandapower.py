"""pandapower networks."""

import cmath
import math
from collections.abc import Iterator
from itertools import accumulate

from cogenloop.scenarios.importers.draft import Draft, Element
from cogenloop.scenarios.importers.frames import Net, Record, unique_names
from cogenloop.scenarios.importers.grids import (
    UNREACHED_LINES,
    add_generator,
    add_line,
    add_load,
    fitted_cost,
    polynomial_cost,
)

_BASE_MVA = 100.0
_ASSUMED_PRICE_PER_MWH = 50.0
_READ = (
    "bus", "switch", "line", "trafo", "trafo3w", "impedance", "load", "shunt", "ward", "xward",
    "ext_grid", "gen", "sgen", "storage", "poly_cost", "pwl_cost",
)  # fmt: skip
_SWITCH_R_PER_X = 2.0
"""As pandapower's power flows assume by default."""
_REACTIVE_COSTS = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")
_SIDES = ("hv", "mv", "lv")
_RENEWABLES = {"wp": "wind", "wt": "wind", "wind": "wind", "pv": "solar", "solar": "solar"}


def from_pandapower(net: Net) -> Draft:
    grid = _Grid(net)
    grid.add_lines()
    grid.add_transformers()
    grid.add_loads()
    grid.add_generation()
    grid.add_external_grids()
    grid.note_unused_costs()
    net.note_others(_READ, grid.draft)
    grid.draft.note("Dropped voltage set points and limits, and generators' reactive power")
    grid.draft.connect(UNREACHED_LINES)
    return grid.draft


class _Grid:
    def __init__(self, net: Net) -> None:
        self.draft, self._net = Draft("grid", {"base_mva": _BASE_MVA}), net
        buses = net.active("bus", self.draft)
        self._names = unique_names(buses)
        self._kv = {bus.index: bus.number("vn_kv") for bus in buses}
        self._costs: dict[tuple[str, str], Record] = {}
        for row in net.rows("poly_cost") + net.rows("pwl_cost"):
            is_reactive = row.cells.get("power_type") == "q"
            has_reactive = is_reactive or any(row.optional(column) for column in _REACTIVE_COSTS)
            self.draft.note("Dropped costs of reactive power", has_reactive)
            if not is_reactive:
                self._costs[str(row.cells.get("et")), row.key("element")] = row
        self._opened: set[tuple[str, str, str]] = set()
        for switch in net.rows("switch"):
            kind, bus, element = str(switch.cells.get("et")), switch.key("bus"), switch.key("element")
            if not switch.cells.get("closed"):
                self._opened.add((kind, element, bus))
            elif kind == "b" and {bus, element} <= self._names.keys():
                self._add_switch(switch, (self._names[bus], self._names[element]))

    def _add_switch(self, switch: Record, ends: tuple[str, str]) -> None:
        if (z_ohm := switch.number("z_ohm", 0)) > 0:
            x_pu = z_ohm * _BASE_MVA / self._kv[switch.key("bus")] ** 2 / math.hypot(1, _SWITCH_R_PER_X)
            add_line(self.draft, switch.name, ends, x_pu, r_pu=_SWITCH_R_PER_X * x_pu)
            self.draft.note(f"Made lines of switches with an impedance, at an R/X of {_SWITCH_R_PER_X:g}", 1)
        else:
            self.draft.joints.append(ends)
            self.draft.note("Joined the buses of closed switches", 1)

    def note_unused_costs(self) -> None:
        self.draft.note("Dropped the costs of loads, stores, and units that are not dispatched", self._costs)

    def _connected(self, table: str, *columns: str, switch: str = "") -> Iterator[tuple[Record, list[str]]]:
        """The rows in service, each with the names of its buses."""
        for row in self._net.active(table, self.draft):
            buses = [row.key(column) for column in columns]
            if all(bus in self._names and (switch, row.index, bus) not in self._opened for bus in buses):
                yield row, [self._names[bus] for bus in buses]
            else:
                self.draft.note(f"Dropped rows of '{table}' at an open switch or a bus that is out of service", 1)

    def add_lines(self) -> None:
        net = self._net.values()
        for line, (start, end) in self._connected("line", "from_bus", "to_bus", switch="l"):
            kv, km, parallel = self._kv[line.key("from_bus")], line.number("length_km"), line.number("parallel", 1)
            base_ohm = kv**2 / _BASE_MVA
            x_pu, r_pu = (line.number(f"{part}_ohm_per_km") * km / parallel / base_ohm for part in "xr")
            siemens = 2 * math.pi * net.number("f_hz", 50) * line.number("c_nf_per_km", 0) * 1e-9 * km * parallel
            limit_mw = math.sqrt(3) * kv * line.number("max_i_ka", 0) * self._rating_share(line)
            add_line(self.draft, line.name, (start, end), x_pu, r_pu=r_pu, b_pu=siemens * base_ohm, limit_mw=limit_mw)
        for link, (start, end) in self._connected("impedance", "from_bus", "to_bus"):
            x_pu, r_pu = (link.number(f"{part}ft_pu") * _BASE_MVA / link.number("sn_mva") for part in "xr")
            add_line(self.draft, link.name, (start, end), x_pu, r_pu=r_pu)
            self.draft.note("Set no limit on impedances, which pandapower holds to their sn_mva", 1)

    def _rating_share(self, branch: Record) -> float:
        """Zero stands for no limit, as in pandapower's optimal power flow."""
        percent = branch.number("max_loading_percent", 0)
        self.draft.note("Set no limit on lines and transformers without max_loading_percent", not percent)
        return branch.number("df", 1) * branch.number("parallel", 1) * percent / 100

    def add_transformers(self) -> None:
        for trafo, (high, low) in self._connected("trafo", "hv_bus", "lv_bus", switch="t"):
            mva, parallel = trafo.number("sn_mva"), trafo.number("parallel", 1)
            r_pu, x_pu = _impedance_pu(trafo, "", mva * parallel)
            ratio = self._off_nominal(trafo, "hv") * self._off_nominal(trafo, "lv")
            ratio *= self._tap_ratio(trafo, "tap") * self._tap_ratio(trafo, "tap2")
            limit_mw = mva * self._rating_share(trafo)
            add_line(self.draft, trafo.name, (high, low), x_pu * ratio, r_pu=r_pu * ratio, limit_mw=limit_mw)
            self.draft.note("Made lines of transformers, without phase shifts and iron losses", 1)
        for trafo in self._net.active("trafo3w", self.draft):
            self._add_star(trafo)

    def _add_star(self, trafo: Record) -> None:
        """Each short-circuit voltage is that between a side and the next, on the lesser of their ratings."""
        ratings_mva = [trafo.number(f"sn_{side}_mva") for side in _SIDES]
        pairs = [_impedance_pu(trafo, f"_{_SIDES[i]}", min(ratings_mva[i], ratings_mva[(i + 1) % 3])) for i in range(3)]
        for i, side in enumerate(_SIDES):
            bus = trafo.key(f"{side}_bus")
            if bus in self._names and ("t3", trafo.index, bus) not in self._opened:
                r_pu, x_pu = ((pairs[i][part] + pairs[i - 1][part] - pairs[i - 2][part]) / 2 for part in (0, 1))
                ends = self._names[bus], f"trafo3w{trafo.index}_star"
                ratio = self._off_nominal(trafo, "hv") * self._off_nominal(trafo, side)
                if trafo.cells.get("tap_side") == side:
                    ratio *= self._tap_ratio(trafo, "tap") ** (-1 if trafo.cells.get("tap_at_star_point") else 1)
                limit_mw = ratings_mva[i] * self._rating_share(trafo)
                add_line(self.draft, f"{trafo.name}_{side}", ends, x_pu * ratio, r_pu=r_pu * ratio, limit_mw=limit_mw)
        self.draft.note("Made stars of three-winding transformers, without phase shifts and iron losses", 1)

    def _off_nominal(self, trafo: Record, side: str) -> float:
        return trafo.number(f"vn_{side}_kv") / self._kv.get(trafo.key(f"{side}_bus"), trafo.number(f"vn_{side}_kv"))

    def _tap_ratio(self, trafo: Record, tap: str) -> float:
        """By how much a tap changer raises its side's voltage, and with it the reactance in a DC flow."""
        cells = trafo.cells
        steps = trafo.number(f"{tap}_pos", 0) - trafo.number(f"{tap}_neutral", trafo.number(f"{tap}_pos", 0))
        if cells.get(f"{tap}_dependency_table"):
            self.draft.note("Dropped the tables of transformers' taps, and assumed the neutral position", 1)
            return 1.0
        # Files from before pandapower 3 have no types, and only mark ideal phase shifters.
        kind = cells.get(f"{tap}_changer_type", "Ideal" if cells.get(f"{tap}_phase_shifter") else "Ratio")
        if not steps or kind not in ("Ratio", "Symmetrical") or cells.get(f"{tap}_side") not in _SIDES:
            self.draft.note("Dropped tap positions that only shift the phase, or have no type or side", bool(steps))
            return 1.0
        angle = math.radians(trafo.number(f"{tap}_step_degree", 0))
        return abs(1 + cmath.rect(steps * trafo.number(f"{tap}_step_percent", 0) / 100, angle))

    def add_loads(self) -> None:
        for load, (bus,) in self._connected("load", "bus"):
            add_load(self.draft, load.name, bus, _scaled(load, "p_mw"), _scaled(load, "q_mvar", 0))
            self.draft.note("Held controllable loads at their present power", bool(load.cells.get("controllable")))
        for table in ("shunt", "ward", "xward"):
            for row, (bus,) in self._connected(table, "bus"):
                kv = self._kv[row.key("bus")]
                p_mw = row.number("p_mw", 0) * row.number("step", 1) * (kv / row.number("vn_kv", kv)) ** 2
                p_mw += row.number("ps_mw", 0) + row.number("pz_mw", 0)
                self.draft.note("Dropped the tables of shunts' steps", bool(row.cells.get("step_dependency_table")))
                add_load(self.draft, row.name, bus, p_mw)
                self.draft.note(f"Kept only the active power of each '{table}', as load", 1)

    def add_generation(self) -> None:
        for table in ("gen", "sgen"):
            for row, (bus,) in self._connected(table, "bus"):
                self._add_generator(row, bus)
        for store, (bus,) in self._connected("storage", "bus"):
            capacity_mwh = store.number("max_e_mwh") - store.number("min_e_mwh", 0)
            rating_mw = store.number("sn_mva", abs(store.number("p_mw")) or capacity_mwh)
            self.draft.units.append(
                {"name": store.name, "kind": "battery", "bus": bus, "capacity_mwh": capacity_mwh}
                | {"charge_max_mw": max(store.number("max_p_mw", rating_mw), 0.0)}
                | {"discharge_max_mw": max(-store.number("min_p_mw", -rating_mw), 0.0)}
            )
            self.draft.note("Made lossless, half-full batteries of stores, and dropped their present power", 1)

    def _add_generator(self, row: Record, bus: str) -> None:
        p_mw, p_max_mw = _scaled(row, "p_mw"), row.optional("max_p_mw")
        if row.cells.get("slack"):
            self.draft.settings.setdefault("slack_bus", bus)
            p_mw = math.inf
        if row.table == "gen" and row.cells.get("controllable") in (False, 0) and not row.cells.get("slack"):
            add_generator(self.draft, row.name, bus, (p_mw, p_mw), self._cost(row, (p_mw, p_mw)))
            self.draft.note("Held generators that cannot be controlled at their present output", 1)
        elif row.table == "gen" or (row.cells.get("controllable") and p_max_mw is not None):
            p_min_mw = row.number("min_p_mw", min(p_mw, 0))
            range_mw = p_min_mw, max(p_mw, p_min_mw) if p_max_mw is None else p_max_mw
            self.draft.note("Assumed the present output as the maximum of generators without one", p_max_mw is None)
            add_generator(self.draft, row.name, bus, range_mw, self._cost(row, range_mw))
        elif (kind := _RENEWABLES.get(str(row.cells.get("type")).lower())) and p_mw >= 0:
            self.draft.units.append({"name": row.name, "kind": kind, "bus": bus, "available_mw": p_mw})
            self.draft.note("Let wind and solar power be curtailed", 1)
        else:
            add_load(self.draft, row.name, bus, -p_mw)
            self.draft.note("Made negative loads of static generators that cannot be controlled", 1)

    def add_external_grids(self) -> None:
        own_mw = sum(unit.get("p_max_mw") or unit.get("available_mw") or 0.0 for unit in self.draft.units)
        export_mw = own_mw + sum(max(-load["p_mw"], 0.0) for load in self.draft.loads)
        for row, (bus,) in self._connected("ext_grid", "bus"):
            self.draft.settings.setdefault("slack_bus", bus)
            range_mw = max(row.number("min_p_mw", -export_mw), -1e6), row.number("max_p_mw", math.inf)
            if cost := self._cost(row, range_mw):
                add_generator(self.draft, row.name, bus, range_mw, cost)
                continue
            limits = {"p_min_mw": range_mw[0] or None, "p_max_mw": range_mw[1] if range_mw[1] < 1e9 else None}
            tie = {"name": row.name, "kind": "tie_line", "bus": bus, **limits, "price_per_mwh": _ASSUMED_PRICE_PER_MWH}
            self.draft.units.append(tie)
            self.draft.note(f"Assumed a price of {_ASSUMED_PRICE_PER_MWH:g} per MWh at external grids", 1)

    def _cost(self, unit: Record, range_mw: tuple[float, float]) -> Element | None:
        row = self._costs.pop((unit.table, unit.index), None)
        if row is None:
            return None
        if row.table == "poly_cost":
            terms = [row.number(column, 0) for column in ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")]
            return polynomial_cost(self.draft, terms, range_mw)
        try:
            pieces = [(float(start), float(end), float(price)) for start, end, price in row.cells["points"]]
            first_mw, _, first_price = pieces[0]
        except (LookupError, TypeError, ValueError):
            raise row.problem("'points' is not a list of [from, to, price]") from None
        costs = accumulate(((end - start) * price for start, end, price in pieces), initial=first_mw * first_price)
        return fitted_cost(self.draft, [first_mw, *(end for _, end, _ in pieces)], list(costs))


def _scaled(row: Record, column: str, default: float | None = None) -> float:
    return row.number(column, default) * row.number("scaling", 1)


def _impedance_pu(trafo: Record, side: str, rating_mva: float) -> tuple[float, float]:
    """Resistance and reactance."""
    z_pu, r_pu = (trafo.number(f"{part}{side}_percent") / 100 * _BASE_MVA / rating_mva for part in ("vk", "vkr"))
    return r_pu, math.copysign(math.sqrt(max(z_pu**2 - r_pu**2, 0.0)), z_pu)
