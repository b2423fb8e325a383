"""The one clean-up that makes any file's graph a connected, simple, undirected network."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from topologies import repair
from topologies.assemble import Edge, Graph
from topologies.draft import quote
from topologies.errors import InputError
from topologies.geography import delay_between_ms
from topologies.network import Link, Network, Node
from topologies.wording import counted

CHOICES = {
    "unlocated": ("auto", "drop", "estimate", "refuse"),
    "disconnected": ("largest", "join", "satellite", "refuse"),
    "parallel_links": ("merge", "shortest", "refuse"),
    "self_loops": ("drop", "refuse"),
    "direction": ("ignore", "both-ways", "refuse"),
}
"""What each step may do; the first is its default."""


def clean_up(name: str, graph: Graph, choices: Mapping[str, str]) -> Network:
    if not graph.edges:
        _check_list_of_sites(graph, choices["disconnected"])
    _drop_self_loops(graph, choices["self_loops"])
    _settle_direction(graph, choices["direction"])
    estimated = _settle_unlocated(graph, choices["unlocated"])
    islands = _connect(graph, choices["disconnected"])
    if len(graph.nodes) < 2:
        raise InputError(
            f"{graph.source}: no two nodes are still linked after clean-up "
            f"({'; '.join(change.partition(':')[0] for change in graph.changes)}); "
            "give more of the nodes a position, or add links"
        )
    if estimated := [node_id for node_id in estimated if node_id in graph.nodes]:
        graph.changes.append(
            f"estimated from their neighbours the position of {_nodes(graph, estimated)}"
        )
    links = _merge_parallel(graph, choices["parallel_links"])
    return Network(name, tuple(graph.nodes.values()), links, tuple(graph.changes), islands)


def _check_list_of_sites(graph: Graph, choice: str) -> None:
    if choice not in ("satellite", "join"):
        raise InputError(
            f"{graph.source} has {len(graph.nodes)} sites and no links. If they are ground "
            "stations that only satellites join, add --disconnected satellite; to link them by "
            "the shortest cables, --disconnected join. If the links are in another file, give "
            "that one with --topo, and this one with --nodes"
        )
    for node in graph.nodes.values():
        if node.lat is None:
            raise InputError(
                f"{graph.places[node.id]}: site {quote(node.id)} has neither a link nor "
                "coordinates; give it a lat and a lon"
            )


def _drop_self_loops(graph: Graph, choice: str) -> None:
    loops = [edge for edge in graph.edges if edge.source == edge.target]
    if not loops:
        return
    if choice == "refuse":
        raise _refusal(loops[0], "is a self-loop", "--self-loops drop")
    graph.edges = [edge for edge in graph.edges if edge.source != edge.target]
    looped = {edge.source for edge in loops}
    at = ", ".join(_name(node) for node in graph.nodes.values() if node.id in looped)
    graph.changes.append(f"dropped {counted(len(loops), 'self-loop')}: {at}")


def _settle_direction(graph: Graph, choice: str) -> None:
    directed = [edge for edge in graph.edges if edge.directed]
    given = {(edge.source, edge.target) for edge in graph.edges}
    given |= {(edge.target, edge.source) for edge in graph.edges if not edge.directed}
    one_way = [edge for edge in directed if (edge.target, edge.source) not in given]
    if one_way and choice == "refuse":
        raise _refusal(one_way[0], "has no link back", "--direction ignore")
    if one_way and choice == "both-ways":
        dropped = counted(len(one_way), "one-way link")
        graph.changes.append(f"dropped {dropped}: {_links(graph, one_way)}")
        graph.edges = [edge for edge in graph.edges if (edge.target, edge.source) in given]
    # A table does not claim that its links have a direction.
    elif one_way and not graph.from_table:
        graph.changes.append(f"ignored the direction of {counted(len(one_way), 'one-way link')}")


def _settle_unlocated(graph: Graph, choice: str) -> list[str]:
    """Drop or position each node whose links need its position. Return the positioned ones."""
    bare = [edge for edge in graph.edges if edge.delay_ms is None]
    ends = {end for edge in bare for end in (edge.source, edge.target)}
    unlocated = [node.id for node in graph.nodes.values() if node.lat is None and node.id in ends]
    if not unlocated:
        return []
    _require_positions(graph, bare)
    if choice == "refuse":
        raise InputError(
            f"{graph.places[unlocated[0]]}: node {quote(unlocated[0])} has no coordinates; "
            "give it a lat and a lon, or use --unlocated auto, drop or estimate"
        )
    if choice == "auto":
        wanted = repair.needed_for_connection(graph.nodes, _pairs(graph), set(unlocated))
    else:
        wanted = set(unlocated) if choice == "estimate" else set()
    unwanted = set(unlocated) - wanted
    kept = {key: node for key, node in graph.nodes.items() if key not in unwanted}
    positions = repair.estimate_positions(kept, _pairs(graph)) if wanted else {}
    estimated = [key for key in unlocated if key in positions]
    for key in estimated:
        lat, lon = positions[key]
        graph.nodes[key] = replace(graph.nodes[key], lat=lat, lon=lon, estimated=True)
    if dropped := [key for key in unlocated if key not in positions]:
        graph.changes.append(f"dropped {_nodes(graph, dropped, ' without coordinates')}")
        _remove(graph, set(dropped))
    return estimated


def _require_positions(graph: Graph, bare: list[Edge]) -> None:
    located = [node for node in graph.nodes.values() if node.lat is not None]
    if len(located) >= 2:
        return
    if len(bare) < len(graph.edges):
        edge = bare[0]
        raise InputError(
            f"{edge.place}: link {quote(edge.source)}–{quote(edge.target)} has no delay or "
            "length, and its ends lack coordinates; give it a delay_ms or a length_km, or add "
            "--link-delay"
        )
    have = f"only one ({quote(located[0].label)})" if located else "none"
    raise InputError(
        f"{graph.source}: {have} of its {len(graph.nodes)} nodes has coordinates, and no link has "
        "a length or a delay, so there are no delays to work with; give the nodes a lat and a "
        "lon, in the file or in a table with --nodes, or give the links a length_km or a delay_ms"
        " (for a weight that is one of these, give its unit with --link-unit), or give them all "
        "one delay, as in --link-delay 5"
    )


def _connect(graph: Graph, choice: str) -> bool:
    """Return whether the network is left in parts, for satellites to join."""
    parts = repair.components(graph.nodes, _pairs(graph))
    if len(parts) < 2:
        return False
    if choice == "satellite":
        graph.changes.append(f"kept {len(parts)} unconnected parts; each needs a gateway")
        return True
    largest = max(parts, key=len)
    if choice == "refuse":
        stray = next(part for part in parts if part is not largest)[0]
        raise InputError(
            f"{graph.places[stray]}: the network is in {len(parts)} parts, and node {quote(stray)} "
            "is outside the largest; add links, or use --disconnected largest, join or satellite"
        )
    if choice == "join" and (pairs := repair.joining_links(graph.nodes, parts)):
        added = [Edge(graph.source, a, b) for a, b in pairs]
        graph.edges += added
        graph.changes.append(
            f"joined the network's parts with {counted(len(added), 'new link')}: "
            f"{_links(graph, added)}"
        )
        parts = repair.components(graph.nodes, _pairs(graph))
        largest = max(parts, key=len)
    inside = set(largest)
    if outside := [key for key in graph.nodes if key not in inside]:
        graph.changes.append(
            f"kept the largest of {len(parts)} unconnected parts (--disconnected satellite keeps "
            f"all), and dropped {_nodes(graph, outside)}"
        )
        _remove(graph, set(outside))
    return False


def _merge_parallel(graph: Graph, choice: str) -> tuple[Link, ...]:
    order = {key: position for position, key in enumerate(graph.nodes)}
    groups: dict[tuple[int, int], list[Edge]] = defaultdict(list)
    for edge in graph.edges:
        if edge.delay_ms is None:
            delay_ms = delay_between_ms(graph.nodes[edge.source], graph.nodes[edge.target])
            edge = replace(edge, delay_ms=delay_ms)
        first, second = sorted((order[edge.source], order[edge.target]))
        groups[first, second].append(edge)
    ids = list(graph.nodes)
    links, parallel = [], []
    two_way: list[Edge] = []
    uneven: list[Edge] = []
    for (first, second), group in sorted(groups.items()):
        a, b = ids[first], ids[second]
        # The two directions of one link are not parallel links, and their bandwidths don't add.
        there = [edge for edge in group if not edge.directed or edge.source == a]
        back = [edge for edge in group if not edge.directed or edge.source == b]
        bundle = max(there, back, key=lambda side: (len(side), -(_total_mbps(side) or math.inf)))
        if len(bundle) < len(group):
            (two_way if len(set(map(_rank, group))) == 1 else uneven).append(group[0])
        if len(bundle) > 1:
            if choice == "refuse":
                raise _refusal(bundle[1], f"repeats {bundle[0].place}", "--parallel-links merge")
            parallel.append(group[0])
        best = min(group, key=_rank)
        bandwidth_mbps = _total_mbps(bundle) if choice == "merge" else best.bandwidth_mbps
        links.append(Link(a, b, best.delay_ms or 0.0, bandwidth_mbps, best.failure_probability))
    if two_way:
        graph.changes.append(f"took the two directions as one for {counted(len(two_way), 'link')}")
    if uneven:
        graph.changes.append(
            f"took the lower delay and bandwidth for {counted(len(uneven), 'link')} "
            f"whose two directions differ: {_links(graph, uneven)}"
        )
    if parallel:
        did = "merged the" if choice == "merge" else "kept the shortest of the"
        graph.changes.append(
            f"{did} parallel links of {counted(len(parallel), 'node pair')}: "
            f"{_links(graph, parallel)}"
        )
    return tuple(links)


def _rank(edge: Edge) -> tuple[float, float, float]:
    """The model's order of paths: least delay, then most reliable."""
    probability = math.inf if edge.failure_probability is None else edge.failure_probability
    return edge.delay_ms or 0.0, probability, -(edge.bandwidth_mbps or 0.0)


