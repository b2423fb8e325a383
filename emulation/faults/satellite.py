"""Faults of a gateway's link to the satellite. The gateway's site stays on the ground network."""

from __future__ import annotations

from collections.abc import Sequence

from emulation.faults import links
from emulation.faults.fault import Kind, Sites
from emulation.plan.damage import Damage
from emulation.plan.plan import Plan
from topologies.errors import InputError
from topologies.network import SATELLITE_ID


def _require_satellite(plan: Plan) -> None:
    if not plan.gateways:
        raise InputError("there is no satellite without a gateway; give -k 1 or more")


def _in_use(plan: Plan) -> Sites:
    """The gateway between the satellite and its master."""
    _require_satellite(plan)
    return (plan.pinned[plan.sites[SATELLITE_ID].master, SATELLITE_ID][-2],)


def _check(plan: Plan, sites: Sequence[str]) -> Sites:
    _require_satellite(plan)
    ground = [site for site in sites if site != SATELLITE_ID]
    if len(ground) != 1 or ground[0] not in plan.gateways:
        raise InputError(
            f"{plan.listed(sites)} is not a gateway; "
            f"name one of {plan.listed(plan.gateways)}, or busiest"
        )
    return tuple(ground)


def _down(plan: Plan, sites: Sites) -> Damage:
    return links.down(plan, (*sites, SATELLITE_ID))


def _fade(plan: Plan, sites: Sites, loss: float) -> Damage:
    return links.degrade(plan, (*sites, SATELLITE_ID), loss)


GATEWAY_DOWN = Kind(_in_use, _check, _down, follows_role=True)
RAIN_FADE = Kind(_in_use, _check, _fade, {"loss": 20}, follows_role=True)
