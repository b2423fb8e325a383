"""The one reader of a stored placement, whether in its own file or inside a result."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import fields, replace

from placement.checks.problem import check_network
from placement.checks.sites import resolve_sites
from placement.checks.solution import check_assignment
from placement.metrics import Metrics
from placement.model.statement import satellite_ids
from placement.stored import (
    FORMAT,
    SITE_LISTS,
    VERSION,
    StoredConstraints,
    StoredPlacement,
    StoredTopology,
)
from placement.stored.constellation import read_constellation
from placement.stored.json_object import JsonObject
from topologies.draft import MAX_LINKS, MAX_NODES
from topologies.errors import InputError
from topologies.network import Link, Network, Node
from topologies.values import MAX_DELAY_MS

_COUNTS = {each.name for each in fields(Metrics) if each.type == "int | None"}


def read_placement(stored: JsonObject) -> StoredPlacement:
    """What `stored` states. Whether that solves its problem is for `restored` to check."""
    if stored.name("format", None) != FORMAT:
        raise InputError(f'not a placement: "format" must be "{FORMAT}"; `istn place` makes one')
    version = stored.whole("version")
    if version > VERSION:
        raise InputError(
            f"the placement has format version {version}, and this release reads up to {VERSION}; "
            "upgrade istn-testbed"
        )
    stored.number("version", 1, VERSION)
    constraints = stored.child("constraints")
    moving = stored.has("constellation")
    placement = StoredPlacement(
        topology=_topology(stored.child("topology")),
        algorithm=stored.name("algorithm", "given"),
        seed=stored.whole("seed", 0),
        objective=stored.name("objective", None),
        latency_bound_ms=stored.number("latency_bound_ms", 0, sys.float_info.max, None),
        sat_longitude=stored.number("sat_longitude", -180, 360, None),
        constellation=read_constellation(stored.child("constellation")) if moving else None,
        load_per_s=stored.number("load_per_s", 0, sys.float_info.max, None),
        controller_rate_per_s=stored.number("controller_rate_per_s", 0, sys.float_info.max, None),
        constraints=StoredConstraints(
            constraints.whole("capacity", None),
            **{name: constraints.names(name, ()) for name in SITE_LISTS},
        ),
        gateways=stored.names("gateways"),
        uplink_delay_ms=stored.numbers("uplink_delay_ms", 0, 1e12),
        controllers=stored.names("controllers"),
        assignment=stored.pairs("assignment"),
        satellite_assignment=stored.pairs("satellite_assignment"),
        metrics=_metrics(stored.child("metrics")),
        proven_optimal=stored.truth("proven_optimal"),
        objective_bound=stored.number("objective_bound", 0, 1e12, None),
        solve_ms=stored.number("solve_ms", 0, 1e12, 0.0),
        notices=stored.sentences("notices"),
    )
    return _with_known_sites(placement)


def _topology(topology: JsonObject) -> StoredTopology:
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
            demand=node.number("demand", 0, sys.float_info.max, None),
        )
        for node in topology.children("nodes", MAX_NODES)
    )
    links = tuple(
        Link(
            a=link.name("a"),
            b=link.name("b"),
            delay_ms=link.number("delay_ms", 0, MAX_DELAY_MS),
            bandwidth_mbps=link.number("bandwidth_mbps", 1e-9, 1e12, None),
            failure_probability=link.number("failure_probability", 0, 1),
        )
        for link in topology.children("links", MAX_LINKS)
    )
    name, changes = topology.name("name", "network"), topology.sentences("changes")
    return StoredTopology(name, nodes, links, changes, topology.truth("islands"))


def _metrics(metrics: JsonObject) -> Metrics:
    # Earlier releases gave a controller that is exactly full a response time of about 1e16 ms.
    values = {each.name: metrics.number(each.name, 0, 1e24, None) for each in fields(Metrics)}
    return Metrics(**values | {name: metrics.whole(name, None) for name in _COUNTS})


def _with_known_sites(stored: StoredPlacement) -> StoredPlacement:
    """`stored` with its sites as ids, once its parts are seen to fit together."""
    network = Network(**vars(stored.topology))
    if not network.nodes:
        raise InputError("topology.nodes is empty; list the network's nodes")
    check_network(network)

    def ids(role: str, satellites: Sequence[str]) -> tuple[str, ...]:
        try:
            return resolve_sites(network, getattr(stored, role), satellites)
        except InputError as error:
            raise InputError(f"{role}: {error}") from None

    constellation = stored.constellation.constellation() if stored.constellation else None
    gateways, controllers = ids("gateways", ()), ids("controllers", satellite_ids(constellation))
    fix = 'correct "assignment", or remove it to have it computed'
    check_assignment(stored.assignment, network, controllers, stored.constraints.capacity, fix)
    return replace(stored, gateways=gateways, controllers=controllers)
