"""Whether a request states a problem that can have a solution."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from placement.checks.load import check_load
from placement.checks.sites import islands_of, resolve_sites, site_name
from placement.model.probabilities import with_failure_probabilities
from placement.model.statement import OBJECTIVES, RESPONSE_TIME, shares_sites, sites_in_view, sky_of
from placement.problem import Problem
from topologies.errors import InputError
from topologies.network import SATELLITE_ID, Network
from topologies.orbits.coverage import Span
from topologies.values import MAX_DELAY_MS
from topologies.wording import counted


def checked_problem(asked: Problem, sites: Mapping[str, Iterable[str]]) -> Problem:
    """`asked` with these lists of sites, if it passes every check which needs no path table."""
    k, m, seed = _whole("k", asked.k, 0), _whole("m", asked.m, 0), _whole("the seed", asked.seed, 0)
    network, capacity = asked.network, asked.capacity
    latency_bound_ms, sat_longitude = asked.latency_bound_ms, asked.sat_longitude
    check_network(network)
    n = len(network.nodes)
    ids: dict[str, Any] = {}
    for name, given in sites.items():
        allowed = asked.satellites if name == "required_controllers" else ()
        ids[name] = tuple(dict.fromkeys(resolve_sites(network, given, allowed)))
    in_orbit = sum(site not in network.index for site in ids["required_controllers"])
    if k + m == 0:
        raise InputError("k and m are both 0, so there is nothing to place; raise one of them")
    if shares_sites(asked) and max(k, m - in_orbit) > n:
        raise InputError(
            f"{network.name} has {counted(n, 'station')}, each with room for one gateway and one "
            "controller; lower k or m"
        )
    if not shares_sites(asked) and k + m - in_orbit > n:
        raise InputError(
            f"{counted(k, 'gateway')} and {counted(m, 'controller')} need {k + m} distinct sites, "
            f"and {network.name} has {counted(n, 'node')}; lower k or m"
        )
    if latency_bound_ms is not None and not latency_bound_ms >= 0:
        raise InputError(f"the latency bound must be 0 ms or more, not {latency_bound_ms:g}")
    if sat_longitude is not None and not -180 <= sat_longitude <= 360:
        raise InputError(
            f"the satellite's longitude must be in degrees east, from -180 to 360, "
            f"not {sat_longitude:g}"
        )
    if capacity is not None:
        capacity = _whole("the capacity", capacity, 1)
        if m and m * capacity < n:
            raise InputError(
                f"{counted(m, 'controller')} with a capacity of {capacity} cannot serve {n} "
                f"switches; raise the capacity to {-(-n // m)} or m to {-(-n // capacity)}"
            )
    load, rate = asked.load_per_s, asked.controller_rate_per_s
    unbounded = not k or latency_bound_ms is None or latency_bound_ms == math.inf
    problem = replace(
        asked,
        network=with_failure_probabilities(network, seed),
        k=k,
        m=m,
        objective=_objective(asked.objective, m),
        latency_bound_ms=None if unbounded else float(latency_bound_ms or 0),
        seed=seed,
        sat_longitude=None if sat_longitude is None else float(sat_longitude),
        capacity=capacity,
        load_per_s=None if load is None else float(load),
        controller_rate_per_s=None if rate is None else float(rate),
        **ids,
    )
    _check_sky(problem)
    check_load(problem)
    _check_required_sites(problem)
    notices = _check_room(problem)
    _check_islands(problem)
    return replace(problem, notices=notices)


def _whole(name: str, value: int, least: int) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def _objective(objective: str, m: int) -> str:
    if objective not in OBJECTIVES:
        raise InputError(f"there is no objective {objective!r}; use {', '.join(OBJECTIVES)}")
    if m:
        return objective
    if objective == RESPONSE_TIME:
        raise InputError("with m = 0 there is no controller to respond; raise m")
    if objective == "max-latency":
        raise InputError(
            "gateways alone (m = 0) are placed for average latency; leave the objective out, "
            "or place controllers alone (k = 0) for the worst latency"
        )
    return "avg-latency"


def _check_sky(problem: Problem) -> None:
    if not problem.k and (problem.constellation or problem.controllers_in_orbit):
        raise InputError("with k = 0 no gateway joins the satellites to the ground; raise k")
    if problem.constellation is None and problem.span != Span():
        raise InputError("a start, a horizon and a step are for a constellation; name one")
    if problem.constellation is not None and problem.sat_longitude is not None:
        raise InputError(
            "a longitude is for the GEO satellite, whose place a constellation takes; leave out "
            "one of the two"
        )
    if problem.k:
        sky_of(problem).check(problem.network)


def _barred_for_gateways(problem: Problem) -> set[str]:
    controllers = () if shares_sites(problem) else problem.required_controllers
    return {*problem.forbidden, *problem.forbidden_gateways, *controllers}


def _check_islands(problem: Problem) -> None:
    network, required = problem.network, set(problem.required_gateways)
    islands = islands_of(network)
    barred = _barred_for_gateways(problem)
    in_view, waiting = sites_in_view(problem), [i for i in islands if required.isdisjoint(i)]
    if problem.k < len(islands):
        raise InputError(
            f"{network.name} is in {len(islands)} parts, and each needs a gateway; raise k to "
            f"{len(islands)} or more"
        )
    for island in waiting:
        name = f"the part of {network.name} with {site_name(network, island[0])}"
        allowed = [site for site in island if site not in barred]
        if problem.k < len(required) + len(waiting):
            cause = "the required gateways leave too few for it; move one there, or raise k"
        elif not allowed:
            cause = "each of its sites is forbidden or kept for a controller; free one"
        elif not any(in_view[network.index[site]] for site in allowed):
            cause = f"none of its sites can {_view(problem)}; use other satellites, or drop it"
        else:
            continue
        raise InputError(f"{name} needs a gateway, and {cause}")


def _check_required_sites(problem: Problem) -> None:
    network = problem.network
    gateways, controllers = problem.required_gateways, problem.required_controllers
    for role, sites, letter in (("gateway", gateways, "k"), ("controller", controllers, "m")):
        if len(sites) > getattr(problem, letter):
            raise InputError(
                f"{letter} is {getattr(problem, letter)}, too few for the "
                f"{counted(len(sites), f'required {role}')}; raise {letter} or require fewer"
            )
    for site in (*gateways, *controllers):
        name = site_name(network, site)
        if site in gateways and site in controllers and not shares_sites(problem):
            raise InputError(f"{name} cannot hold both a gateway and a controller; move one")
        if site in problem.forbidden or (site in gateways and site in problem.forbidden_gateways):
            raise InputError(f"{name} is both required and forbidden; drop one of the two")
        if site in gateways and not sites_in_view(problem)[network.index[site]]:
            raise InputError(f"{name} does not {_view(problem)}; move the gateway or the satellite")


def _view(problem: Problem) -> str:
    return sky_of(problem).requirement()


def _check_room(problem: Problem) -> tuple[str, ...]:
    """Check that enough sites are left for each role, and say how many the satellite rules out."""
    nodes, k = problem.network.nodes, problem.k
    left = len(nodes) - len(problem.forbidden)
    if k + problem.m - len(problem.controllers_in_orbit) > left and not shares_sites(problem):
        raise InputError(
            f"k + m is {k + problem.m}, and the forbidden sites leave {left}; "
            "forbid fewer, or lower k or m"
        )
    if not k:
        return ()
    barred = _barred_for_gateways(problem)
    allowed = [node for node in nodes if node.id not in barred]
    if k > len(allowed):
        raise InputError(
            f"k is {k}, and a gateway is allowed at {counted(len(allowed), 'site')}; "
            "forbid fewer, or lower k"
        )
    in_view = sites_in_view(problem)
    seeing = sum(in_view[problem.network.index[node.id]] for node in allowed)
    if k > seeing:
        advice = sky_of(problem).advice(problem.network)
        if k == len(islands_of(problem.network)):  # Then k cannot be lowered.
            advice = "each part needs a gateway, so use a --constellation that covers them all"
        raise InputError(
            f"k is {k}, and {seeing} of {len(allowed)} sites {_view(problem)}; {advice}"
        )
    if seeing < len(allowed):
        return (f"gateways are kept to the {seeing} of {len(allowed)} sites that {_view(problem)}",)
    return ()


def check_network(network: Network) -> None:
    """What `load_network` guarantees, for a network that was built by hand or edited in a file."""
    ids = Counter(node.id for node in network.nodes)
    for node in network.nodes:
        if ids[node.id] > 1 or node.id == SATELLITE_ID:
            raise InputError(f"the id {node.id!r} is taken, by the satellite or by another node")
        _check_probability(f"node {node.id!r}", node.failure_probability)
        _check_probability(f"node {node.id!r}", node.satellite_link_failure_probability)
        if node.demand is not None and not 0 <= node.demand < math.inf:
            raise InputError(f"node {node.id!r} needs a demand of 0 or more: {node.demand}")
    pairs = Counter(frozenset((link.a, link.b)) for link in network.links)
    for link in network.links:
        name = f"the link {link.a!r}–{link.b!r}"
        if link.a not in ids or link.b not in ids:
            raise InputError(f"{name} ends at a node that is not listed")
        if link.a == link.b or pairs[frozenset((link.a, link.b))] > 1:
            raise InputError(f"{name} is a loop or is listed twice")
        if not 0 <= link.delay_ms <= MAX_DELAY_MS:
            raise InputError(f"{name} needs a delay of 0 to {MAX_DELAY_MS:g} ms: {link.delay_ms}")
        _check_probability(name, link.failure_probability)


def _check_probability(owner: str, probability: float | None) -> None:
    if probability is not None and not 0 <= probability <= 1:
        raise InputError(f"{owner} has a failure probability outside 0–1: {probability}")
