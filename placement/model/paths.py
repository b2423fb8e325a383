"""The path between every two sites: the one of least delay and, among equals, the most reliable."""

from __future__ import annotations

import gc
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from placement.model.memory import require_memory
from topologies.errors import InputError
from topologies.network import Network

NS_PER_MS = 1_000_000
_CERTAIN_FAILURE = 800.0  # Stands for -log(0): its exponential underflows to exactly zero.
_NODES_PER_BATCH = 8192  # Keeps Dijkstra's heap within the processor's cache.


@dataclass(frozen=True, eq=False)
class PathTables:
    """Read-only n×n tables, indexed by position in `network.nodes`.

    `delay_ns` holds whole numbers, so its sums are exact in any order and ties are real ties.
    `reliability` is equation 5, both ends included. Between islands, the delay is infinite and
    the reliability is zero.
    """

    delay_ns: np.ndarray
    reliability: np.ndarray
    predecessor: np.ndarray

    @cached_property
    def delay_ms(self) -> np.ndarray:
        table = self.delay_ns / NS_PER_MS
        table.flags.writeable = False
        return table

    def path(self, i: int, j: int) -> list[int]:
        """The positions from `i` to `j` inclusive. The paths from one `i` form a tree."""
        backwards = [int(j)]
        while backwards[-1] != i:
            backwards.append(int(self.predecessor[i, backwards[-1]]))
        return backwards[::-1]


def link_table(network: Network) -> list[tuple[int, int, int]]:
    """Each link as the positions of its ends and its delay in whole nanoseconds."""
    index = network.index
    return [(index[e.a], index[e.b], round(e.delay_ms * NS_PER_MS)) for e in network.links]


def _risk(failure_probabilities: list[float | None]) -> np.ndarray:
    """-log(1 - P), which adds up along a path as reliability multiplies."""
    with np.errstate(divide="ignore"):
        risk = -np.log1p(-np.array([p or 0.0 for p in failure_probabilities]))
    return np.minimum(np.abs(risk), _CERTAIN_FAILURE)


@lru_cache(maxsize=2)
def path_tables(network: Network) -> PathTables:
    """The tables of `network`. A failure probability that is not set counts as zero."""
    try:
        require_memory(network)
    except InputError:
        path_tables.cache_clear()  # The tables of earlier problems may be all that is in the way.
        gc.collect()
        require_memory(network)
    n = len(network.nodes)
    a, b, link_ns = np.array(link_table(network), dtype=np.int64).reshape(-1, 3).T
    tail, head = np.r_[a, b].astype(np.int32), np.r_[b, a].astype(np.int32)
    arc_ns = np.tile(link_ns, 2).astype(float)
    node_risk = _risk([node.failure_probability for node in network.nodes])
    arc_risk = np.tile(_risk([e.failure_probability for e in network.links]), 2) + node_risk[head]

    # A zero that a sparse matrix stores is an arc to SciPy, so zero-length links survive.
    delay_ns = dijkstra(csr_matrix((arc_ns, (tail, head)), shape=(n, n)))
    if np.isinf(delay_ns[0]).any() and not network.islands:
        raise InputError(f"{network.name} is not connected; link its parts or keep one of them")

    # The arcs on a source's least-delay paths form a graph in which a second search finds the least
    # risk. Many sources' graphs stand side by side in one matrix, to share one call.
    reliability = np.empty((n, n))
    predecessor = np.empty((n, n), dtype=np.min_scalar_type(n))
    batch = max(1, _NODES_PER_BATCH // n)
    for first in range(0, n, batch):
        rows = slice(first, first + batch)
        block = delay_ns[rows]
        copy, arc = np.nonzero(block[:, tail] + arc_ns == block[:, head])
        arcs = (copy * n + tail[arc], copy * n + head[arc])
        risk, before, _ = dijkstra(
            csr_matrix((arc_risk[arc], arcs), shape=(block.size, block.size)),
            indices=first + np.arange(len(block)) * (n + 1),
            min_only=True,
            return_predecessors=True,
        )
        reliability[rows] = np.exp(-risk.reshape(-1, n) - node_risk[rows, None])
        predecessor[rows] = before.reshape(-1, n) % n
    for table in (delay_ns, reliability, predecessor):
        table.flags.writeable = False
    return PathTables(delay_ns, reliability, predecessor)
