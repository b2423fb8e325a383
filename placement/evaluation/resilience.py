"""The worst that any one failure does to the switches' reach of a controller.

After a failure each switch goes to its nearest surviving controller, over the ground network and
whatever the capacity. A switch with no path to one is stranded; a failed node's own is not counted.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from placement.metrics import FAILURES
from placement.model.ground import Sites
from placement.model.paths import NS_PER_MS, link_table
from topologies.network import Network

Neighbours = list[list[tuple[int, int]]]


class WorstCase(NamedTuple):
    """The largest latency of a switch that is still served, and the most that are not."""

    latency_max_ms: float | None
    stranded: int


def neighbours_of(network: Network) -> Neighbours:
    """For each site, its neighbours and the delay to each in nanoseconds."""
    neighbours: Neighbours = [[] for _ in network.nodes]
    for a, b, delay_ns in link_table(network):
        neighbours[a].append((b, delay_ns))
        neighbours[b].append((a, delay_ns))
    return neighbours


class Forest:
    """The shortest paths to the nearest controller.

    A failure disturbs only the switches below it in this forest, so only they are routed again.
    """

    def __init__(self, neighbours: Neighbours, controllers: Sites) -> None:
        self._neighbours, self._controllers = neighbours, set(controllers)
        sites = range(len(neighbours))
        # The parent -1 sorts first, which keeps each controller a root across zero-length links.
        self._routes = self._route(set(sites), [(0, -1, c) for c in controllers])
        self._below = [[u] for u in sites]
        for u, (_, parent) in reversed(self._routes.items()):
            if parent >= 0:
                self._below[parent] += self._below[u]
        self._farthest_first = list(reversed(self._routes))

    def _route(
        self, sites: set[int], offers: list[tuple[int, int, int]]
    ) -> dict[int, tuple[int, int]]:
        """Dijkstra's search within `sites`: the delay and parent of each, nearest first."""
        heapq.heapify(offers)
        routes: dict[int, tuple[int, int]] = {}
        while offers:
            delay_ns, parent, u = heapq.heappop(offers)
            if u not in routes:
                routes[u] = delay_ns, parent
                for v, link_ns in self._neighbours[u]:
                    if v in sites and v not in routes:
                        heapq.heappush(offers, (delay_ns + link_ns, u, v))
        return routes

    def _cut_above(self, top: int, *, node_fails: bool) -> tuple[float, int]:
        """The worst latency and the stranded count once `top` loses its way to its controller."""
        disturbed = set(self._below[top])
        survivors = disturbed - {top} if node_fails else disturbed
        lost_link = top, self._routes[top][1]
        offers = [
            (self._routes[v][0] + link_ns, v, u)
            for u in survivors
            for v, link_ns in self._neighbours[u]
            if v not in disturbed and (u, v) != lost_link
        ]
        rerouted = self._route(survivors, offers)
        undisturbed = (self._routes[u][0] for u in self._farthest_first if u not in disturbed)
        delays_ns = [next(undisturbed, -math.inf), *(delay for delay, _ in rerouted.values())]
        return max(delays_ns), len(survivors) - len(rerouted)

    def _worst(self, tops: Iterable[int], *, node_fails: bool) -> WorstCase:
        outcomes = [self._cut_above(top, node_fails=node_fails) for top in tops] or [(0, 0)]
        worst_ns, stranded = map(max, zip(*outcomes, strict=True))
        return WorstCase(worst_ns / NS_PER_MS if worst_ns >= 0 else None, int(stranded))

    def controller_failure(self) -> WorstCase:
        """One controller stops; the switch at its site still forwards."""
        return self._worst(self._controllers, node_fails=False)

    def link_failure(self) -> WorstCase:
        """One link is cut. One outside the forest changes nothing, which can be the worst case."""
        tops = self._routes.keys() - self._controllers
        worst = self._worst(tops, node_fails=False)
        if sum(map(len, self._neighbours)) == 2 * len(tops):
            return worst
        intact_ms = self._routes[self._farthest_first[0]][0] / NS_PER_MS
        return worst._replace(latency_max_ms=max(worst.latency_max_ms or 0.0, intact_ms))

    def node_failure(self) -> WorstCase:
        """One site fails, with its links and any controller there."""
        return self._worst(self._routes, node_fails=True)


def failure_metrics(
    neighbours: Neighbours, controllers: Sites, kinds: tuple[str, ...] = FAILURES
) -> dict[str, Any]:
    """The worst latency and the most stranded switches under one failure of each kind."""
    forest = Forest(neighbours, controllers)
    return {
        f"{kind}_failure_{name}": value
        for kind in kinds
        for name, value in getattr(forest, f"{kind}_failure")()._asdict().items()
    }
