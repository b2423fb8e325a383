"""A flash crowd: one site's host suddenly starts many new flows."""

from __future__ import annotations

from emulation.faults.controllers import busiest_controller
from emulation.faults.fault import Kind, Sites
from emulation.faults.sites import check_one
from emulation.plan.damage import Damage
from emulation.plan.load import background_per_s, require_load
from emulation.plan.plan import Plan
from topologies.errors import InputError


def _crowd(plan: Plan, sites: Sites, rate: float) -> Damage:
    if not rate:
        raise InputError("a flash crowd needs a rate above 0, such as rate=500")
    require_load(plan, rate + background_per_s(plan))
    return Damage(crowds={sites[0]: rate})


FLASH_CROWD = Kind(busiest_controller, check_one, _crowd, {"rate": 500}, units={"rate": "/s"})
