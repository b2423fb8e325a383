"""Keeps the floods of a user's app to a tree, so that a network with loops has no storm."""

from __future__ import annotations

from emulation.network.emulation import Emulation
from emulation.plan.damage import Damage
from emulation.plan.flood_tree import flood_tree
from emulation.sandbox.processes import in_parallel


def confine_floods(net: Emulation, damage: Damage, *, only_block: bool = False) -> None:
    """Move the tree to where this damage leaves it. Ports are blocked before any is opened."""
    plan = net.plan
    if not plan.options.apps or plan.options.flooding == "all":
        return
    tree = flood_tree(net.first_plan, damage.cut | plan.off)

    def apply(site: str, *, allowed: bool) -> None:
        switch = net.switches[site]
        for link in plan.links_at[site].values():
            if (link.number in tree) == allowed == (link.port(site) in switch.no_flood):
                switch.set_flooding(link.port(site), allowed=allowed)

    running = plan.sites.keys() - damage.switches_off
    with net.flooding:
        in_parallel(lambda site: apply(site, allowed=False), running)
        if not only_block:
            in_parallel(lambda site: apply(site, allowed=True), running)
