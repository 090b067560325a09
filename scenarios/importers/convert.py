"""From network files to a folder with a scenario that loads."""

import csv
import io
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from cogenloop.domain.errors import Fault, InputError
from cogenloop.domain.scenario import Scenario
from cogenloop.scenarios.builtin.catalog import SCENARIO_FILE, write_case
from cogenloop.scenarios.importers.cooling import settle_loads
from cogenloop.scenarios.importers.draft import Draft, Element
from cogenloop.scenarios.importers.frames import parse_net
from cogenloop.scenarios.importers.matpower import from_matpower
from cogenloop.scenarios.importers.pandapipes import from_pandapipes
from cogenloop.scenarios.importers.pandapower import from_pandapower
from cogenloop.scenarios.loader import load
from cogenloop.scenarios.reading import limits
from cogenloop.scenarios.reading.cells.text import decode, read_bytes, shown
from cogenloop.scenarios.reading.problem import Unreadable

_TIME = {"start": "2026-01-15 00:00", "timezone": "UTC", "duration": "24h", "electric_step": "15min", "heat_step": "1h"}
_CONSTANT = "Assumed a day of constant demand, since a network file holds one operating point."


def import_networks(files: Sequence[Path], folder: Path) -> tuple[Path, list[str]]:
    """Write one grid, one heat network or both as a scenario; give its path, and what was dropped or assumed."""
    drafts: dict[str, Draft] = {}
    faults = [] if files else [Fault("name a MATPOWER, pandapower or pandapipes file")]
    for path in map(Path, files):
        try:
            draft = _read(path)
            if drafts.setdefault(draft.section, draft) is not draft:
                raise Unreadable(f"a scenario has one {draft.section} section, and an earlier file gave it")
            settle_loads(draft, _loaded(draft, path))
        except Unreadable as problem:
            faults.append(problem.fault(shown(path)))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    notes = [_CONSTANT, *(note for draft in drafts.values() for note in draft.notes)]
    if len(drafts) > 1:
        notes.append("Nothing couples the two networks yet: make a boiler a chp, with a bus and corners.")
    return write_case(_files(list(drafts.values()), notes), Path(folder)), notes


def _read(path: Path) -> Draft:
    text = decode(read_bytes(path, limits.DATA_BYTES))
    try:
        if not text.lstrip().startswith("{"):
            return from_matpower(text)
        net = parse_net(text)
        return from_pandapipes(net) if net.has("junction") else from_pandapower(net)
    except ArithmeticError:
        raise Unreadable("a rating or size is zero or out of all range") from None


def _loaded(draft: Draft, source: Path) -> Scenario:
    """What would not load is a fault of the source, and nothing is written."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            return load(write_case(_files([draft], []), Path(scratch)))
        except InputError as error:
            places = ((fault, fault.place.partition(", ")[2]) for fault in error.faults)
            raise InputError(*(replace(fault, file=shown(source), place=place) for fault, place in places)) from None


def _files(drafts: list[Draft], notes: list[str]) -> dict[str, bytes]:
    scenario: dict[str, Any] = {"format": 1, "time": _TIME}
    files, taken = {}, set[str]()
    sites = [
        _finished(site, taken) for draft in drafts for site in draft.sites
    ]  # First, as units refer to their names.
    for draft in drafts:
        scenario[draft.section] = dict(draft.settings)
        if draft.sites:
            scenario[draft.section]["sites"] = sites
        for key, elements in ((draft.links_key, draft.links), ("loads", draft.loads)):
            if elements:
                scenario[draft.section][key] = file = f"{draft.section}_{key}.csv"
                files[file] = _table([_finished(element, taken) for element in elements])
    scenario["units"] = [_finished(unit, taken) for draft in drafts for unit in draft.units]
    body = yaml.safe_dump(scenario, sort_keys=False, default_flow_style=None, allow_unicode=True, width=116)
    files[SCENARIO_FILE] = "".join(f"# {note}\n" for note in notes) + body
    return {name: text.encode() for name, text in files.items()}


def _finished(element: Element, taken: set[str]) -> Element:
    """With a name of its own, without empty keys, and without the last digits that conversion leaves."""
    name, count = element["name"], 1
    while name in taken:
        name = f"{element['name']}_{(count := count + 1)}"
    taken.add(name)
    return _rounded(element | {"name": name})


def _rounded(element: Element) -> Element:
    return {
        key: _rounded(value)
        if isinstance(value, dict)
        else float(f"{value:.10g}")
        if isinstance(value, float)
        else value
        for key, value in element.items()
        if value is not None
    }


def _table(elements: list[Element]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for element in elements for key in element}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(elements)
    return text.getvalue()
