"""Congestion: other people's traffic on one link, in both directions."""

from __future__ import annotations

from emulation.faults import links
from emulation.faults.fault import Kind, Sites
from emulation.plan.damage import Damage, Impairment
from emulation.plan.plan import Plan
from topologies.errors import InputError

USUAL_OVERLOAD = 1.2
"""The rate where none is given, as a multiple of the link's bandwidth."""
LEAST_MBPS, MOST_MBPS = 0.001, 250.0
"""The most is 41,000 frames a second, both ways together. Each passes through Python twice."""


def _congest(plan: Plan, sites: Sites, rate: float | None = None) -> Damage:
    [link] = plan.links_on(sites)
    name = "–".join(map(plan.describe, sites))
    if link.bandwidth_mbps is None:
        raise InputError(
            f"the link {name} has no limit on its bandwidth, so no traffic can congest it; "
            "deploy with one, such as --bandwidth 10"
        )
    if rate is None:
        rate = USUAL_OVERLOAD * link.bandwidth_mbps
    if rate < LEAST_MBPS:
        raise InputError(f"the rate is {rate:g}; give {LEAST_MBPS:g} Mbit/s or more")
    if rate > MOST_MBPS:
        raise InputError(
            f"{rate:g} Mbit/s on {name} are more than the testbed can send; give a rate of at most "
            f"{MOST_MBPS:g}, and lower the link's bandwidth of {link.bandwidth_mbps:g} to match"
        )
    return Damage(impaired={link.number: Impairment(cross_mbps=rate)})


CONGEST = Kind(
    links.busiest_link, links.check_link, _congest, {"rate": None}, units={"rate": "Mbit/s"}
)
