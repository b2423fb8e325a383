"""Infers planes and neighbours, which element files do not give, from where satellites are."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from topologies.orbits.elements import Elements, propagate
from topologies.orbits.geometry import dot

# Orbits closer than the first angle are one plane, and a plane is never wider than the second.
_SAME_PLANE_RAD, _WIDEST_PLANE_RAD = np.radians(0.5), np.radians(10)


def _wrapped(angle_rad: np.ndarray) -> np.ndarray:
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def _between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.arccos(np.clip(dot(a, b), -1, 1))


class OrbitalShell:
    """The planes of satellites that share a height and an inclination; none if they form none.

    `planes` lists positions in `satellites`, from west to east, and each plane in flying order.
    `closed` says that the last plane lies next to the first, as in a Walker delta.
    """

    def __init__(self, satellites: list[Elements], epoch: str) -> None:
        self.satellites = satellites
        _, (km,), (km_per_s,) = propagate(tuple(satellites), epoch, np.zeros(1))
        normal = np.cross(km, km_per_s)
        self._normal = normal / np.linalg.norm(normal, axis=1, keepdims=True)
        self._node = np.arctan2(normal[:, 0], -normal[:, 1])
        self._phase = np.zeros(len(satellites))
        groups, self.closed = self._from_seam(self._groups())
        self.planes: list[list[int]] = []
        for group in groups:
            # One line of nodes for the whole plane: near the equator, each orbit's own is noise.
            first = group[0]
            line = np.array([np.cos(self._node[first]), np.sin(self._node[first]), 0])
            ahead = np.cross(self._normal[first], line)
            self._phase[group] = np.arctan2(km[group] @ ahead, km[group] @ line) % (2 * np.pi)
            self.planes.append(sorted(group.tolist(), key=self._phase.__getitem__))

    def _groups(self) -> list[np.ndarray]:
        """Split the orbits, in order of their nodes, at the gaps that are clearly the wide ones."""
        order = np.argsort(self._node)
        gaps = _between(self._normal[order], self._normal[np.roll(order, 1)])
        sizes = np.maximum(np.sort(np.r_[0, gaps]), _SAME_PLANE_RAD)
        # Any gap wider than a plane splits, however much wider the seam of a star is.
        jumps = np.where(sizes[:-1] <= _WIDEST_PLANE_RAD, sizes[1:] / sizes[:-1], 0)
        clear = jumps.max() >= 2
        starts = (gaps > sizes[jumps.argmax()]).nonzero()[0] if clear else np.zeros(1, int)
        groups = np.split(np.roll(order, -starts[0]), starts[1:] - starts[0])
        widest = max(_between(self._normal[g], self._normal[g[0]]).max() for g in groups)
        return groups if widest <= _WIDEST_PLANE_RAD else []

    def _from_seam(self, groups: list[np.ndarray]) -> tuple[list[np.ndarray], bool]:
        if len(groups) < 2:
            return groups, False
        nodes = self._node[[group[0] for group in groups]]
        gaps = (nodes - np.roll(nodes, 1)) % (2 * np.pi)
        second, widest = np.argsort(gaps)[-2:]
        if gaps[widest] < 1.5 * gaps[second]:
            return groups, True
        return groups[widest:] + groups[:widest], False

    def remove_spares(self, keep: Collection[Elements]) -> list[Elements]:
        """Take out of a plane that is fuller than most each satellite that crowds another."""
        sizes = Counter(map(len, self.planes)).most_common(1)
        if not sizes or sizes[0][1] <= len(self.planes) / 2:
            return []
        slots, spares = sizes[0][0], []
        for plane in self.planes:
            while len(plane) > slots:
                phase = self._phase[plane]
                gaps = (phase - np.roll(phase, 1)) % (2 * np.pi)
                if gaps.min() > 0.6 * 2 * np.pi / slots:
                    break
                # Satellites in their slots agree in this angle, so the spare is farther from it.
                usual = np.angle(np.exp(1j * slots * phase).sum())
                off_slot = np.abs(_wrapped(slots * phase - usual))
                spare = max(gaps.argmin() - 1, gaps.argmin(), key=off_slot.__getitem__)
                if self.satellites[plane[spare]] in keep:
                    break
                spares.append(self.satellites[plane.pop(spare)])
        return spares

    def _abreast(self, west: int, east: int) -> float:
        """The difference of phase at which two satellites pass their planes' crossing together."""
        apart, cos_tilt = _wrapped(self._node[east] - self._node[west]), self._normal[west, 2]
        return -2 * np.arctan(np.tan(apart / 2) * cos_tilt)

    def across(self) -> list[tuple[int, int]]:
        """The pairs in adjacent planes that are each other's nearest, on average over an orbit."""
        pairs = []
        for west, east in pairwise(self.planes + self.planes[:1] if self.closed else self.planes):
            # Planes are often shifted by half a slot. The one ahead then wins, as in Walker's grid.
            lead = 0.1 * 2 * np.pi / len(east) + self._abreast(west[0], east[0])
            apart = np.abs(_wrapped(self._phase[east] - self._phase[west][:, None] - lead))
            nearest = enumerate(apart.argmin(axis=1))
            pairs += [(west[i], east[j]) for i, j in nearest if apart[:, j].argmin() == i]
        return pairs
