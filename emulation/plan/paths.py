"""Least-delay paths for predictions, by NetworkX.

The controllers have route code of their own. A prediction that shared it would share its bugs,
and agree with them.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from emulation.plan.plan import Path, PlannedLink

_PER_NS = 1 << 16
"""Lengths are whole numbers, in which a hop counts 1: of two equal paths, the fewer hops win."""


class LeastDelay:
    def __init__(self, sites: Iterable[str], links: Iterable[PlannedLink]) -> None:
        self._sites, self._links = list(sites), list(links)
        self._from: dict[str, tuple[dict[str, list[str]], dict[str, int]]] = {}

    @cached_property
    def _graph(self) -> Any:
        import networkx  # A fifth of a second, which the testbed's start-up need not wait for.

        graph = networkx.empty_graph(self._sites)
        lengths = ((k.a, k.b, round(k.cost_ms * 1e6) * _PER_NS + 1) for k in self._links)
        graph.add_weighted_edges_from(lengths)
        return graph

    def _tree(self, source: str) -> tuple[dict[str, list[str]], dict[str, int]]:
        if source not in self._from:
            from networkx import dijkstra_predecessor_and_distance

            self._from[source] = dijkstra_predecessor_and_distance(self._graph, source)
        return self._from[source]

    def delay_ms(self, source: str, target: str) -> float | None:
        length = self._tree(source)[1].get(target)
        return None if length is None else length // _PER_NS / 1e6

    def path(self, source: str, target: str) -> Path | None:
        parents = self._tree(source)[0]
        if target not in parents:
            return None
        sites = [target]
        while sites[-1] != source:
            sites.append(parents[sites[-1]][0])
        return tuple(reversed(sites))

    def loop_free_alternate(self, source: str, target: str) -> str | None:
        """The best neighbour off the path whose own path does not come back (RFC 5286)."""
        path, own = self.path(source, target), self._tree(source)[1]
        if path is None or len(path) < 2:
            return None
        detours = [
            (link["weight"] + self._tree(neighbour)[1][target], neighbour)
            for neighbour, link in self._graph[source].items()
            if neighbour != path[1]
            and self._tree(neighbour)[1][target] < own[neighbour] + own[target]
        ]
        return min(detours)[1] if detours else None
