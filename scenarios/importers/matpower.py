"""MATPOWER case files, format 2."""

import math
import re

from cogenloop.scenarios.importers.draft import Draft, Element
from cogenloop.scenarios.importers.grids import (
    UNREACHED_LINES,
    add_generator,
    add_line,
    add_load,
    fitted_cost,
    polynomial_cost,
)
from cogenloop.scenarios.reading.problem import Unreadable, listed, quoted

_COLUMNS = {"bus": 6, "gen": 10, "branch": 11, "gencost": 4, "dcline": 1, "baseMVA": 1}
_LABELS = ("version", "bus_name", "gentype", "genfuel", "areas")
_REFERENCE, _ISOLATED = 3, 4
_PIECEWISE = 1

_Matrix = list[list[float]]


def from_matpower(text: str) -> Draft:
    case = _matrices(text)
    draft = Draft("grid", {"base_mva": case["baseMVA"][0][0]})
    buses = {}
    for number, kind, p_mw, q_mvar, shunt_mw, shunt_mvar, *_ in case["bus"]:
        buses[number] = bus = f"b{number:.0f}" if kind != _ISOLATED else ""
        if kind == _REFERENCE:
            draft.settings.setdefault("slack_bus", bus)
        if bus:
            add_load(draft, f"load{number:.0f}", bus, p_mw + shunt_mw, q_mvar)
            draft.note("Counted the active power of shunts as load", bool(shunt_mw))
            draft.note("Dropped reactive shunts", bool(shunt_mvar))
    for name, width in (("branch", 2), ("gen", 1)):
        for position, row in enumerate(case[name], 1):
            if unknown := [number for number in row[:width] if number not in buses]:
                raise Unreadable(f"there is no bus {unknown[0]:g}", f"{name} {position}")
    _add_branches(draft, case["branch"], buses)
    _add_generators(draft, case["gen"], case.get("gencost", []), buses)
    draft.note("Dropped DC lines", case.get("dcline", []))
    others = set(re.findall(r"(?m)^[ \t]*\w+\.(\w+)[\w.]* *=", text)) - {*_COLUMNS, *_LABELS}
    if others:
        draft.note(f"Dropped the fields {listed(sorted(others))}, with any limits or costs in them")
    draft.note("Dropped voltage set points and limits, and generators' reactive limits and ramps")
    draft.connect(UNREACHED_LINES)
    return draft


def _add_branches(draft: Draft, rows: _Matrix, buses: dict[float, str]) -> None:
    for number, (start, end, r_pu, x_pu, b_pu, rating_mva, _, _, tap, shift, status, *rest) in enumerate(rows, 1):
        if not (status > 0 and buses[start] and buses[end]):
            draft.note("Dropped branches that are out of service", 1)
            continue
        x_pu *= tap or 1
        limit_mw = _limit_mw(draft, rating_mva if rating_mva > 0 else math.inf, x_pu, rest[:2])
        add_line(draft, f"line{number}", (buses[start], buses[end]), x_pu, r_pu=r_pu, b_pu=b_pu, limit_mw=limit_mw)
        draft.note("Multiplied reactances by their tap ratios, as a DC power flow does", tap not in (0, 1))
        draft.note("Dropped phase shifts, which changes the flows in loops", bool(shift))


def _limit_mw(draft: Draft, rating_mw: float, x_pu: float, angles_deg: list[float]) -> float:
    """In a DC flow, a limit on the angle across a branch is one on its power. Two zeros, or 360°, mean none."""
    if len(angles_deg) < 2 or not any(angles_deg) or not x_pu:
        return rating_mw
    mw_per_deg = math.radians(1) * draft.settings["base_mva"] / abs(x_pu)
    bounds_deg = -angles_deg[0], angles_deg[1]
    tighter_mw, wider_mw = sorted(min(deg * mw_per_deg, rating_mw) if deg < 360 else rating_mw for deg in bounds_deg)
    draft.note("Made limits on power of the angle limits that are tighter than the rating", wider_mw < rating_mw)
    draft.note(
        "Dropped the tighter of two angle limits, since a line has one for both directions", tighter_mw < wider_mw
    )
    return wider_mw


def _add_generators(draft: Draft, rows: _Matrix, costs: _Matrix, buses: dict[float, str]) -> None:
    for number, (bus, _, _, _, _, _, _, status, p_max_mw, p_min_mw, *_) in enumerate(rows, 1):
        if not (status > 0 and buses[bus]):
            draft.note("Dropped generators that are out of service", 1)
            continue
        cost = _cost(draft, costs[number - 1], (p_min_mw, p_max_mw), number) if number <= len(costs) else None
        add_generator(draft, f"gen{number}", buses[bus], (p_min_mw, p_max_mw), cost)


def _cost(draft: Draft, row: list[float], range_mw: tuple[float, float], number: int) -> Element:
    model, start_up, shut_down, count, *terms = row
    needed = int(count) * (2 if model == _PIECEWISE else 1)
    if not 0 < needed <= len(terms):
        raise Unreadable(f"{needed} numbers are announced, but {len(terms)} given", f"gencost {number}")
    draft.note("Dropped start-up and shut-down costs, since units are always on", bool(start_up or shut_down))
    if model == _PIECEWISE:
        return fitted_cost(draft, terms[:needed:2], terms[1:needed:2])
    return polynomial_cost(draft, terms[:needed][::-1], range_mw)


def _matrices(text: str) -> dict[str, _Matrix]:
    text = re.sub(r"(?ms)^ *%\{ *$.*?(?:^ *%\} *$|\Z)", lambda block: "\n" * block[0].count("\n"), text)
    text = re.sub(r"[%#].*", "", text)
    names = "|".join(_COLUMNS)

    def line(match: re.Match[str]) -> int:
        return text.count("\n", 0, match.start()) + 1

    if computed := re.search(rf"\w\.({names}) *\([^=\n]*\) *=[^=]", text):
        cause = (
            f"code changes '{computed[1]}' here, and is not run; load the case in MATPOWER and save it with savecase"
        )
        raise Unreadable(cause, f"line {line(computed)}")
    assigned = re.finditer(rf"\w\.({names})\s*=\s*(\[[^\]]*\][^;\n]*|[^;\n]*)", text)
    case = {match[1]: _matrix(match[2], _COLUMNS[match[1]], line(match)) for match in assigned}
    if missing := [name for name in ("baseMVA", "bus", "gen") if not case.get(name)]:
        raise Unreadable(f"this is neither pandapower or pandapipes JSON, nor a MATPOWER case with mpc.{missing[0]}")
    return {"branch": []} | case


def _matrix(body: str, columns: int, first_line: int) -> _Matrix:
    rows = []
    continued = ""
    for number, line in enumerate(body.strip().removeprefix("[").removesuffix("]").split("\n"), first_line):
        line, dots, _ = (continued + line).partition("...")
        continued = f"{line} " if dots else ""
        for words in (row.replace(",", " ").split() for row in line.split(";") if row.strip() and not dots):
            if len(words) < columns:
                raise Unreadable(f"the row has {len(words)} numbers, but needs {columns}", f"line {number}")
            rows.append([_number(word, number) for word in words])
    return rows


def _number(word: str, line: int) -> float:
    try:
        if not math.isnan(number := float(word)):
            return number
    except ValueError:
        pass
    raise Unreadable(f"{quoted(word)} is not a plain number", f"line {line}")
