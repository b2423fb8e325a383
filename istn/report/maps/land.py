"""Natural Earth's 1:50m land (public domain), cut to a map. See scripts/make_coastlines.py."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from importlib import resources

import numpy as np

from istn.report.drawing.shapes import Point
from istn.report.maps.projection import View

_FINEST_PX = 1.8


@functools.cache
def _outlines() -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Rings of longitude and latitude, with the least and the greatest corner of each."""
    with (resources.files(__package__) / "land.npz").open("rb") as file, np.load(file) as stored:
        points = np.cumsum(stored["steps"].T, axis=0) / stored["steps_per_degree"]
        starts = np.cumsum(stored["lengths"]) - stored["lengths"]
    corners = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    return np.split(points, starts[1:]), *corners


def land_rings(view: View) -> Iterator[list[Point]]:
    """The outlines within the view, in pixels, with no more detail than can be seen."""
    rings, least, greatest = _outlines()
    frame = np.array([[view.left, view.top], [view.right, view.bottom]])
    for turn in (-720, -360, 0, 360, 720):
        shift = np.array([turn, 0])
        one, other = view.pixels(least + shift), view.pixels(greatest + shift)
        low, high = np.minimum(one, other), np.maximum(one, other)
        seen = (high > frame[0]).all(axis=1) & (low < frame[1]).all(axis=1)
        for number in np.flatnonzero(seen & ((high - low).max(axis=1) > _FINEST_PX)):
            ring = _thinned(view.pixels(rings[number] + shift))
            for axis in (0, 1):
                ring = _cut(ring, ring[:, axis] - frame[0, axis])
                ring = _cut(ring, frame[1, axis] - ring[:, axis])
            if len(ring) > 2:
                yield [(x, y) for x, y in ring.tolist()]


def _thinned(ring: np.ndarray) -> np.ndarray:
    travelled = np.cumsum(np.hypot(*np.diff(ring, axis=0, prepend=ring[:1]).T))
    return ring[np.diff(travelled // _FINEST_PX, prepend=-1) > 0]


def _cut(ring: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Sutherland and Hodgman's step: keep the part whose `depth` inside one edge is positive."""
    inside = depth >= 0
    if inside.all():
        return ring
    crosses = inside != np.roll(inside, -1)
    share = depth / np.where(crosses, depth - np.roll(depth, -1), 1)
    crossings = ring + share[:, None] * (np.roll(ring, -1, axis=0) - ring)
    return np.stack([ring, crossings], axis=1)[np.stack([inside, crosses], axis=1)]
