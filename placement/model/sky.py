"""The two kinds of sky: the paper's GEO satellite, and a constellation that moves.

The GEO satellite is a sky of one satellite, with one step. The last axis of an array is time.
A delay is one way, in ms, and infinite where there is no path.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from topologies.errors import InputError
from topologies.geography import GEO_DELAY_MS, MIN_ELEVATION_DEG, elevation_deg, slant_delay_ms
from topologies.network import Network, Node
from topologies.orbits.constellation import Constellation
from topologies.orbits.coverage import Span, ever_covered

Tables = tuple[np.ndarray, np.ndarray, np.ndarray]
"""By site: the delay to each satellite, the satellite that it holds, and the delay to that one."""


class SkyModel(ABC):
    """The satellites of a problem, and the times at which they are looked at."""

    times_s: np.ndarray

    @abstractmethod
    def in_view(self, nodes: tuple[Node, ...]) -> tuple[bool, ...]:
        """For each node, whether a gateway there would ever have a satellite."""

    @abstractmethod
    def tables(
        self, ground: Sequence[Node], in_orbit: np.ndarray, times_s: np.ndarray, dtype: type
    ) -> Iterator[Tables]:
        """For a few steps at once: rows for `ground`, then for the satellites `in_orbit`."""

    @abstractmethod
    def check(self, network: Network) -> None:
        """Refuse a network whose gateways cannot be joined to these satellites."""

    @abstractmethod
    def requirement(self) -> str:
        """What a gateway's site must do, in words."""

    @abstractmethod
    def advice(self, network: Network) -> str:
        """What to do if too few sites meet the requirement."""


class GeoSky(SkyModel):
    """One satellite over the equator. With no longitude, it is straight above every site."""

    times_s = np.zeros(1)

    def __init__(self, longitude: float | None) -> None:
        self._longitude = longitude

    def in_view(self, nodes: tuple[Node, ...]) -> tuple[bool, ...]:
        if self._longitude is None:
            return (True,) * len(nodes)
        return tuple(
            node.lat is not None
            and node.lon is not None
            and elevation_deg(node.lat, node.lon, self._longitude) >= MIN_ELEVATION_DEG
            for node in nodes
        )

    def tables(
        self, ground: Sequence[Node], in_orbit: np.ndarray, times_s: np.ndarray, dtype: type
    ) -> Iterator[Tables]:
        up_ms = np.array([[uplink_delay_ms(node, self._longitude) for node in ground]])
        held, up_ms = _by_site(np.zeros(up_ms.shape, dtype=int), up_ms, in_orbit)
        yield up_ms[:, None], held, up_ms

    def check(self, network: Network) -> None:
        if self._longitude is not None and all(node.lon is None for node in network.nodes):
            raise InputError(
                f"{network.name} has no coordinates, so the satellite's longitude cannot be "
                "used; leave it out, or give the nodes positions"
            )

    def requirement(self) -> str:
        return (
            f"see a satellite at longitude {self._longitude:g}° "
            f"at least {MIN_ELEVATION_DEG:g}° above the horizon"
        )

    def advice(self, network: Network) -> str:
        east = [math.radians(node.lon) for node in network.nodes if node.lon is not None]
        middle = math.degrees(math.atan2(sum(map(math.sin, east)), sum(map(math.cos, east))))
        return f"lower k, or move the satellite towards longitude {middle:.0f} (west is negative)"


class MovingSky(SkyModel):
    """A constellation, at each step of a span of time."""

    def __init__(self, constellation: Constellation, span: Span) -> None:
        self._constellation, self._span = constellation, span
        self.times_s = span.times_s

    def in_view(self, nodes: tuple[Node, ...]) -> tuple[bool, ...]:
        return ever_covered(self._constellation, self._span, nodes)

    def tables(
        self, ground: Sequence[Node], in_orbit: np.ndarray, times_s: np.ndarray, dtype: type
    ) -> Iterator[Tables]:
        constellation = self._constellation
        for positions_km in constellation.batches(times_s):
            held, up_ms = _by_site(*constellation.uplinks(positions_km, ground), in_orbit)
            delay_ms = up_ms[:, None] + _onward_ms(constellation, positions_km, held)
            yield delay_ms.astype(dtype), held, up_ms

    def check(self, network: Network) -> None:
        if all(node.lon is None for node in network.nodes):
            raise InputError(
                f"{network.name} has no coordinates, so no site is known to see a satellite of "
                f"{self._constellation.name}; give the nodes positions"
            )
        if taken := [site for site in network.index if site in self._constellation.index]:
            raise InputError(f"the id {taken[0]!r} is taken by a satellite; rename that node")

    def requirement(self) -> str:
        return (
            f"see a satellite of {self._constellation.name} at least "
            f"{self._constellation.min_elevation_deg:g}° above the horizon"
        )

    def advice(self, network: Network) -> str:
        return "lower k or the least elevation, or use another constellation"


def uplink_delay_ms(node: Node, sat_longitude: float | None) -> float:
    """L_sw of equation 1: over the slant range if the satellite has a place, else straight up."""
    if sat_longitude is None or node.lat is None or node.lon is None:
        return GEO_DELAY_MS
    return slant_delay_ms(node.lat, node.lon, sat_longitude)


def _by_site(
    held: np.ndarray, up_ms: np.ndarray, in_orbit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Uplinks by site, not by step. A site in orbit holds its own satellite, with no delay."""
    steps = len(held)
    return (
        np.vstack([held.T, np.repeat(in_orbit[:, None], steps, axis=1)]),
        np.vstack([up_ms.T, np.zeros((len(in_orbit), steps))]),
    )


def _onward_ms(
    constellation: Constellation, positions_km: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """From each row of `starts` to each satellite, over the links between satellites."""
    count = len(constellation.ids)
    on, link_ms = constellation.links(positions_km)
    tail, head = np.r_[constellation.pairs, constellation.pairs[:, ::-1]].T
    arcs = np.argsort(tail, kind="stable")
    arc_ms = np.tile(np.where(on, link_ms, np.inf), 2).take(arcs, axis=1)
    firsts = np.searchsorted(tail[arcs], np.arange(count + 1))
    graph = csr_matrix((arc_ms[0], head[arcs], firsts), shape=(count, count))
    onward_ms = np.empty((len(starts), count, len(positions_km)))
    for step, weights in enumerate(arc_ms):
        graph.data = weights
        # A site that holds no satellite has an infinite uplink, so any start will do for it.
        distinct, rows = np.unique(starts[:, step].clip(0), return_inverse=True)
        onward_ms[:, :, step] = dijkstra(graph, indices=distinct)[rows]
    return onward_ms
