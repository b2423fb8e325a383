"""Keeps the floods of a user's app to a tree, so that a network with loops has no storm."""

from __future__ import annotations

import threading
from collections.abc import Mapping

from emulation.network.daemons.ovs import OpenVSwitch
from emulation.plan.damage import Damage
from emulation.plan.flood_tree import flood_tree
from emulation.plan.moments import plan_at
from emulation.plan.plan import Plan
from emulation.sandbox.processes import in_parallel

_moving_the_tree = threading.Lock()


def confine_floods(
    switches: Mapping[str, OpenVSwitch], plan: Plan, damage: Damage, *, only_block: bool = False
) -> None:
    """Move the tree to where this damage leaves it. Ports are blocked before any is opened."""
    if not plan.options.apps or plan.options.flooding == "all":
        return
    # By the costs at the start, or the tree would move with every satellite.
    first = plan_at(plan, plan.motion.start_s) if plan.motion else plan
    tree = flood_tree(first, damage.cut | plan.off)

    def apply(site: str, *, allowed: bool) -> None:
        switch = switches[site]
        for link in plan.links_at[site].values():
            if (link.number in tree) == allowed == (link.port(site) in switch.no_flood):
                switch.set_flooding(link.port(site), allowed=allowed)

    running = plan.sites.keys() - damage.switches_off
    with _moving_the_tree:
        in_parallel(lambda site: apply(site, allowed=False), running)
        if not only_block:
            in_parallel(lambda site: apply(site, allowed=True), running)
