"""From drafts to nodes and links: matching names, and merging a table of nodes into a file."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from topologies import light
from topologies.draft import Draft, quote
from topologies.errors import InputError
from topologies.geography import FIBRE_KM_PER_MS, delay_between_ms
from topologies.network import SATELLITE_ID, Node
from topologies.positions import adopt_points
from topologies.site_names import Sites, fill_table, label_of, merge_spellings, override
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


def assemble(
    draft: Draft,
    node_table: Draft | None,
    *,
    xy_degrees: bool,
    link_unit: str | None = None,
    link_delay_ms: float | None = None,
) -> Graph:
    reader = ValueReader(draft, link_unit)
    from_table = draft.delimiter is not None
    sites = Sites()
    add = sites.mention if from_table and draft.links else sites.declare
    for node in draft.nodes:
        add(node.place, node.id, reader.node(node))
    sites.check_positions()
    changes = merge_spellings(sites, draft) if from_table and node_table is None else []
    drawing = adopt_points(sites.values, sites.places, xy_degrees=xy_degrees)
    has_pos = any("pos" in values for values in sites.values.values())
    if node_table is not None:
        table_reader, table = ValueReader(node_table), Sites()
        for node in node_table.nodes:
            table.declare(node.place, node.id, table_reader.node(node))
        table.check_positions()
        drawing = adopt_points(table.values, table.places, xy_degrees=xy_degrees) or drawing
        changes += table_reader.notes()
        if from_table and draft.links:
            sites = fill_table(table, sites, node_table.source)
        else:
            override(sites, table, draft.source)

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
    if not edges and len(sites.values) < 2:
        raise InputError(
            f"{draft.source} has no links; a network needs at least one. If this is a table of "
            "nodes, give it with --nodes"
        )

    unlocated = not any("lat" in values for values in sites.values.values())
    if reader.round_trips and unlocated and not given and link_delay_ms is None:
        raise InputError(
            f"{draft.source}: {quote(reader.round_trips)} holds round trips, and a link's delay is "
            "one way; halve the numbers, and call the column delay_ms"
        )
    drawing = drawing or draft.unread_positions
    if drawing and unlocated:
        lacking = link_delay_ms is None and any(edge.delay_ms is None for edge in edges)
        # Beside a planar `pos`, a length with no unit is measured on the drawing too.
        if lacking or not edges or (has_pos and reader.assumed_length_unit):
            raise InputError(
                f"{drawing}; give each node a lat and a lon, in the file or in a table with "
                "--nodes, or give each link a length_km or a delay_ms, or add --link-delay"
            )
        changes.append(
            "ignored the numbers beside the nodes, since nothing says that they are degrees"
            if draft.unread_positions
            else "ignored the positions, which are pixel or planar ones"
        )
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
    graph.changes[:0] = _first_as_read(draft, graph) + (
        _first_as_read(node_table, graph) if node_table else []
    )
    longest_ms = max((edge.delay_ms or 0 for edge in edges), default=0)
    if draft.unit and not (link_unit or draft.zero_delays) and 0 < longest_ms < _TINY_MS:
        graph.changes.append(
            f"every delay is under {_TINY_MS} ms; if the file is in ms, add --link-unit ms"
        )
    if link_delay_ms is not None or draft.zero_delays:
        _fill_delays(graph, link_delay_ms)
    return graph


def _first_as_read(draft: Draft, graph: Graph) -> list[str]:
    """Where a layout was guessed, one look at its first row shows whether that was right."""
    if draft.guessed is None or not draft.nodes:
        return []
    if draft.links:
        edge = graph.edges[0]
        a, b = (quote(graph.nodes[end].label) for end in (edge.source, edge.target))
        values = {"a delay of {:g} ms": edge.delay_ms, "{:g} Mbit/s": edge.bandwidth_mbps}
        said = " and ".join(text.format(v) for text, v in values.items() if v is not None)
        first = f"link is {a}–{b}" + f", with {said}" * bool(said)
    else:
        node = draft.nodes[0]
        first = f"site is {quote(node.id)}, with " + ", ".join(map(" ".join, node.attributes))
    what = "the file" if draft.source == graph.source else "the nodes"
    return [f"read {what} as {draft.guessed}; the first {first}"]


def _fill_delays(graph: Graph, delay_ms: float | None) -> None:
    """Give a delay to the links that have neither one nor two positions. Mininet's is zero."""
    bare = [
        position
        for position, edge in enumerate(graph.edges)
        if edge.delay_ms is None
        and delay_between_ms(graph.nodes[edge.source], graph.nodes[edge.target]) is None
    ]
    for position in bare:
        graph.edges[position] = replace(graph.edges[position], delay_ms=delay_ms or 0.0)
    some = f"{len(bare)} of {len(graph.edges)} links have no delay, and take"
    if bare and delay_ms is None:
        graph.changes.append(
            f"{some} 0 ms as in Mininet; give them one with --link-delay, or positions with --nodes"
        )
    elif bare:
        graph.changes.append(f"{some} the {delay_ms:g} ms of --link-delay")
    elif delay_ms is not None:
        graph.changes.append("ignored --link-delay: no link lacks both a delay and positions")


def _free(sites: Sites, node_id: str) -> str:
    """`node_id`, unless it is the satellite's."""
    if node_id == SATELLITE_ID:
        node_id += "-ground"
        while node_id in sites.values:
            node_id += "-2"
    return node_id


def _node(node_id: str, file_id: str, values: Values) -> Node:
    return Node(
        node_id,
        label_of(file_id, values),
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
