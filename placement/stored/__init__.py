"""The `istn-placement` format, as types, and the reading of a file that a person may have edited.

The types are plain dataclasses: msgspec can embed them in a result, and `place` need not load it.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass, field, fields

from placement.metrics import Metrics
from placement.stored.constellation import StoredConstellation, read_constellation
from placement.stored.json_object import JsonObject
from topologies.draft import MAX_LINKS, MAX_NODES
from topologies.errors import InputError
from topologies.network import Link, Node
from topologies.values import MAX_DELAY_MS

FORMAT, VERSION = "istn-placement", 1
SITE_LISTS = ("required_gateways", "required_controllers", "forbidden", "forbidden_gateways")


@dataclass(frozen=True)
class StoredTopology:
    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    changes: tuple[str, ...] = ()
    islands: bool = False


@dataclass(frozen=True)
class StoredConstraints:
    capacity: int | None = None
    required_gateways: tuple[str, ...] = ()
    required_controllers: tuple[str, ...] = ()
    forbidden: tuple[str, ...] = ()
    forbidden_gateways: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class StoredPlacement:
    """A problem, with its whole network, and one solution of it. Sites are ids."""

    format: str = FORMAT
    version: int = VERSION
    topology: StoredTopology
    algorithm: str = "given"
    seed: int = 0
    objective: str | None = None
    latency_bound_ms: float | None = None
    sat_longitude: float | None = None
    constellation: StoredConstellation | None = None
    load_per_s: float | None = None
    controller_rate_per_s: float | None = None
    constraints: StoredConstraints = StoredConstraints()
    gateways: tuple[str, ...]
    uplink_delay_ms: dict[str, float] = field(default_factory=dict)
    controllers: tuple[str, ...]
    assignment: dict[str, str] = field(default_factory=dict)
    satellite_assignment: dict[str, str] = field(default_factory=dict)
    metrics: Metrics = field(default_factory=Metrics)
    proven_optimal: bool = False
    objective_bound: float | None = None
    solve_ms: float = 0.0
    notices: tuple[str, ...] = ()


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
    name, changes = topology.name("name", "network"), topology.sentences("changes")
    return StoredTopology(name, nodes, links, changes, topology.truth("islands"))


def read_placement(members: object) -> StoredPlacement:
    """What a JSON object states, however it spells it. What follows from the rest is not read."""
    stored = JsonObject(members, "")
    if stored.name("format", None) != FORMAT:
        raise InputError(f'not a placement: "format" must be "{FORMAT}"; `istn place` makes one')
    version = stored.whole("version")
    if version > VERSION:
        raise InputError(
            f"the placement has format version {version}, and this release reads up to {VERSION}; "
            "upgrade istn-testbed"
        )
    stored.number("version", 1, VERSION)
    constraints, metrics = stored.record("constraints"), stored.record("metrics")
    moving = stored.has("constellation")
    return StoredPlacement(
        topology=_topology(stored.record("topology")),
        algorithm=stored.name("algorithm", "given"),
        seed=stored.whole("seed", 0),
        objective=stored.name("objective", None),
        latency_bound_ms=stored.number("latency_bound_ms", 0, sys.float_info.max, None),
        sat_longitude=stored.number("sat_longitude", -180, 360, None),
        constellation=read_constellation(stored.record("constellation")) if moving else None,
        load_per_s=stored.number("load_per_s", 0, sys.float_info.max, None),
        controller_rate_per_s=stored.number("controller_rate_per_s", 0, sys.float_info.max, None),
        constraints=StoredConstraints(
            constraints.whole("capacity", None),
            **{name: constraints.names(name, ()) for name in SITE_LISTS},
        ),
        gateways=stored.names("gateways"),
        controllers=stored.names("controllers"),
        assignment=stored.pairs("assignment"),
        metrics=Metrics(**{f.name: metrics.number(f.name, 0, 1e12, None) for f in fields(Metrics)}),
        proven_optimal=stored.truth("proven_optimal"),
        objective_bound=stored.number("objective_bound", 0, 1e12, None),
        solve_ms=stored.number("solve_ms", 0, 1e12, 0.0),
        notices=stored.sentences("notices"),
    )
