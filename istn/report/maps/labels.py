"""Puts names on a map so that none covers a site or another name."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from istn.report.drawing.shapes import INK, MUTED, Line, Point, Shape, Text, shortened, text_width
from istn.report.maps.projection import View

_LONGEST_PX, _BESIDE_PX = 150, 1.5
# In order of preference: right, left, above, below, and then the directions between.
_DIRECTIONS = np.array(
    [
        (math.cos(angle), math.sin(angle))
        for angle in np.radians([0, 180, 270, 90, 325, 35, 215, 145, 300, 60, 240, 120])
    ]
)
_SIDES = np.sign(_DIRECTIONS.round(6))
_ANCHORS = {1: "start", 0: "middle", -1: "end"}


def _touching(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each of `boxes` (left, top, right, bottom), how many of `others` it overlaps."""
    left, top, right, bottom = boxes.T[:, :, None]
    across = (left < others[:, 2]) & (right > others[:, 0])
    return (across & (top < others[:, 3]) & (bottom > others[:, 1])).sum(axis=1)


class Labeller:
    """Greedy: ask for the names that matter most first."""

    def __init__(
        self, view: View, points: np.ndarray, radii: np.ndarray, lines: Iterable[Sequence[Point]]
    ) -> None:
        self._view, self._points, self._radii = view, points, radii
        self._marks = np.hstack([points - radii[:, None], points + radii[:, None]])
        self._names = np.empty((0, 4))
        dots = [np.linspace(a, b, 2 + int(math.dist(a, b) / 5)) for a, b in lines]
        self._dots = np.tile(np.concatenate([np.empty((0, 2)), *dots]), 2)

    def claim(self, left: float, top: float, right: float, bottom: float) -> bool:
        """Keep a box free of names, unless it is taken or a site nearby may need the room."""
        wanted = np.array([[left, top, right, bottom]])
        around = wanted + np.array([-24, -10, 24, 10])
        if top < self._view.top or _touching(wanted, self._names) or _touching(around, self._marks):
            return False
        self._names = np.vstack([self._names, wanted])
        return True

    def place(self, site: int, name: str, *, size: float, major: bool) -> list[Shape]:
        """The name beside its site, or nothing if there is no room.

        A `major` name may stand further off, with a line to its site, and at last cover marks.
        """
        name = shortened(name, _LONGEST_PX, size, major)
        half = np.array([text_width(name, size, major) / 2 + 1, 0.62 * size])
        point, radius, view = self._points[site], self._radii[site], self._view
        others = np.delete(self._marks, site, axis=0)
        attempts = [(_BESIDE_PX, 0)]
        if major:
            attempts += [(gap, covers) for covers in (0, 99) for gap in (12, 24, 38, 54)]
        for gap, may_cover in attempts:
            ends = point + _DIRECTIONS * (radius + gap)
            centres = ends + np.column_stack([_SIDES[:, 0], _DIRECTIONS[:, 1]]) * half
            boxes = np.hstack([centres - half, centres + half])
            covered = _touching(boxes, others)
            free = (covered <= may_cover) & (_touching(boxes, self._names) == 0)
            free &= (boxes[:, :2] > (view.left + 2, view.top + 2)).all(axis=1)
            free &= (boxes[:, 2:] < (view.right - 2, view.bottom - 2)).all(axis=1)
            leaders = np.linspace(point + _DIRECTIONS * radius, ends, 8, axis=1)
            if gap > _BESIDE_PX and not may_cover:
                steps = np.tile(leaders.reshape(-1, 2), 2)
                hits = _touching(steps, np.vstack([self._names, others]))
                free &= hits.reshape(len(boxes), -1).sum(axis=1) == 0
            if not free.any():
                continue
            # A name that lies against another site's mark would be read as that site's.
            crowding = _touching(boxes + np.array([-5, -3, 5, 3]), others)
            cost = 20 * covered + 3 * crowding + _touching(boxes, self._dots)
            best = int(np.argmin(np.where(free, cost + 0.2 * np.arange(len(boxes)), np.inf)))
            self._names = np.vstack([self._names, boxes[best] + np.array([-2, 0, 2, 0])])
            anchor, colour = _ANCHORS[_SIDES[best, 0]], INK if major else MUTED
            text = Text(ends[best, 0], centres[best, 1], name, anchor, size, colour, major, True)
            if gap == _BESIDE_PX:
                return [text]
            leader = leaders[best]
            self._names = np.vstack([self._names, np.hstack([leader - 1, leader + 1])])
            return [Line([tuple(leader[0]), tuple(leader[-1])], INK, 0.8), text]
        return []
