"""Infers shells, which element files do not give, from the gaps between orbits.

First the satellites are parted into *layers*, at the gaps in height and in inclination. Then each
layer is parted into planes. Most layers are a shell. But OneWeb flies each plane at a height of its
own, so layers that each hold only a part of the sky are joined.

The numbers here are bounds: the finest gap that means anything, and the widest that a shell spans.
Between them the data decide.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from topologies.orbits import gaps
from topologies.orbits.elements import Elements, propagate
from topologies.orbits.geometry import EQUATOR_KM
from topologies.orbits.planes import crowded_planes, sparse_planes, usual_size, usual_spacing_deg

# Differences of height, as shares of the orbit's radius. In a low orbit, 0.001 is 7 km.
_FINEST_GAP = 0.0002
_SAME_HEIGHT = 0.0004
_SMALL_STEP = 0.0015
_THICKEST_PLANE = 0.003
_NEAR_A_PLANE = 0.005
_THICKEST_SHELL = 0.01

_SAME_TILT_DEG, _WIDEST_TILT_DEG = 0.5, 5.0
# A geostationary satellite that is no longer held on the equator swings up to 15° from it.
_EQUATORIAL_DEG, _GEOSTATIONARY_DEG, _GEOSTATIONARY_KM = 2.0, 16.0, 42_164


@dataclass(frozen=True)
class Shell:
    """Positions in a list of satellites. `planes` is empty if the members form none."""

    members: np.ndarray
    planes: list[np.ndarray]


class Orbits:
    """The orbits of satellites at one moment, as arrays."""

    def __init__(self, satellites: Sequence[Elements], epoch: str) -> None:
        _, (self.km,), (km_per_s,) = propagate(tuple(satellites), epoch, np.zeros(1))
        normal = np.cross(self.km, km_per_s)
        self.normal = normal / np.linalg.norm(normal, axis=1, keepdims=True)
        # A node moves by degrees in a day, so those in the file cannot be compared as they stand.
        self.node_deg = np.degrees(np.arctan2(normal[:, 0], -normal[:, 1]))
        self.radius_km = EQUATOR_KM + np.array([s.altitude_km for s in satellites])
        self.inclination_deg = np.array([s.inclination_deg for s in satellites])
        # Differences of this are shares of the radius.
        self.height = np.log(self.radius_km)
        high = np.abs(self.radius_km / _GEOSTATIONARY_KM - 1) <= _THICKEST_SHELL
        limit = np.where(high, _GEOSTATIONARY_DEG, _EQUATORIAL_DEG)
        # Near the equator a node is noise, and all the orbits at one height are one ring.
        self.equatorial = self.inclination_deg <= limit
        self.tilt_deg = np.where(self.equatorial, 0, self.inclination_deg)

    def finest_tilt_deg(self, group: np.ndarray) -> float:
        """The difference of inclination that parts two planes by a degree or two in a year.

        The Earth's bulge does that, and its effect falls with the radius to the power of 3.5.
        """
        return min(0.04 * (self.radius_km[group].max() / 7000) ** 3.5, _WIDEST_TILT_DEG)

    def same_tilt_deg(self, group: np.ndarray) -> float:
        return max(self.finest_tilt_deg(group), _SAME_TILT_DEG)

    def nodes_of(self, planes: Sequence[np.ndarray]) -> np.ndarray:
        return np.array([gaps.mean_angle(self.node_deg[plane]) for plane in planes])

    def heights_of(self, planes: Sequence[np.ndarray]) -> np.ndarray:
        return np.array([np.median(self.height[plane]) for plane in planes])


def find_shells(orbits: Orbits) -> list[Shell]:
    """The largest shell comes first. Satellites that are rising, falling or adrift are in none."""
    layers = [
        _parted(orbits, layer)
        for group in _between_gaps(orbits, np.arange(len(orbits.height)))
        for layer in _crowds(orbits, group)
    ]
    shells = _joined(orbits, [layer.planes for layer in layers if layer.planes])
    shells += [layer for layer in layers if not layer.planes]
    free = np.ones(len(orbits.height), dtype=bool)
    shell_size = np.zeros(len(free))
    for shell in shells:
        shell_size[shell.members] = len(shell.members)
    found = []
    for shell in sorted(shells, key=lambda shell: -len(shell.members)):
        # A larger shell may have taken some of its satellites.
        if free[shell.members].mean() > 0.5:
            strays = free & (shell_size < len(shell.members) / 4)
            found.append(_with_strays(orbits, shell, free, strays.nonzero()[0]))
            free[found[-1].members] = False
    found.sort(key=lambda shell: -len(shell.members))
    # Beside a large shell, neither a few parked spares nor strays with no planes are another.
    quarter = max(len(found[0].members) / 4, 2)
    return found[:1] + [
        shell
        for shell in found[1:]
        if len(shell.members) >= (min(quarter, 12) if shell.planes else quarter)
    ]


def widened(orbits: Orbits, shells: list[Shell]) -> list[Shell]:
    """The shells with each satellite that is in none, but flies near one of their planes."""
    free = np.ones(len(orbits.height), dtype=bool)
    free[np.concatenate([shell.members for shell in shells])] = False
    wider = []
    for shell in shells:
        tilt_deg = 3 * orbits.same_tilt_deg(shell.members)
        wider.append(_adopting(orbits, shell, free.nonzero()[0], _NEAR_A_PLANE, tilt_deg))
        free[wider[-1].members] = False
    return wider


def _between_gaps(orbits: Orbits, everything: np.ndarray) -> Iterator[np.ndarray]:
    groups = [everything]
    while groups:
        group = groups.pop()
        for values, finest in (
            (orbits.tilt_deg[group], orbits.finest_tilt_deg(group)),
            (orbits.height[group], _FINEST_GAP),
        ):
            if (cut := gaps.emptiest_gap(values, finest)) is not None:
                groups += [group[values < cut], group[values >= cut]]
                break
        else:
            yield group


def _crowds(orbits: Orbits, group: np.ndarray) -> Iterator[np.ndarray]:
    """The layers of a group that no gap parts: its crowd, then the crowd of the rest, and so on."""
    while group.size:
        layer = group[gaps.crowd(orbits.height[group], _SAME_HEIGHT, _THICKEST_SHELL)]
        same = orbits.same_tilt_deg(layer)
        layer = layer[gaps.crowd(orbits.tilt_deg[layer], same, _WIDEST_TILT_DEG)]
        yield layer
        group = np.setdiff1d(group, layer)


def _shell(planes: list[np.ndarray]) -> Shell:
    return Shell(np.concatenate(planes), planes)


def _parted(orbits: Orbits, layer: np.ndarray) -> Shell:
    """A layer's planes, without the satellites that are above, below or between them."""
    planes = [] if orbits.equatorial[layer].all() else crowded_planes(orbits.node_deg[layer])
    if planes:
        planes = [layer[plane] for plane in planes]
        off = [np.abs(orbits.height[p] - _middle(orbits.height[p])) for p in planes]
        reach = _reach(np.concatenate(off))
        return _shell([plane[each <= reach] for plane, each in zip(planes, off, strict=True)])
    layer = layer[gaps.crowd(orbits.height[layer], _SAME_HEIGHT, _THICKEST_PLANE)]
    if orbits.equatorial[layer].all():
        return _shell([layer])
    return Shell(layer, [layer[plane] for plane in sparse_planes(orbits.node_deg[layer])])


