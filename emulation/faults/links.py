"""Faults of one link: those that strike both its wires alike, and other people's traffic on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from emulation.faults.fault import Kind, Sites
from emulation.plan.damage import Damage, Impairment
from emulation.plan.plan import Plan, PlannedLink
from ryu_apps.routing import Routes
from topologies.errors import InputError

USUAL_OVERLOAD = 1.2
"""The rate of congestion where none is given, as a multiple of the link's bandwidth."""
LEAST_MBPS, MOST_MBPS = 0.001, 250.0
"""The most is 41,000 frames a second, both ways together. Each passes through Python twice."""


def _ground_links_by_load(plan: Plan) -> list[PlannedLink]:
    """Those with the most paths between a switch and its master come first."""
    load = Counter(link for path in plan.master_paths for link in plan.links_on(path))
    return sorted(plan.ground_links, key=lambda link: -load[link])


def busiest_with_detour(plan: Plan) -> Sites | None:
    """The busiest link whose ends stay joined on the ground without it."""
    links = _ground_links_by_load(plan)
    for link in links:
        if Routes((k.a, k.b, k.delay_ms) for k in links if k is not link).path(link.a, link.b):
            return link.a, link.b
    return None


def _busiest(plan: Plan) -> Sites:
    if not (links := _ground_links_by_load(plan)):
        raise InputError(f"{plan.network.name} has no link; choose another kind of fault")
    return busiest_with_detour(plan) or (links[0].a, links[0].b)


def _check(plan: Plan, sites: Sequence[str]) -> Sites:
    if len(sites) != 2:
        raise InputError(f"a link has two ends, not {len(sites)}; write A,B or busiest")
    if sites[1] not in plan.links_at[sites[0]]:
        a, b = map(plan.describe, sites)
        raise InputError(
            f"no link joins {a} and {b}; {a} has links to {plan.listed(plan.links_at[sites[0]])}"
        )
    return tuple(sites)


def down(plan: Plan, sites: Sites) -> Damage:
    return Damage(links_down=frozenset(link.number for link in plan.links_on(sites)))


def degrade(
    plan: Plan,
    sites: Sites,
    loss: float,
    delay: float = 0,
    jitter: float = 0,
    bandwidth: float | None = None,
) -> Damage:
    if bandwidth is not None and bandwidth < LEAST_MBPS:
        raise InputError(f"the bandwidth is {bandwidth:g}; give {LEAST_MBPS:g} Mbit/s or more")
    if loss > 100:
        raise InputError(f"a loss of {loss:g} is too much; it is a percentage, from 0 to 100")
    if jitter > delay:
        raise InputError(
            f"a jitter of {jitter:g} ms around a delay of {delay:g} ms would beat the speed of "
            "light; give a delay at least as large as the jitter"
        )
    impairment = Impairment(loss / 100, delay, jitter, bandwidth)
    return Damage(impaired={link.number: impairment for link in plan.links_on(sites)})


def _congest(plan: Plan, sites: Sites, rate: float | None = None) -> Damage:
    """In both directions."""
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


DOWN = Kind(_busiest, _check, down)
BLACKHOLE = Kind(_busiest, _check, lambda plan, sites: degrade(plan, sites, loss=100))
DEGRADE = Kind(_busiest, _check, degrade, {"loss": 5, "delay": 20, "jitter": 2, "bandwidth": None})
CONGEST = Kind(_busiest, _check, _congest, {"rate": None}, units={"rate": "Mbit/s"})
