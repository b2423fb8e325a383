"""Where each site goes on a map."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from istn.report.drawing.shapes import Point, box
from placement.stored import StoredTopology
from topologies import Node

_SMALLEST_SPAN_DEG = 0.02
_MOST_SITES_MOVED = 400


@dataclass(frozen=True)
class View:
    """An equirectangular projection, true to shape at its middle, in a frame of pixels.

    Longitudes run on past 180°, so that a map can lie across that meridian.
    """

    left: float
    top: float
    right: float
    bottom: float
    middle: Point
    px_per_degree: Point
    geographic: bool

    def pixels(self, lon_lat: np.ndarray) -> np.ndarray:
        centre = (self.left + self.right) / 2, (self.top + self.bottom) / 2
        return (lon_lat - self.middle) * self.px_per_degree * (1, -1) + centre

    def span(self, axis: int) -> tuple[float, float]:
        """The least and the greatest longitude (axis 0) or latitude (axis 1) in the frame."""
        size = (self.right - self.left, self.bottom - self.top)[axis]
        half = size / 2 / self.px_per_degree[axis]
        return self.middle[axis] - half, self.middle[axis] + half

    @property
    def frame(self) -> list[list[Point]]:
        return box(self.left, self.top, self.right, self.bottom)

    def holds(self, pixel: Point) -> bool:
        return self.left <= pixel[0] <= self.right and self.top <= pixel[1] <= self.bottom

    def clipped(self, line: list[Point]) -> list[Point]:
        """The part of a straight line that is in the frame, by Liang and Barsky's method."""
        (x, y), (dx, dy) = line[0], (line[1][0] - line[0][0], line[1][1] - line[0][1])
        enters, leaves = 0.0, 1.0
        for start, step, low, high in (
            (x, dx, self.left, self.right),
            (y, dy, self.top, self.bottom),
        ):
            if step:
                near, far = sorted(((low - start) / step, (high - start) / step))
                enters, leaves = max(enters, near), min(leaves, far)
            elif not low <= start <= high:
                return []
        return [(x + dx * s, y + dy * s) for s in (enters, leaves)] if enters < leaves else []

    def short_way(self, a: Point, b: Point) -> Iterator[list[Point]]:
        """The line between two sites, or its two ends if it leaves by one side for the other."""
        (x0, y0), (x1, y1) = sorted((a, b))
        around = 360 * self.px_per_degree[0]
        if not self.geographic or x1 - x0 <= around / 2:
            yield [a, b]
            return
        gap = max(around - (x1 - x0), 1e-9)
        for x, y, far_y, edge in ((x0, y0, y1, self.left), (x1, y1, y0, self.right)):
            yield [(x, y), (edge, y + (far_y - y) * min(1, abs(edge - x) / gap))]


def located(node: Node) -> bool:
    return node.lat is not None and node.lon is not None


def is_geographic(topology: StoredTopology) -> bool:
    return 2 * sum(map(located, topology.nodes)) >= len(topology.nodes)


def places_of(topology: StoredTopology) -> np.ndarray:
    """Each node's longitude and latitude, or its place in a diagram."""
    return _on_earth(topology) if is_geographic(topology) else _schematic(topology)


def middle_of(places: np.ndarray, *, geographic: bool) -> tuple[Point, float]:
    """And by how much a degree of longitude is shorter there."""
    lon, lat = ((places.min(axis=0) + places.max(axis=0)) / 2).tolist()
    return (lon, lat), math.cos(math.radians(min(abs(lat), 75))) if geographic else 1


def fitted(
    topology: StoredTopology, *, left: float, top: float, right: float, tallest: float
) -> tuple[View, np.ndarray]:
    """A view that holds the network, and each site's pixel in the order of the nodes."""
    geographic, places = is_geographic(topology), places_of(topology)
    (lon, lat), squeeze = middle_of(places, geographic=geographic)
    across, down = np.maximum(np.ptp(places, axis=0), _SMALLEST_SPAN_DEG).tolist()
    width = right - left
    margin_x, margin_y = max(20, 0.14 * width - 24), max(24, 0.045 * width)
    scale = min((width - 2 * margin_x) / (across * squeeze), (tallest - 2 * margin_y) / down)
    height = max(down * scale + 2 * margin_y, 0.42 * width)
    view = View(left, top, right, top + height, (lon, lat), (scale * squeeze, scale), geographic)
    return view, view.pixels(places)


def _on_earth(topology: StoredTopology) -> np.ndarray:
    known = {n.id: (n.lon, n.lat) for n in topology.nodes if n.lon is not None and located(n)}
    # The map's edge goes in the widest stretch of longitude with no site, often not at 180°.
    lons = np.sort([(lon + 180) % 360 - 180 for lon, _ in known.values()])
    west = lons[np.argmax(np.diff(lons, prepend=lons[-1] - 360))] - 1e-6
    places = {
        site: np.array([west + (lon - west) % 360, lat]) for site, (lon, lat) in known.items()
    }
    while len(places) < len(topology.nodes):
        beside: dict[str, list[np.ndarray]] = {}
        for link in topology.links:
            for site, other in ((link.a, link.b), (link.b, link.a)):
                if site not in places and other in places:
                    beside.setdefault(site, []).append(places[other])
        if not beside:
            break
        places |= {site: np.mean(others, axis=0) for site, others in beside.items()}
    centre = np.mean(list(places.values()), axis=0)
    return np.array([places.get(node.id, centre) for node in topology.nodes])


def _schematic(topology: StoredTopology) -> np.ndarray:
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(node.id for node in topology.nodes)
    graph.add_edges_from((link.a, link.b) for link in topology.links)
    small = len(graph) <= _MOST_SITES_MOVED
    layout = nx.kamada_kawai_layout(graph) if small else nx.spectral_layout(graph)
    return np.array([layout[site] for site in graph])


def spread(points: np.ndarray, radii: np.ndarray, view: View) -> np.ndarray:
    """Push apart the marks that would hide each other, such as those of one city's routers."""
    if len(points) > _MOST_SITES_MOVED:
        return points
    # Sites on one spot need a direction to part in; the golden angle gives each its own.
    turns = 2.39996 * np.arange(len(points))
    points = points + 0.01 * np.column_stack([np.cos(turns), np.sin(turns)])
    wanted = radii[:, None] + radii
    np.fill_diagonal(wanted, 0)
    for _ in range(40):
        dx, dy = (values[:, None] - values for values in points.T)
        distance = np.maximum(np.hypot(dx, dy), 1e-9)
        overlap = np.maximum(wanted - distance, 0)
        if overlap.max() < 0.3:
            break
        push = 0.45 * overlap / distance
        points = points + np.column_stack([(dx * push).sum(axis=1), (dy * push).sum(axis=1)])
    return np.clip(points, (view.left + 6, view.top + 6), (view.right - 6, view.bottom - 6))
