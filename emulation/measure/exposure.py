"""Chooses the switches and data streams that a fault or a handover is bound to touch."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from emulation.plan.damage import Damage
from emulation.plan.plan import Path, Plan
from emulation.plan.prediction import Prediction
from topologies.orbits.schedule import PlannedHandover


class Route(NamedTuple):
    """Between two sites' hosts, or with no `target` to the source's master and back."""

    source: str
    target: str | None
    loop_free_alternate: bool | None = None


def lies_on(plan: Plan, damage: Damage, master: str, paths: Iterable[Path]) -> bool:
    """Whether the damage is to a switch's master, or to one of its paths to that master."""
    struck = damage.links_down | damage.impaired.keys()
    links = (link.number for path in paths for link in plan.links_on(path))
    return master in damage.silent_controllers or not struck.isdisjoint(links)


def exposed_switches(plan: Plan, before: Prediction, damage: Damage) -> set[str]:
    return {
        switch
        for switch, master in before.masters().items()
        if lies_on(plan, damage, master, [before.control_path(master, switch) or ()])
    }


def exposed_routes(plan: Plan, before: Prediction, damage: Damage) -> list[Route]:
    if plan.options.apps:  # Nothing says that a user's app forwards anything.
        return []
    after = Prediction(plan, before.damage + damage)
    routes = []
    for controller in sorted(damage.silent_controllers & set(plan.controllers)):
        routes += _in_domain(plan, before, after, controller)
    if damage.isolated:
        routes += _through(plan, before, after, min(damage.isolated))
    elif links := damage.links_down or damage.impaired.keys():
        routes += _across(plan, before, after, min(links, key=lambda n: (plan.is_idle(n), n)))
    return routes


def _in_domain(plan: Plan, before: Prediction, after: Prediction, controller: str) -> list[Route]:
    """One stream that needs the controller, and one across its domain that should not."""
    survivors = after.masters()
    domain = [
        site
        for site, master in before.masters().items()
        if master == controller and site not in after.damage.isolated
    ]
    domain.sort(key=lambda site: (site not in survivors, before.rtt_ms(controller, site)))
    routes = [Route(site, None) for site in domain[:1]]
    if len(domain) > 1 and controller not in after.damage.isolated:
        routes.append(Route(domain[0], domain[min(len(domain) - 1, 3)]))
    return routes


def _through(plan: Plan, before: Prediction, after: Prediction, site: str) -> list[Route]:
    """Between two neighbours of the site; for choice, two that have another way."""
    pairs = [
        (a, b)
        for a, b in itertools.combinations(plan.links_at[site], 2)
        if site in (before.routes.path(a, b) or ())
    ]
    pairs.sort(key=lambda pair: after.host_delay_ms(*pair) or float("inf"))
    return [Route(*pair) for pair in pairs[:1]]


def _across(plan: Plan, before: Prediction, after: Prediction, number: int) -> list[Route]:
    link = plan.links[number]
    routes = []
    for source, target in ((link.a, link.b), (link.b, link.a)):
        # A link that is longer than its own detour carries no data at all.
        if before.routes.path(source, target) == (source, target):
            alternate = before.routes.loop_free_alternate(source, target)
            spare = alternate is not None and after.intact((source, alternate))
            routes.append(Route(source, target, spare))
    return routes


def on_uplink(state: Prediction, gateway: str, satellite: str | None) -> set[str]:
    """The switches whose path to their master takes this uplink."""
    paths = {s: state.control_path(master, s) or () for s, master in state.masters().items()}
    return {
        switch
        for switch, path in paths.items()
        if any({a, b} == {gateway, satellite} for a, b in itertools.pairwise(path))
    }


def handover_routes(
    handover: PlannedHandover, before: Prediction, after: Prediction, apart: frozenset[str]
) -> list[Route]:
    """To and from a host whose traffic with the gateway crosses the old uplink, and then the new.

    For choice it is on the ground. Failing all, it is the one on board the old satellite.
    """
    plan, gateway = before.plan, handover.gateway
    if plan.options.apps:
        return []

    def first_hops(site: str) -> tuple[str, ...]:
        paths = [state.routes.path(gateway, site) for state in (before, after)]
        return tuple(p[1] for p in paths if p and len(p) > 1 and apart.isdisjoint(p))

    targets = [site for site in plan.sites if first_hops(site) == (handover.old, handover.new)]
    targets.sort(key=lambda site: (plan.is_satellite(site), after.host_delay_ms(gateway, site)))
    if handover.old and len(first_hops(handover.old)) == 2:
        targets.append(handover.old)
    return [Route(gateway, targets[0]), Route(targets[0], gateway)] if targets else []
