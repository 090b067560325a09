"""Sites have units, one of them balances the network, and units at a site leave the water to it."""

from collections.abc import Iterator

import numpy as np

from cogenloop.domain.clock import Clock
from cogenloop.domain.errors import Fault
from cogenloop.domain.feeds import Feed, Site
from cogenloop.domain.profile import Profile, ProfileStack
from cogenloop.domain.units import HeatUnit
from cogenloop.scenarios.checks.structure import unknown
from cogenloop.scenarios.reading.problem import quoted
from cogenloop.scenarios.yaml.binding import REFUSED, bind
from cogenloop.scenarios.yaml.elements import all_give, knows_all_units, names_of, units_of
from cogenloop.scenarios.yaml.tree import Node

_SITES_OWN = [key for key in Feed.model_fields if key != "name"]
_NODE_ONLY = [*_SITES_OWN, "flow_kg_per_s", "flow_min_kg_per_s", "follows"]


def check_sites(tree: Node, clock: Clock | None) -> Iterator[Fault]:
    listing, units = tree["heat"]["sites"], units_of(tree, HeatUnit)
    if tree["heat"].value is None or not all_give(listing, "name"):
        return
    names = names_of(listing.items)
    for unit in units:
        yield from unknown(unit["site"], "site", names, "; list it under heat.sites")
        yield from _check_place(unit, bool(names))
    if knows_all_units(tree) and all(unit["site"].text in names for unit in units):
        used = {unit["site"].text for unit in units}
        empty = (site for site in listing.items if site.name not in used)
        yield from (site.fault("no unit names this site; give it one, or remove it") for site in empty)
    sites = {node: bind(Site, node, []) for node in listing.items}
    valid = {node: site for node, site in sites.items() if site}
    if len(valid) == len(sites):
        yield from _check_balancing(valid, tree)
    for site in valid.values():
        for unit in units:
            if clock and unit["site"].text == site.name:
                yield from _check_source_temperature(unit["cop"]["source_c"], site, clock)


def _check_place(unit: Node, has_sites: bool) -> Iterator[Fault]:
    places = [key for key in ("site", "node", "source") if key in unit.entries]
    if places == ["site"]:
        for key in filter(lambda key: _is_stated(unit, key), _NODE_ONLY):
            remedy = "give it to the site instead" if key in _SITES_OWN else "remove it"
            yield unit[key].fault(f"a unit at a site has no water of its own, and so no '{key}'; {remedy}")
    elif len(places) == 1 and has_sites:
        yield unit[places[0]].fault(f"the scenario has sites, so this unit needs 'site' in place of '{places[0]}'")
    elif len(places) == 1 and "carnot_share" in unit["cop"].entries:
        yield unit["cop"].fault(
            "a share of the Carnot COP needs a site's supply temperature; put the unit at a site, "
            "or give a number or a profile"
        )


def _is_stated(unit: Node, key: str) -> bool:
    """A stored scenario spells out the defaults, which say nothing."""
    value = unit[key].value
    if key == "flow_kg_per_s" and isinstance(value, Profile):
        return bool(value.values.any())
    return value is not None and value is not REFUSED and (key, unit[key].text) != ("follows", "heat")


def _check_balancing(sites: dict[Node, Site], tree: Node) -> Iterator[Fault]:
    marked = [node for node, site in sites.items() if site.balancing] or list(sites)[:1]
    for node in marked[1:]:
        yield node["balancing"].fault(f"only one site balances the network, and {quoted(marked[0].name)} already does")
    for node, site in sites.items():
        if site.backup and node not in marked:
            cause = f"only the balancing site, {quoted(marked[0].name)}, has backup boilers"
            yield node["backup"].fault(f"{cause}; remove them here, or mark this site as 'balancing'")
        elif knows_all_units(tree) and all_give(tree["units"], "name"):
            yield from _check_backup(node["backup"].items, site, tree["units"].items)


def _check_backup(backup: list[Node], site: Site, units: list[Node]) -> Iterator[Fault]:
    by_name = {unit.name: unit for unit in units}
    for position, entry in enumerate(backup):
        name, unit = quoted(entry.text), by_name.get(entry.text)
        if unit is None:
            yield from unknown(entry, "unit", names_of(units))
        elif unit["kind"].text != "boiler":
            yield entry.fault(f"a backup is of the kind 'boiler', but {name} is of the kind '{unit['kind'].text}'")
        elif unit["site"].text not in (site.name, None):
            yield entry.fault(f"a backup stands at its own site, but {name} is at {quoted(unit['site'].text)}")
        elif entry.text in (earlier.text for earlier in backup[:position]):
            yield entry.fault(f"{name} is listed twice")


def _check_source_temperature(node: Node, site: Site, clock: Clock) -> Iterator[Fault]:
    """A heat pump lifts heat, so its source is below the supply at the start, and below its set point or limit."""
    if not isinstance(source := node.value, Profile):
        return
    supply = site.supply_setpoint_c or Profile.constant(np.inf if site.supply_max_c is None else site.supply_max_c)
    both = ProfileStack([source, supply])
    times_s = np.append(0.0, both.breaks_s(0, clock.duration_s))
    source_c, supply_c = both.at(times_s)
    supply_c[0] = min(supply_c[0], site.start_supply_c)
    if (warmer := source_c > supply_c).any():
        step = int(warmer.argmax())
        yield node.fault(
            f"the source is warmer than the supply of {quoted(site.name)} at {clock.label(times_s[step])}: "
            f"{source_c[step]:g} against {supply_c[step]:g} °C; heat that needs no lift is of the kind 'waste_heat'"
        )
