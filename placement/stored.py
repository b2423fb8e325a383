"""The `istn-placement` format: a placement to and from plain JSON values."""

from __future__ import annotations

import sys
from collections import Counter
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from placement.builder import checked_problem
from placement.model import Model
from placement.record import Record
from placement.result import Placement, evaluated
from placement.solver import check_sites
from topologies.draft import MAX_LINKS, MAX_NODES
from topologies.errors import InputError
from topologies.network import Link, Network, Node
from topologies.values import MAX_DELAY_MS

FORMAT, VERSION = "istn-placement", 1
_SITE_LISTS = ("required_gateways", "required_controllers", "forbidden", "forbidden_gateways")


def to_dict(placement: Placement) -> dict[str, Any]:
    problem, network = placement.problem, placement.network
    return {
        "format": FORMAT,
        "version": VERSION,
        "topology": {
            "name": network.name,
            "nodes": [asdict(node) for node in network.nodes],
            "links": [asdict(link) for link in network.links],
            "changes": list(network.changes),
        },
        "algorithm": placement.algorithm,
        "seed": problem.seed,
        "objective": problem.objective,
        "latency_bound_ms": problem.latency_bound_ms,
        "sat_longitude": problem.sat_longitude,
        "constraints": {"capacity": problem.capacity}
        | {name: list(getattr(problem, name)) for name in _SITE_LISTS},
        "gateways": list(placement.gateways),
        "uplink_delay_ms": placement.uplink_delay_ms,
        "controllers": list(placement.controllers),
        "assignment": dict(placement.assignment),
        "metrics": asdict(placement.metrics),
        "proven_optimal": placement.proven_optimal,
        "objective_bound": placement.objective_bound,
        "solve_ms": placement.solve_ms,
        "notices": list(placement.notices),
    }


def _network(topology: Record) -> Network:
    nodes = tuple(
        Node(
            id=node.name("id"),
            label=node.name("label", node.name("id")),
            lat=node.number("lat", -90, 90, None),
            lon=node.number("lon", -360, 360, None),
            estimated=node.truth("estimated"),
            failure_probability=node.number("failure_probability", 0, 1),
            satellite_link_failure_probability=node.number(
                "satellite_link_failure_probability", 0, 1
            ),
        )
        for node in topology.records("nodes", MAX_NODES)
    )
    links = tuple(
        Link(
            a=link.name("a"),
            b=link.name("b"),
            delay_ms=link.number("delay_ms", 0, MAX_DELAY_MS),
            bandwidth_mbps=link.number("bandwidth_mbps", 1e-9, 1e12, None),
            failure_probability=link.number("failure_probability", 0, 1),
        )
        for link in topology.records("links", MAX_LINKS)
    )
    return Network(topology.name("name", "network"), nodes, links, topology.sentences("changes"))


def _assignment(
    stored: dict[str, str], network: Network, controllers: tuple[str, ...], capacity: int | None
) -> np.ndarray | None:
    if not stored:
        return None
    masters = [stored.get(node.id) for node in network.nodes]
    fix = 'correct "assignment", or remove it to have it computed'
    for node, master in zip(network.nodes, masters, strict=True):
        if master not in controllers:
            raise InputError(f"switch {node.id!r} is assigned to {master!r}, no controller; {fix}")
    if len(stored) > len(masters):
        raise InputError(f"a switch that is not in the network is assigned; {fix}")
    if capacity is not None and max(Counter(masters).values()) > capacity:
        raise InputError(f"a controller has more switches than the capacity of {capacity}; {fix}")
    return np.array([network.index[str(master)] for master in masters])


def from_dict(members: object) -> Placement:
    stored = Record(members, "")
    if stored.name("format", None) != FORMAT:
        raise InputError(f'not a placement: "format" must be "{FORMAT}"; `istn place` makes one')
    version = stored.whole("version")
    if version > VERSION:
        raise InputError(
            f"the placement has format version {version}, and this release reads up to {VERSION}; "
            "upgrade istn-testbed"
        )
    stored.number("version", 1, VERSION)
    network = _network(stored.record("topology"))
    gateways, controllers = (
        tuple(map(network.resolve, stored.names(role))) for role in ("gateways", "controllers")
    )
    constraints = stored.record("constraints")
    problem = checked_problem(
        network,
        len(gateways),
        len(controllers),
        objective=stored.name("objective", None),
        latency_bound_ms=stored.number("latency_bound_ms", 0, sys.float_info.max, None),
        seed=stored.whole("seed", 0),
        sat_longitude=stored.number("sat_longitude", -180, 360, None),
        capacity=constraints.whole("capacity", None),
        sites={name: constraints.names(name, ()) for name in _SITE_LISTS},
    )
    model = Model(problem)
    placement = evaluated(
        replace(problem, _witness=gateways),
        model,
        *check_sites(problem, model, gateways, controllers),
        assignment=_assignment(stored.pairs("assignment"), network, controllers, problem.capacity),
        algorithm=stored.name("algorithm", "given"),
        proven_optimal=stored.truth("proven_optimal"),
        objective_bound=stored.number("objective_bound", 0, 1e12, None),
        solve_ms=stored.number("solve_ms", 0, 1e12, 0.0),
        notices=stored.sentences("notices"),
    )
    return _without_stale_claims(placement, stored.record("metrics"))


def _without_stale_claims(placement: Placement, metrics: Record) -> Placement:
    """A file that was edited no longer has the metrics, or the proof, that it states."""
    for name, value in asdict(placement.metrics).items():
        stated = metrics.number(name, 0, 1e12, None)
        if stated is not None and (value is None or abs(stated - value) > 1e-4):
            notice = f"the stored {name} does not fit the stored sites; metrics are computed afresh"
            notices = (*placement.notices, notice)
            return replace(placement, proven_optimal=False, objective_bound=None, notices=notices)
    return placement
