"""The `istn-placement` format: a placement to and from plain JSON values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from placement.builder import checked_problem
from placement.model import Model
from placement.result import Placement, evaluated
from placement.solver import check_sites
from topologies.errors import InputError
from topologies.network import SATELLITE_ID, Link, Network, Node

__all__: list[str] = []

FORMAT, VERSION = "istn-placement", 1
_SITE_LISTS = ("required_gateways", "required_controllers", "forbidden", "forbidden_gateways")
_KINDS = {str: "text", int: "a whole number", bool: "true or false", list: "a list"}
_LONGEST_DELAY_MS = 1e6
_REQUIRED: Any = object()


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
        "controllers": list(placement.controllers),
        "assignment": dict(placement.assignment),
        "metrics": asdict(placement.metrics),
        "proven_optimal": placement.proven_optimal,
        "objective_bound": placement.objective_bound,
        "solve_ms": placement.solve_ms,
        "notices": list(placement.notices),
    }


class _Record:
    """A JSON object whose members are read by type, with errors that say where."""

    def __init__(self, members: object, where: str) -> None:
        if not isinstance(members, Mapping):
            raise InputError(f"{where.rstrip('.') or 'a placement'} must be a JSON object")
        self.members, self._where = members, where

    def _refuse(self, key: str, wanted: str) -> InputError:
        found = f"not {self.members[key]!r:.60}" if key in self.members else "but is missing"
        return InputError(f"{self._where}{key} must be {wanted}, {found}")

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        value = self.members.get(key)
        if value is None and default is not _REQUIRED:
            return default
        if type(value) is not kind:
            raise self._refuse(key, _KINDS[kind])
        return value

    def number(self, key: str, low: float, high: float, default: Any = _REQUIRED) -> Any:
        value = self.members.get(key)
        if value is None and default is not _REQUIRED:
            return default
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self._refuse(key, "a number")
        if not low <= value <= high:
            raise self._refuse(key, f"from {low:g} to {high:g}")
        return float(value)

    def texts(self, key: str, default: Any = ()) -> tuple[str, ...]:
        values = self.get(key, list, default)
        if not all(isinstance(value, str) for value in values):
            raise self._refuse(key, "a list of texts in quotes")
        return tuple(values)

    def record(self, key: str) -> _Record:
        members = self.members.get(key)
        return _Record({} if members is None else members, f"{self._where}{key}.")

    def records(self, key: str) -> list[_Record]:
        items = enumerate(self.get(key, list))
        return [_Record(item, f"{self._where}{key}[{i}].") for i, item in items]


def _network(topology: _Record) -> Network:
    nodes = tuple(
        Node(
            id=node.get("id", str),
            label=node.get("label", str, node.get("id", str)),
            lat=node.number("lat", -90, 90, None),
            lon=node.number("lon", -360, 360, None),
            estimated=node.get("estimated", bool, False),
            failure_probability=node.number("failure_probability", 0, 1),
            satellite_link_failure_probability=node.number(
                "satellite_link_failure_probability", 0, 1
            ),
        )
        for node in topology.records("nodes")
    )
    links = tuple(
        Link(
            a=link.get("a", str),
            b=link.get("b", str),
            delay_ms=link.number("delay_ms", 0, _LONGEST_DELAY_MS),
            bandwidth_mbps=link.number("bandwidth_mbps", 1e-9, 1e12, None),
            failure_probability=link.number("failure_probability", 0, 1),
        )
        for link in topology.records("links")
    )
    ids = Counter(node.id for node in nodes)
    for site, count in ids.items():
        if count > 1 or site == SATELLITE_ID:
            raise InputError(f"the id {site!r} is taken, by the satellite or by another node")
    pairs = Counter(frozenset((link.a, link.b)) for link in links)
    for link in links:
        if link.a not in ids or link.b not in ids:
            raise InputError(f"the link {link.a!r}–{link.b!r} ends at a node that is not listed")
        if link.a == link.b or pairs[frozenset((link.a, link.b))] > 1:
            raise InputError(f"the link {link.a!r}–{link.b!r} is a loop or is listed twice")
    return Network(topology.get("name", str), nodes, links, topology.texts("changes"))


def _assignment(
    stored: _Record, network: Network, controllers: tuple[str, ...], capacity: int | None
) -> np.ndarray | None:
    if not stored.members:
        return None
    masters = [stored.members.get(node.id) for node in network.nodes]
    fix = 'correct "assignment", or remove it to have it computed'
    for node, master in zip(network.nodes, masters, strict=True):
        if master not in controllers:
            raise InputError(f"switch {node.id!r} is assigned to {master!r}, no controller; {fix}")
    if len(stored.members) > len(masters):
        raise InputError(f"a switch that is not in the network is assigned; {fix}")
    if capacity is not None and max(Counter(masters).values()) > capacity:
        raise InputError(f"a controller has more switches than the capacity of {capacity}; {fix}")
    return np.array([network.index[str(master)] for master in masters])


def from_dict(members: object) -> Placement:
    stored = _Record(members, "")
    if stored.members.get("format") != FORMAT:
        raise InputError(f'not a placement: "format" must be "{FORMAT}"; `istn place` makes one')
    version = stored.get("version", int)
    if version > VERSION:
        raise InputError(
            f"the placement has format version {version}, and this release reads up to {VERSION}; "
            "upgrade istn-testbed"
        )
    stored.number("version", 1, VERSION)
    network = _network(stored.record("topology"))
    gateways, controllers = (
        tuple(map(network.resolve, stored.texts(role, _REQUIRED)))
        for role in ("gateways", "controllers")
    )
    constraints = stored.record("constraints")
    problem = checked_problem(
        network,
        len(gateways),
        len(controllers),
        objective=stored.get("objective", str, None),
        latency_bound_ms=stored.number("latency_bound_ms", 0, float("inf"), None),
        seed=stored.get("seed", int, 0),
        sat_longitude=stored.number("sat_longitude", -180, 360, None),
        capacity=constraints.get("capacity", int, None),
        sites={name: constraints.texts(name) for name in _SITE_LISTS},
    )
    model = Model(problem)
    placement = evaluated(
        replace(problem, _witness=gateways),
        model,
        *check_sites(problem, model, gateways, controllers),
        assignment=_assignment(stored.record("assignment"), network, controllers, problem.capacity),
        algorithm=stored.get("algorithm", str, "given"),
        proven_optimal=stored.get("proven_optimal", bool, False),
        objective_bound=stored.number("objective_bound", 0, 1e12, None),
        solve_ms=stored.number("solve_ms", 0, 1e12, 0.0),
        notices=stored.texts("notices"),
    )
    return _without_stale_claims(placement, stored.record("metrics"))


def _without_stale_claims(placement: Placement, metrics: _Record) -> Placement:
    """A file that was edited no longer has the metrics, or the proof, that it states."""
    for name, value in asdict(placement.metrics).items():
        stated = metrics.number(name, 0, 1e12, None)
        if stated is not None and (value is None or abs(stated - value) > 1e-4):
            notice = f"the stored {name} does not fit the stored sites; metrics are computed afresh"
            notices = (*placement.notices, notice)
            return replace(placement, proven_optimal=False, objective_bound=None, notices=notices)
    return placement
