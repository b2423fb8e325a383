"""The graph theory and geometry behind clean-up.

NetworkX and SciPy take longer to import than a whole network takes to load, so only the
functions that a damaged network needs import them.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from topologies.geography import from_vector, to_vector
from topologies.network import Node

Pairs = Sequence[tuple[str, str]]


def components(ids: Iterable[str], pairs: Pairs) -> list[list[str]]:
    """The connected parts among `ids`, in the order of their first members."""
    neighbours = _neighbours(ids, pairs)
    parts, seen = [], set()
    for start in neighbours:
        if start not in seen:
            seen.add(start)
            part = [start]
            for member in part:
                part += neighbours[member] - seen
                seen |= neighbours[member]
            parts.append(part)
    return parts


def _neighbours(ids: Iterable[str], pairs: Pairs) -> dict[str, set[str]]:
    neighbours: dict[str, set[str]] = {key: set() for key in ids}
    for a, b in pairs:
        if a in neighbours and b in neighbours:
            neighbours[a].add(b)
            neighbours[b].add(a)
    return neighbours


def needed_for_connection(ids: Collection[str], pairs: Pairs, unlocated: set[str]) -> set[str]:
    """The unlocated nodes on some route between parts that would be cut off without them."""
    parts = components((key for key in ids if key not in unlocated), pairs)
    if len(parts) < 2:
        return set()
    import networkx as nx

    # Shrink each part to a point and tie all those to a root: a node then lies on a route between
    # two parts exactly if it shares a cycle, and so a biconnected block, with the root.
    root = -1
    point = {key: number for number, part in enumerate(parts) for key in part}
    shrunk = nx.Graph((root, number) for number in range(len(parts)))
    shrunk.add_edges_from((point.get(a, a), point.get(b, b)) for a, b in pairs)
    blocks = (block for block in nx.biconnected_components(shrunk) if root in block)
    return {key for block in blocks for key in block if key in unlocated}


def estimate_positions(nodes: Mapping[str, Node], pairs: Pairs) -> dict[str, tuple[float, float]]:
    """Put each node without a position at the mean of its neighbours, all at once.

    The mean is of vectors from the Earth's centre, which makes it right across the 180° meridian.
    A node with no route to any located one is left out.
    """
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import splu

    known = _vectors(nodes)
    parts = (part for part in components(nodes, pairs) if any(key in known for key in part))
    reachable = {key for part in parts for key in part}
    unknown = [key for key in nodes if key in reachable and key not in known]
    if not unknown:
        return {}
    row = {key: number for number, key in enumerate(unknown)}
    neighbours = _neighbours(nodes, pairs)
    entries = [(number, number, len(neighbours[key])) for key, number in row.items()]
    pull = np.zeros((len(row), 3))
    for key, number in row.items():
        for neighbour in sorted(neighbours[key]):
            if neighbour in known:
                pull[number] += known[neighbour]
            else:
                entries.append((number, row[neighbour], -1))
    rows, columns, weights = np.array(entries, dtype=np.int32).T
    laplacian = coo_array((weights.astype(float), (rows, columns))).tocsc()
    points = (from_vector(*vector) for vector in splu(laplacian).solve(pull).tolist())
    # A metre's precision hides the last digits, which differ between linear algebra libraries.
    return {
        key: (round(lat, 5), round(lon, 5)) for key, (lat, lon) in zip(row, points, strict=True)
    }


def joining_links(nodes: Mapping[str, Node], parts: Sequence[list[str]]) -> list[tuple[str, str]]:
    """The new links of least total length that join all parts with a position (Prim's method)."""
    import numpy as np

    known = _vectors(nodes)
    ids, vectors = list(known), np.array(list(known.values()))
    number = {key: position for position, key in enumerate(ids)}
    part_of = {key: part for part in parts for key in part}
    outside = np.ones(len(ids), dtype=bool)
    closeness = np.full(len(ids), -math.inf)
    partner = np.zeros(len(ids), dtype=int)
    links: list[tuple[str, str]] = []
    while outside.any():
        nearest = int(np.where(outside, closeness, -math.inf).argmax())
        if not outside.all():
            links.append((ids[partner[nearest]], ids[nearest]))
        for member in sorted(number[key] for key in part_of[ids[nearest]] if key in number):
            outside[member] = False
            cosines = vectors @ vectors[member]
            partner[cosines > closeness] = member
            np.maximum(closeness, cosines, out=closeness)
    return links


def _vectors(nodes: Mapping[str, Node]) -> dict[str, tuple[float, float, float]]:
    return {
        key: to_vector(node.lat, node.lon)
        for key, node in nodes.items()
        if node.lat is not None and node.lon is not None
    }