def _middle(values: np.ndarray) -> float:
    """A median that is one of the values."""
    return float(np.sort(values)[len(values) // 2])


def _reach(deviations: np.ndarray) -> float:
    """How far a satellite may be above or below its plane, given how far the others are."""
    return float(np.clip(10 * np.median(deviations), _SAME_HEIGHT, _THICKEST_PLANE))


def _whole(orbits: Orbits, planes: list[np.ndarray]) -> bool:
    """Whether planes at one height are too many, or too evenly spread, to be a part of a shell."""
    if len(planes) < 3:
        return False
    heights = orbits.heights_of(planes)
    if np.median(np.abs(heights - np.median(heights))) > _SAME_HEIGHT / 2:
        return False
    apart = np.sort(gaps.gaps_before(np.sort(orbits.nodes_of(planes))))
    even = apart[-1] < 1.2 * apart[0] or (apart[-2] < 1.2 * apart[0] and apart[-1] < 185 + apart[0])
    return len(planes) > 6 or bool(even and len(planes) * apart[0] > 170)


def _joined(orbits: Orbits, layers: list[list[np.ndarray]]) -> list[Shell]:
    """Shells from layers: each takes the planes that fit it, from the layers that are not whole."""
    layers = sorted(layers, key=lambda planes: -sum(map(len, planes)))
    whole = [_whole(orbits, planes) for planes in layers]
    loose = [plane for planes, w in zip(layers, whole, strict=True) if not w for plane in planes]
    first = np.array([plane[0] for plane in loose], dtype=int)
    sizes = np.array([len(plane) for plane in loose])
    taken = np.zeros(len(orbits.height), dtype=bool)
    shells = []
    for layer in layers:
        if not (own := [plane for plane in layer if not taken[plane[0]]]):
            continue
        members, size = np.concatenate(own), usual_size(own)
        taken[members] = True
        height, tilt = np.median(orbits.height[members]), np.median(orbits.tilt_deg[members])
        like = ~taken[first] & (sizes > max(1, size / 3)) & (sizes < 3 * size)
        like &= np.abs(orbits.height[first] - height) <= 2 * _THICKEST_SHELL
        like &= np.abs(orbits.tilt_deg[first] - tilt) <= orbits.same_tilt_deg(members)
        if like.any() and tilt > 0:
            own = _fitting(orbits, own, [loose[i] for i in like.nonzero()[0]])
        shells.append(_shell(own))
        taken[shells[-1].members] = True
    return shells


def _fitting(orbits: Orbits, own: list[np.ndarray], offered: list[np.ndarray]) -> list[np.ndarray]:
    """Of all these planes, those that go on in even steps of height, and do not crowd another."""
    planes = own + offered
    heights = orbits.heights_of(planes)
    steps = np.diff(np.sort(heights))
    widest = np.clip(4 * _middle(steps), _SMALL_STEP, _THICKEST_PLANE)
    stair = np.searchsorted(np.sort(heights)[1:][steps > widest], heights, "right")
    planes = [p for p, each in zip(planes, stair, strict=True) if each in stair[: len(own)]]
    nodes = orbits.nodes_of(planes)
    room = max(0.6 * min(usual_spacing_deg(nodes), 30), 1)
    kept: list[int] = []
    for i in sorted(range(len(planes)), key=lambda i: -len(planes[i])):
        near = [k for k in kept if abs(gaps.wrapped(nodes[k] - nodes[i])) < room]
        if not near or max(i, *near) < len(own):
            kept.append(i)
    return [planes[i] for i in kept]


def _with_strays(orbits: Orbits, shell: Shell, free: np.ndarray, strays: np.ndarray) -> Shell:
    """A shell's `free` satellites, and the `strays` in its planes that fell across a gap."""
    members = shell.members[free[shell.members]]
    planes = [plane[free[plane]] for plane in shell.planes if free[plane].any()]
    if not planes:
        return Shell(members, planes)
    own = np.repeat(orbits.heights_of(planes), [len(plane) for plane in planes])
    reach = _reach(np.abs(orbits.height[np.concatenate(planes)] - own))
    return _adopting(orbits, _shell(planes), strays, reach, 2 * orbits.finest_tilt_deg(members))


def _adopting(
    orbits: Orbits, shell: Shell, others: np.ndarray, reach: float, tilt_deg: float
) -> Shell:
    """A shell with those `others` that are this near to one of its planes in height and tilt."""
    if not shell.planes:
        return shell
    nodes, heights = orbits.nodes_of(shell.planes), orbits.heights_of(shell.planes)
    tilt = np.median(orbits.tilt_deg[shell.members])
    others = others[np.abs(orbits.tilt_deg[others] - tilt) <= tilt_deg]
    off = np.abs(gaps.wrapped(orbits.node_deg[others, None] - nodes))
    nearest = off.argmin(axis=1)
    fits = np.abs(orbits.height[others] - heights[nearest]) <= reach
    if not orbits.equatorial[shell.members].all():
        fits &= off.min(axis=1) <= min(usual_spacing_deg(nodes), 30) / 4
    return _shell([np.r_[p, others[fits & (nearest == i)]] for i, p in enumerate(shell.planes)])
