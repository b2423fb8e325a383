"""Whether sites and an assignment that came from outside are a solution of a problem."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from placement.checks.sites import islands_of, site_name
from placement.model.ground import Model
from placement.model.statement import shares_sites
from placement.problem import Problem
from topologies.errors import InputError
from topologies.network import Network
from topologies.wording import counted


def check_sites(
    problem: Problem, model: Model, gateways: tuple[str, ...], controllers: tuple[str, ...]
) -> tuple[list[int], list[int]]:
    """The positions of the sites with these ids, if they are a solution of `problem`."""
    network, used = problem.network, set[str]()
    for role, sites, count, required, free in (
        ("gateway", gateways, model.k, problem.required_gateways, model.free_for_gateway),
        (
            "controller",
            controllers,
            problem.m,
            problem.required_controllers,
            model.free_for_controller,
        ),
    ):
        if shares_sites(problem):
            used.clear()
        if len(sites) != count:
            raise InputError(f"the problem has {counted(count, role)}, not {len(sites)}")
        for site in required:
            if site not in sites:
                raise InputError(f"{site_name(network, site)} is required as a {role}; add it")
        for site in sites:
            name = site_name(network, site)
            if site in used:
                raise InputError(f"{name} is used twice; a site holds one gateway or controller")
            if not (site in required or shares_sites(problem) or free[network.index[site]]):
                raise InputError(
                    f"{name} cannot hold a {role}: it is forbidden, kept for the other role or "
                    "out of the satellite's view; choose another site"
                )
            used.add(site)
    for island in islands_of(network):
        if set(island).isdisjoint(gateways):
            raise InputError(
                f"the part of {network.name} with {site_name(network, island[0])} has no gateway; "
                "move one there"
            )
    positions = [network.index[site] for site in gateways]
    if not model.meets_bound(positions):
        raise InputError(
            f"the gateways average {model.average_ms(model.total_delay_ns(positions)):.4f} ms, "
            f"above the latency bound of {problem.latency_bound_ms:g} ms; "
            "move them or raise the bound"
        )
    return positions, [problem.positions[site] for site in controllers]


def check_assignment(
    given: Mapping[str, str],
    network: Network,
    controllers: tuple[str, ...],
    capacity: int | None,
    fix: str,
) -> None:
    """An empty assignment passes: it is then computed."""
    if not given:
        return
    masters = [given.get(node.id) for node in network.nodes]
    for node, master in zip(network.nodes, masters, strict=True):
        if master not in controllers:
            raise InputError(f"switch {node.id!r} is assigned to {master!r}, no controller; {fix}")
    if len(given) > len(masters):
        raise InputError(f"a switch that is not in the network is assigned; {fix}")
    if capacity is not None and max(Counter(masters).values()) > capacity:
        raise InputError(f"a controller has more switches than the capacity of {capacity}; {fix}")
