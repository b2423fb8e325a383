"""Faults of whole sites: a loss of power, a partition of the ground, and a flash crowd."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from emulation.faults.controllers import busiest_controller
from emulation.faults.fault import Kind, Sites
from emulation.plan.damage import Damage
from emulation.plan.load import background_per_s, require_load
from emulation.plan.plan import Plan
from ryu_apps.routing import Routes
from topologies.errors import InputError


def _busiest_site(plan: Plan) -> Sites:
    """The one on the most paths between a switch and its master."""
    return (Counter(site for path in plan.master_paths for site in path).most_common(1)[0][0],)


def _check_one(plan: Plan, sites: Sequence[str]) -> Sites:
    if len(sites) != 1:
        raise InputError(f"this fault strikes one site, not {len(sites)}; give one fault for each")
    return tuple(sites)


def isolate(plan: Plan, sites: Sites) -> Damage:
    links = frozenset(link.number for site in sites for link in plan.links_at[site].values())
    return Damage(isolated=frozenset(sites), links_down=links)


def power_off(plan: Plan, sites: Sites) -> Damage:
    off = frozenset(sites)
    return replace(isolate(plan, sites), switches_off=off, crashed=off & set(plan.controllers))


def _largest_gateway_island(plan: Plan) -> Sites:
    """A gateway, and the sites that reach no controller or other gateway except through it."""

    def island(gateway: str) -> Sites:
        ground = (link for link in plan.network.links if gateway not in (link.a, link.b))
        routes = Routes((link.a, link.b, link.delay_ms) for link in ground)
        mainland = {*plan.controllers, *plan.gateways} - {gateway}
        return tuple(
            node.id
            for node in plan.network.nodes
            if all(routes.delay_ms(site, node.id) is None for site in mainland)
        )

    return max(map(island, plan.gateways), key=len, default=busiest_controller(plan))


def _check_island(plan: Plan, sites: Sequence[str]) -> Sites:
    if any(map(plan.is_satellite, sites)) or len(set(sites)) == len(plan.network.nodes):
        raise InputError("an island is some of the ground sites: not all, and no satellite")
    return tuple(dict.fromkeys(sites))


def _partition(plan: Plan, sites: Sites) -> Damage:
    crossing = (k for k in plan.ground_links if (k.a in sites) != (k.b in sites))
    return Damage(links_down=frozenset(link.number for link in crossing))


def _crowd(plan: Plan, sites: Sites, rate: float) -> Damage:
    """The site's host suddenly starts many new flows."""
    if not rate:
        raise InputError("a flash crowd needs a rate above 0, such as rate=500")
    require_load(plan, rate + background_per_s(plan))
    return Damage(crowds={sites[0]: rate})


NODE_DOWN = Kind(_busiest_site, _check_one, power_off)
PARTITION = Kind(_largest_gateway_island, _check_island, _partition)
FLASH_CROWD = Kind(busiest_controller, _check_one, _crowd, {"rate": 500}, units={"rate": "/s"})
