"""From drafts to nodes and links: matching names, and merging a table of nodes into a file."""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

from topologies import light
from topologies.draft import MAX_NODES, Draft, check_limit, quote
from topologies.errors import InputError
from topologies.geography import FIBRE_KM_PER_MS, delay_between_ms
from topologies.network import SATELLITE_ID, Node
from topologies.positions import adopt_points
from topologies.values import ValueReader, Values

_TINY_MS = 0.2
"""REPETITA's files are in µs, but those that it made from Rocketfuel are in ms."""


@dataclass(frozen=True)
class Edge:
    """A link as the file gives it: it may be a loop, a duplicate, or have no delay yet."""

    place: str
    source: str
    target: str
    directed: bool = False
    delay_ms: float | None = None
    bandwidth_mbps: float | None = None
    failure_probability: float | None = None


@dataclass
class Graph:
    """A network before clean-up. `places` says where the file gives each node."""

    source: str
    nodes: dict[str, Node]
    places: dict[str, str]
    edges: list[Edge]
    changes: list[str]
    from_table: bool


class _Sites:
    """The values of each node, and the ways in which a row may refer to one."""

    def __init__(self) -> None:
        self.values: dict[str, Values] = {}
        self.places: dict[str, str] = {}
        self._aliases: dict[str, list[str]] = defaultdict(list)
        self._respelled: dict[str, str] = {}

    def declare(self, place: str, node_id: str, values: Values) -> None:
        if node_id in self.values:
            raise InputError(
                f"{place}: the id {quote(node_id)} is already used at {self.places[node_id]}; "
                "give each node an id of its own"
            )
        self.values[node_id], self.places[node_id] = values, place
        check_limit(place, len(self.values), MAX_NODES, "nodes")
        for alias in {_alias(node_id), _alias(_label(node_id, values))}:
            self._aliases[alias].append(node_id)

    def mention(self, place: str, node_id: str, values: Values) -> None:
        """Add what one more row says of a node; rows must agree."""
        if node_id not in self.values:
            self.declare(place, node_id, values)
        known = self.values[node_id]
        for key, value in values.items():
            first: Any = known.setdefault(key, value)
            if first != value and not (
                isinstance(value, float) and math.isclose(first, value, rel_tol=1e-6)
            ):
                raise InputError(
                    f"{place}: node {quote(node_id)} has {key} {value!r} here but {first!r} "
                    f"earlier (it first appears at {self.places[node_id]}); make the rows agree, "
                    "or give different sites different ids"
                )

    def find(self, place: str, name: str, *, by_label: bool = True) -> str | None:
        name = self._respelled.get(name, name)
        if name in self.values:
            return name
        matches = self._aliases.get(_alias(name), []) if by_label else []
        if len(matches) > 1:
            raise InputError(
                f"{place}: {len(matches)} nodes are called {quote(name)}; "
                f"use one of their ids: {', '.join(map(quote, matches[:20]))}"
            )
        return matches[0] if matches else None

    def require(self, place: str, name: str, where: str, *, by_label: bool = True) -> str:
        if (node_id := self.find(place, name, by_label=by_label)) is not None:
            return node_id
        labels = {_label(*item) for item in self.values.items()} if by_label else set()
        near = self._aliases.get(_alias(name)) or difflib.get_close_matches(
            name, sorted({*self.values, *labels}), n=1, cutoff=0.75
        )
        fix = f"did you mean {quote(near[0])}?" if near else "add the node, or correct the name"
        raise InputError(f"{place}: unknown node {quote(name)}, which is not in {where}; {fix}")

    def check_positions(self) -> None:
        for node_id, values in self.values.items():
            if ("lat" in values) != ("lon" in values):
                has, lacks = ("latitude", "longitude")[:: 1 if "lat" in values else -1]
                raise InputError(
                    f"{self.places[node_id]}: node {quote(node_id)} has a {has} but no {lacks}; "
                    "give both or neither"
                )

    def respell(self, spelling: str, node_id: str) -> None:
        """Make `spelling`, until now a node of its own, another name of `node_id`."""
        self._respelled[spelling] = node_id
        del self.values[spelling], self.places[spelling]


def _alias(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().replace("’", "'").split())
    # A spreadsheet or a data frame may turn the id 7 into 7.0.
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name).removesuffix(".")


def _merge_spellings(sites: _Sites, draft: Draft) -> list[str]:
    """In a table of links, `Madrid` and `MADRID` are one node if they are at one position."""
    uses = Counter(end for link in draft.links for end in (link.source, link.target))
    groups = defaultdict(list)
    for node_id in sorted(sites.values, key=lambda key: (-uses[key], key)):
        groups[_alias(node_id)].append(node_id)
    changes = []
    for usual, *others in groups.values():
        for other in others:
            same = "lat" in sites.values[usual] and sites.values[usual] == sites.values[other]
            if same:
                sites.respell(other, usual)
            verdict = "one node" if same else "different nodes"
            changes.append(f"took {quote(usual)} and {quote(other)} to be {verdict}")
    return changes


def _label(node_id: str, values: Values) -> str:
    # NetworkX's GML writer puts the node's key in `label`, and its name elsewhere.
    given = (values.get(key) for key in ("label", "name"))
    if "lat" not in values:
        # The Zoo labels its unnamed junctions `None`. The Italian town of that name has a position.
        given = (text for text in given if text != "None")
    fallback = values.get("city") if node_id.isdigit() and "label" not in values else None
    return next((text for text in given if text and text != node_id), fallback or node_id)


