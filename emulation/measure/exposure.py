"""Chooses the switches and data streams that a fault is bound to touch."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from emulation.analysis.streams import Route
from emulation.plan.damage import Damage
from emulation.plan.plan import Path, Plan
from emulation.plan.prediction import Prediction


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
