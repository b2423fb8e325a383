"""Faults of a controller process. Its site keeps working."""

from __future__ import annotations

from collections.abc import Sequence

from emulation.faults.fault import Kind, Sites
from emulation.plan.damage import Damage
from emulation.plan.plan import Plan
from topologies.errors import InputError


def busiest_controller(plan: Plan) -> Sites:
    return (max(plan.controllers, key=lambda controller: len(plan.domain(controller))),)


def _check(plan: Plan, sites: Sequence[str]) -> Sites:
    if len(sites) != 1 or sites[0] not in plan.controllers:
        raise InputError(
            f"{plan.listed(sites)} is not a controller's site; "
            f"name one of {plan.listed(plan.controllers)}, or busiest"
        )
    return tuple(sites)


def _crash(plan: Plan, sites: Sites) -> Damage:
    return Damage(crashed=frozenset(sites))


def _freeze(plan: Plan, sites: Sites) -> Damage:
    return Damage(frozen=frozenset(sites))


CRASH = Kind(busiest_controller, _check, _crash, follows_role=True)
FREEZE = Kind(busiest_controller, _check, _freeze, follows_role=True)