def assemble(
    draft: Draft, node_table: Draft | None, *, xy_degrees: bool, link_unit: str | None = None
) -> Graph:
    reader = ValueReader(draft, link_unit)
    from_table = draft.delimiter is not None
    sites = _Sites()
    for node in draft.nodes:
        (sites.mention if from_table else sites.declare)(node.place, node.id, reader.node(node))
    sites.check_positions()
    changes = _merge_spellings(sites, draft) if from_table and node_table is None else []
    drawing = adopt_points(sites.values, sites.places, xy_degrees=xy_degrees)
    has_pos = any("pos" in values for values in sites.values.values())
    if node_table is not None:
        table_reader, table = ValueReader(node_table), _Sites()
        for node in node_table.nodes:
            table.declare(node.place, node.id, table_reader.node(node))
        table.check_positions()
        drawing = adopt_points(table.values, table.places, xy_degrees=xy_degrees) or drawing
        changes += table_reader.notes()
        if from_table:
            sites = _fill_table(table, sites, node_table.source)
        else:
            _override(sites, table, draft.source)

    edges, given = [], []
    for link in draft.links:
        values = reader.link(link)
        quantity = "delay_ms" if "delay_ms" in values else "length_km"
        if "length_km" in values:
            values.setdefault("delay_ms", values.pop("length_km") / FIBRE_KM_PER_MS)
        source, target = (
            _free(sites, sites.require(link.place, end, "the file's nodes", by_label=from_table))
            for end in (link.source, link.target)
        )
        edges.append(Edge(link.place, source, target, link.directed, **values))
        if "delay_ms" in values:
            assumed = quantity if reader.assumed(link, quantity) else None
            given.append(light.Given(link.place, source, target, values["delay_ms"], assumed))
    if not edges:
        raise InputError(f"{draft.source} has no links; a network needs at least one")

    if drawing and not any("lat" in values for values in sites.values.values()):
        # Beside a planar `pos`, a length with no unit is measured on the drawing too.
        if any(edge.delay_ms is None for edge in edges) or (has_pos and reader.assumed_length_unit):
            raise InputError(
                f"{drawing}; give each node a lat and a lon, in the file or in a table with "
                "--nodes, or give each link a length_km or a delay_ms"
            )
        changes.append("ignored the positions, which are pixel or planar ones")
    changes += reader.notes()
    if SATELLITE_ID in sites.values:
        new_id = _free(sites, SATELLITE_ID)
        changes.append(f"renamed node {SATELLITE_ID!r} to {new_id!r}: the satellite has that id")
    nodes = [_node(_free(sites, key), key, values) for key, values in sites.values.items()]
    # Sorted, the same network is the same problem whatever its format or the order of its rows.
    nodes.sort(key=lambda node: _natural(node.id))
    places = {_free(sites, key): place for key, place in sites.places.items()}
    notes = draft.notes + (node_table.notes if node_table else [])
    graph = Graph(
        draft.source, {n.id: n for n in nodes}, places, edges, notes + changes, from_table
    )
    graph.changes += light.check(graph.nodes, given)
    if draft.zero_delays:
        _fill_with_zeros(graph)
    elif draft.unit and not link_unit and 0 < max(e.delay_ms or 0 for e in edges) < _TINY_MS:
        graph.changes.append(
            f"every delay is under {_TINY_MS} ms; if the file is in ms, add --link-unit ms"
        )
    return graph


def _fill_with_zeros(graph: Graph) -> None:
    bare = [
        position
        for position, edge in enumerate(graph.edges)
        if edge.delay_ms is None
        and delay_between_ms(graph.nodes[edge.source], graph.nodes[edge.target]) is None
    ]
    for position in bare:
        graph.edges[position] = replace(graph.edges[position], delay_ms=0.0)
    if bare:
        graph.changes.append(
            f"{len(bare)} of {len(graph.edges)} links have no delay, and take 0 ms as in Mininet; "
            "give them one, or give positions with --nodes"
        )


def _fill_table(table: _Sites, mentioned: _Sites, table_source: str) -> _Sites:
    """The table lists the nodes; a link may add one only by giving its position."""
    for name, values in mentioned.values.items():
        place = mentioned.places[name]
        if "lat" in values and table.find(place, name) is None:
            table.declare(place, name, values)
        node_id = table.require(place, name, table_source)
        table.values[node_id] = values | table.values[node_id]
    return table


def _override(sites: _Sites, table: _Sites, source: str) -> None:
    for name, values in table.values.items():
        known = sites.values[sites.require(table.places[name], name, source)]
        if "lat" in values:
            known.pop("estimated", None)
        if "name" in values:
            known.pop("label", None)
        known.update(values)


def _free(sites: _Sites, node_id: str) -> str:
    """`node_id`, unless it is the satellite's."""
    if node_id == SATELLITE_ID:
        node_id += "-ground"
        while node_id in sites.values:
            node_id += "-2"
    return node_id


def _node(node_id: str, file_id: str, values: Values) -> Node:
    return Node(
        node_id,
        _label(file_id, values),
        values.get("lat"),
        values.get("lon"),
        estimated=bool(values.get("estimated")) and "lat" in values,
        failure_probability=values.get("failure_probability"),
        satellite_link_failure_probability=values.get("satellite_link_failure_probability"),
        demand=values.get("demand"),
    )


def _natural(node_id: str) -> tuple[list[str | int], str]:
    """A sort key that puts n2 before n10."""
    parts = re.split(r"(\d+)", node_id.casefold())
    return [int(part) if odd % 2 else part for odd, part in enumerate(parts)], node_id