def _total_mbps(edges: Iterable[Edge]) -> float | None:
    return math.fsum(edge.bandwidth_mbps or 0.0 for edge in edges) or None


def _pairs(graph: Graph) -> list[tuple[str, str]]:
    return [(edge.source, edge.target) for edge in graph.edges]


def _remove(graph: Graph, gone: set[str]) -> None:
    graph.nodes = {key: node for key, node in graph.nodes.items() if key not in gone}
    graph.edges = [edge for edge in graph.edges if gone.isdisjoint((edge.source, edge.target))]


def _refusal(edge: Edge, fault: str, flag: str) -> InputError:
    return InputError(
        f"{edge.place}: link {quote(edge.source)}–{quote(edge.target)} {fault}; "
        f"correct the file, or use {flag}"
    )


def _name(node: Node) -> str:
    label = " ".join(node.label.split())
    return label if node.label == node.id else f"{label} ({' '.join(node.id.split())})"


def _nodes(graph: Graph, ids: Collection[str], quality: str = "") -> str:
    names = ", ".join(_name(graph.nodes[key]) for key in ids)
    return f"{counted(len(ids), 'node')}{quality}: {names}"


def _links(graph: Graph, edges: Iterable[Edge]) -> str:
    pairs = (sorted(_name(graph.nodes[end]) for end in (e.source, e.target)) for e in edges)
    return ", ".join(sorted("–".join(pair) for pair in pairs))
