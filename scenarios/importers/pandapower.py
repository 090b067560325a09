"""pandapower networks."""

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
_SIDES = ("hv", "mv", "lv")
_RENEWABLES = {"wp": "wind", "wt": "wind", "wind": "wind", "pv": "solar", "solar": "solar"}


def from_pandapower(net: Net) -> Draft:
    grid = _Grid(net)
    grid.add_lines()
    grid.add_transformers()
    grid.add_loads()
    grid.add_generation()
    grid.add_external_grids()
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
        self._costs = {
            (str(row.cells.get("et")), row.key("element")): row for row in net.rows("poly_cost") + net.rows("pwl_cost")
        }
        self._opened: set[tuple[str, str, str]] = set()
        for switch in net.rows("switch"):
            kind, bus, element = str(switch.cells.get("et")), switch.key("bus"), switch.key("element")
            if not switch.cells.get("closed"):
                self._opened.add((kind, element, bus))
            elif kind == "b" and {bus, element} <= self._names.keys():
                self.draft.joints.append((self._names[bus], self._names[element]))
        self.draft.note("Joined the buses of closed switches", self.draft.joints)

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
            limit_mw = math.sqrt(3) * kv * line.number("max_i_ka", 0) * _rating_share(line)
            add_line(self.draft, line.name, (start, end), x_pu, r_pu=r_pu, b_pu=siemens * base_ohm, limit_mw=limit_mw)
        for link, (start, end) in self._connected("impedance", "from_bus", "to_bus"):
            x_pu, r_pu = (link.number(f"{part}ft_pu") * _BASE_MVA / link.number("sn_mva") for part in "xr")
            add_line(self.draft, link.name, (start, end), x_pu, r_pu=r_pu)

    def add_transformers(self) -> None:
        for trafo, (high, low) in self._connected("trafo", "hv_bus", "lv_bus", switch="t"):
            mva, parallel = trafo.number("sn_mva"), trafo.number("parallel", 1)
            r_pu, x_pu = _impedance_pu(trafo, "", mva * parallel)
            ratio = self._off_nominal(trafo, "hv") * self._off_nominal(trafo, "lv")
            limit_mw = mva * _rating_share(trafo)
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
                add_line(self.draft, f"{trafo.name}_{side}", ends, x_pu, r_pu=r_pu, limit_mw=ratings_mva[i])
        self.draft.note("Made stars of three-winding transformers, at their nominal ratios", 1)

    def _off_nominal(self, trafo: Record, side: str) -> float:
        steps = (
            trafo.number("tap_pos", 0) - trafo.number("tap_neutral", 0) if trafo.cells.get("tap_side") == side else 0
        )
        tapped_kv = trafo.number(f"vn_{side}_kv") * (1 + steps * trafo.number("tap_step_percent", 0) / 100)
        return tapped_kv / self._kv[trafo.key(f"{side}_bus")]

    def add_loads(self) -> None:
        for load, (bus,) in self._connected("load", "bus"):
            add_load(self.draft, load.name, bus, _scaled(load, "p_mw"), _scaled(load, "q_mvar", 0))
        for table in ("shunt", "ward", "xward"):
            for row, (bus,) in self._connected(table, "bus"):
                p_mw = row.number("p_mw", 0) * row.number("step", 1) + row.number("ps_mw", 0) + row.number("pz_mw", 0)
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
            self.draft.note("Assumed that batteries are lossless and start half full", 1)

    def _add_generator(self, row: Record, bus: str) -> None:
        p_mw, p_max_mw = _scaled(row, "p_mw"), row.optional("max_p_mw")
        if row.cells.get("slack"):
            self.draft.settings.setdefault("slack_bus", bus)
            p_mw = math.inf
        if row.table == "gen" or (row.cells.get("controllable") and p_max_mw is not None):
            p_min_mw = row.number("min_p_mw", min(p_mw, 0))
            range_mw = p_min_mw, max(p_mw, p_min_mw) if p_max_mw is None else p_max_mw
            self.draft.note("Assumed the present output as the maximum of generators without one", p_max_mw is None)
            add_generator(self.draft, row.name, bus, range_mw, self._cost(row, range_mw))
        elif (kind := _RENEWABLES.get(str(row.cells.get("type")).lower())) and p_mw >= 0:
            self.draft.units.append({"name": row.name, "kind": kind, "bus": bus, "available_mw": p_mw})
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
        row = self._costs.get((unit.table, unit.index))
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


def _rating_share(branch: Record) -> float:
    return branch.number("df", 1) * branch.number("parallel", 1) * branch.number("max_loading_percent", 100) / 100


def _impedance_pu(trafo: Record, side: str, rating_mva: float) -> tuple[float, float]:
    """Resistance and reactance."""
    z_pu, r_pu = (trafo.number(f"{part}{side}_percent") / 100 * _BASE_MVA / rating_mva for part in ("vk", "vkr"))
    return r_pu, math.copysign(math.sqrt(max(z_pu**2 - r_pu**2, 0.0)), z_pu)
