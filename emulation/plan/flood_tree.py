"""The links over which the floods of a user's app may go: a spanning tree of those that work."""

from __future__ import annotations

from collections.abc import Collection

from emulation.plan.plan import Plan
from emulation.plan.prediction import Prediction


def flood_tree(plan: Plan, cut: Collection[int]) -> frozenset[int]:
    """The least-delay tree from the first controller, mended with the shortest links left.

    Its links that still work all stay, since a learning switch's flows lie along them.
    """
    routes = Prediction(plan).routes
    paths = (routes.path(plan.controllers[0], site) or () for site in plan.sites)
    planned = {link for path in paths for link in plan.links_on(path)}
    part_of = {site: {site} for site in plan.sites}
    tree = set()
    for link in sorted(plan.links, key=lambda link: (link not in planned, link.delay_ms)):
        if link.number not in cut and link.b not in part_of[link.a]:
            tree.add(link.number)
            joined = part_of[link.a] | part_of[link.b]
            part_of |= dict.fromkeys(joined, joined)
    return frozenset(tree)
