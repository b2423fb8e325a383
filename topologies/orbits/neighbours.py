"""The order of a shell's satellites in their planes, its spares, and the pairs across planes."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

import numpy as np

from topologies.orbits import gaps
from topologies.orbits.shells import Orbits, Shell

# A satellite that is left to swing gains almost 1° a year. Up to here, it counts as held.
_HELD_DEG = 3.0


class Grid:
    """`planes` lists positions in `orbits`, from west to east, and each plane in flying order.

    `closed` says that the last plane lies next to the first, as in a Walker delta.
    """

    def __init__(self, orbits: Orbits, shell: Shell) -> None:
        self._orbits = orbits
        self._phase_deg = np.zeros(len(orbits.km))
        planes, self.closed = self._from_seam(shell.planes)
        self._nodes_deg = orbits.nodes_of(planes)
        self.planes: list[list[int]] = []
        for plane in planes:
            # One line of nodes for the whole plane: near the equator, each orbit's own is noise.
            normal = orbits.normal[plane].mean(axis=0)
            node = np.arctan2(normal[0], -normal[1])
            line = np.array([np.cos(node), np.sin(node), 0])
            ahead, km = np.cross(normal / np.linalg.norm(normal), line), orbits.km[plane]
            self._phase_deg[plane] = np.degrees(np.arctan2(km @ ahead, km @ line)) % 360
            self.planes.append(sorted(plane.tolist(), key=self._phase_deg.__getitem__))

    def _from_seam(self, planes: list[np.ndarray]) -> tuple[list[np.ndarray], bool]:
        if len(planes) < 2:
            return planes, False
        nodes = self._orbits.nodes_of(planes)
        planes = [planes[i] for i in np.argsort(nodes)]
        apart = gaps.gaps_before(np.sort(nodes))
        second, widest = np.argsort(apart)[-2:]
        # A few planes that are missing from a delta leave a hole, which links can cross.
        if apart[widest] < max(1.5 * apart[second], 80):
            return planes, True
        return planes[widest:] + planes[:widest], False

    def remove_tilted(self) -> list[int]:
        """Take out of a ring round the equator each satellite that has been left to swing."""
        if len(self.planes) != 1 or not self._orbits.equatorial[ring := self.planes[0]].all():
            return []
        tilts = self._orbits.inclination_deg[ring]
        limit = tilts[gaps.crowd(tilts, _HELD_DEG, np.inf)].max()
        self.planes[0] = [s for s, tilt in zip(ring, tilts, strict=True) if tilt <= limit]
        return [s for s, tilt in zip(ring, tilts, strict=True) if tilt > limit]

    def remove_spares(self) -> list[int]:
        """Take out of a plane that is fuller than most each satellite that crowds another."""
        sizes = Counter(map(len, self.planes)).most_common(1)
        if not sizes or sizes[0][1] <= len(self.planes) / 2:
            return []
        slots, spares = sizes[0][0], []
        too_close = 0.6 * 360 / slots
        closest = [self._apart(plane).min() for plane in self.planes if len(plane) == slots]
        # GPS spaces its working satellites unevenly, so there a close pair shows no spare.
        if slots < 2 or np.quantile(closest, 0.25) <= too_close:
            return []
        for plane in self.planes:
            while len(plane) > slots and (apart := self._apart(plane)).min() <= too_close:
                # Satellites in their slots agree in this angle, so the spare is farther from it.
                angle = slots * self._phase_deg[plane]
                off_slot = np.abs(gaps.wrapped(angle - gaps.mean_angle(angle)))
                spare = max(apart.argmin() - 1, apart.argmin(), key=off_slot.__getitem__)
                spares.append(plane.pop(spare))
        return spares

    def _apart(self, plane: list[int]) -> np.ndarray:
        return gaps.gaps_before(self._phase_deg[plane])

    def _adjacent(self) -> list[tuple[int, int]]:
        order = list(range(len(self.planes)))
        return list(pairwise(order + order[:1] if self.closed else order))

    def _abreast_deg(self, west: int, east: int) -> float:
        """The difference of phase at which two satellites pass their planes' crossing together."""
        apart = np.radians(gaps.wrapped(self._nodes_deg[east] - self._nodes_deg[west]))
        cos_tilt = self._orbits.normal[self.planes[west], 2].mean()
        return np.degrees(-2 * np.arctan(np.tan(apart / 2) * cos_tilt))

    def across(self) -> list[tuple[int, int]]:
        """The pairs in adjacent planes that are each other's nearest, on average over an orbit."""
        pairs, phase = [], self._phase_deg
        for w, e in self._adjacent():
            west, east = self.planes[w], self.planes[e]
            # Planes are often shifted by half a slot. The one ahead then wins, as in Walker's grid.
            lead = 0.1 * 360 / len(east) + self._abreast_deg(w, e)
            apart = np.abs(gaps.wrapped(phase[east] - phase[west][:, None] - lead))
            nearest = enumerate(apart.argmin(axis=1))
            pairs += [(west[i], east[j]) for i, j in nearest if apart[:, j].argmin() == i]
        return pairs
