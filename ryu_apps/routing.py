"""Least-delay paths and their loop-free alternates (RFC 5286). Pure."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

_HOPS = 4096
"""A cost is nanoseconds × this + hops, so that a link of zero delay still costs something."""


class NextHop(NamedTuple):
    primary: str
    alternate: str | None


class _Tree(NamedTuple):
    cost: dict[str, int]
    parent: dict[str, str]


class Routes:
    """Routes over the (a, b, delay_ms) links given, each tree computed when first needed."""

    def __init__(self, links: Iterable[tuple[str, str, float]]) -> None:
        self._neighbours: dict[str, dict[str, int]] = defaultdict(dict)
        for a, b, delay_ms in links:
            cost = round(delay_ms * 1e6) * _HOPS + 1
            self._neighbours[a][b] = self._neighbours[b][a] = cost
        self._trees: dict[str, _Tree] = {}

    def _tree(self, root: str) -> _Tree:
        if root not in self._trees:
            tree = _Tree({root: 0}, {})
            queue = [(0, root)]
            while queue:
                cost, site = heapq.heappop(queue)
                if cost > tree.cost[site]:
                    continue
                for neighbour, step in self._neighbours[site].items():
                    if neighbour not in tree.cost or cost + step < tree.cost[neighbour]:
                        tree.cost[neighbour], tree.parent[neighbour] = cost + step, site
                        heapq.heappush(queue, (cost + step, neighbour))
            self._trees[root] = tree
        return self._trees[root]

    def delay_ms(self, source: str, target: str) -> float | None:
        cost = self._tree(source).cost.get(target)
        return None if cost is None else cost // _HOPS / 1e6

    def path(self, source: str, target: str) -> tuple[str, ...] | None:
        tree = self._tree(source)
        if target not in tree.cost:
            return None
        sites = [target]
        while sites[-1] != source:
            sites.append(tree.parent[sites[-1]])
        return tuple(reversed(sites))

    def next_hop(self, source: str, target: str) -> NextHop | None:
        """The best neighbour, and the best other one whose own path does not come back here."""
        own = self._tree(source).cost.get(target)
        if not own:
            return None
        loop_free = []
        for neighbour, step in self._neighbours[source].items():
            theirs = self._tree(neighbour).cost
            if theirs[target] < theirs[source] + own:
                loop_free.append((step + theirs[target], neighbour))
        loop_free.sort()
        return NextHop(loop_free[0][1], loop_free[1][1] if len(loop_free) > 1 else None)
