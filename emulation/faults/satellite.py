"""Faults of a satellite, and of a gateway's link to the sky.

A gateway's site stays on the ground network. Under a constellation its fault follows the dish, and
strikes each uplink that the gateway comes to have.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence

from emulation.faults import links
from emulation.faults.fault import Kind, Sites
from emulation.faults.sites import power_off
from emulation.plan.damage import Damage
from emulation.plan.plan import Plan
from topologies.errors import InputError


def _require_satellite(plan: Plan) -> None:
    if not plan.gateways:
        raise InputError("there is no satellite without a gateway; give -k 1 or more")


def _in_use(plan: Plan) -> Sites:
    """The gateway between the most satellites and their masters."""
    _require_satellite(plan)
    hops = (
        hop
        for path in plan.master_paths
        if plan.is_satellite(path[-1])
        for hop in itertools.pairwise(path)
    )
    uses = Counter(a for a, b in hops if plan.is_satellite(b))
    return (max(plan.gateways, key=uses.__getitem__),)


def _check(plan: Plan, sites: Sequence[str]) -> Sites:
    _require_satellite(plan)
    ground = [site for site in sites if not plan.is_satellite(site)]
    if len(ground) != 1 or ground[0] not in plan.gateways:
        raise InputError(
            f"{plan.listed(sites)} is not a gateway; "
            f"name one of {plan.listed(plan.gateways)}, or busiest"
        )
    return tuple(ground)


def _uplinks(plan: Plan, gateway: str) -> list[Sites]:
    return [(gateway, other) for other in plan.links_at[gateway] if plan.is_satellite(other)]


def _down(plan: Plan, sites: Sites) -> Damage:
    return sum((links.down(plan, ends) for ends in _uplinks(plan, *sites)), Damage())


def _fade(plan: Plan, sites: Sites, loss: float) -> Damage:
    return sum((links.degrade(plan, ends, loss) for ends in _uplinks(plan, *sites)), Damage())


def _busiest_satellite(plan: Plan) -> Sites:
    """The one on the most paths between a switch and its master."""
    _require_satellite(plan)
    uses = Counter(site for path in plan.master_paths for site in path)
    return (max(filter(plan.is_satellite, plan.sites), key=uses.__getitem__),)


def _check_satellite(plan: Plan, sites: Sequence[str]) -> Sites:
    _require_satellite(plan)
    if len(sites) != 1 or not plan.is_satellite(sites[0]):
        raise InputError(
            f"{plan.listed(sites)} is not one satellite; name one, such as "
            f"{_busiest_satellite(plan)[0]}, or busiest. For a site on the ground, use node-down"
        )
    return tuple(sites)


GATEWAY_DOWN = Kind(_in_use, _check, _down, follows_role=True)
SATELLITE_DOWN = Kind(_busiest_satellite, _check_satellite, power_off)
RAIN_FADE = Kind(_in_use, _check, _fade, {"loss": 20}, follows_role=True)
