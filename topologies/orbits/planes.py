"""Tells the planes of a shell apart by their nodes: where each orbit crosses the equator."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from topologies.orbits.gaps import gaps_before, mean_angle, runs, wrapped

# The gaps that may part two planes. One plane of GPS is 18° wide, with a gap of 8° inside it.
_GAPS_TRIED_DEG = np.geomspace(0.1, 15, 24)
_WIDEST_PLANE_DEG = 30
# Planes that are farther apart than this are no more distinct for it.
_FAR_APART_DEG = 45
# The least `_sharpness` of real planes. Many nodes drawn at random reach about 0.6.
_SHARP = 0.7


def usual_size(planes: Sequence[np.ndarray]) -> float:
    """How many satellites share a plane with the median satellite."""
    sizes = [len(plane) for plane in planes]
    return float(np.median(np.repeat(sizes, sizes)))


def usual_spacing_deg(nodes_deg: np.ndarray) -> float:
    """The usual angle from one plane to the next. The widest may be a seam, and does not count."""
    gaps = np.sort(gaps_before(np.sort(nodes_deg % 360)))[:-1]
    return float(gaps[(len(gaps) - 1) // 2]) if gaps.size else _FAR_APART_DEG


def crowded_planes(nodes_deg: np.ndarray) -> list[np.ndarray]:
    """Positions in `nodes_deg`, by plane; none if the nodes do not gather. Strays are in none."""
    gaps = np.sort(gaps_before(np.sort(nodes_deg % 360)))
    _, distinct = np.unique(np.searchsorted(gaps, _GAPS_TRIED_DEG, "right"), return_index=True)
    tried = [_cores(nodes_deg, gap) for gap in _GAPS_TRIED_DEG[distinct]]
    scores = [_sharpness(nodes_deg, cores) for cores in tried]
    return _completed(nodes_deg, tried[np.argmax(scores)]) if max(scores) >= _SHARP else []


def sparse_planes(nodes_deg: np.ndarray) -> list[np.ndarray]:
    """The planes where many hold one satellite. Then every gap must be clearly narrow or wide."""
    gaps = np.maximum(np.sort(np.r_[0, gaps_before(np.sort(nodes_deg % 360))]), 0.5)
    jumps = np.where(gaps[:-1] <= _GAPS_TRIED_DEG[-1], gaps[1:] / gaps[:-1], 0)
    tried = (runs(nodes_deg, gaps[i]) for i in np.argsort(-jumps) if jumps[i] >= 3)
    return next((planes for planes in tried if _narrow(nodes_deg, planes)), [])


def _narrow(nodes_deg: np.ndarray, planes: list[np.ndarray]) -> bool:
    return all(np.ptp(wrapped(nodes_deg[p] - nodes_deg[p[0]])) <= _WIDEST_PLANE_DEG for p in planes)


def _centres(nodes_deg: np.ndarray, planes: list[np.ndarray]) -> np.ndarray:
    return np.array([mean_angle(nodes_deg[plane]) for plane in planes])


def _off_centre(nodes_deg: np.ndarray, cores: list[np.ndarray], centres: np.ndarray) -> np.ndarray:
    own = np.repeat(centres, [len(core) for core in cores])
    return np.abs(wrapped(nodes_deg[np.concatenate(cores)] - own))


def _cores(nodes_deg: np.ndarray, gap_deg: float) -> list[np.ndarray]:
    """The runs of nodes between gaps, less those that are too small to be taken for planes."""
    found = runs(nodes_deg, gap_deg)
    least = max(2, usual_size(found) / 4)
    return [run for run in found if len(run) >= least] if _narrow(nodes_deg, found) else []


def _sharpness(nodes_deg: np.ndarray, cores: list[np.ndarray]) -> float:
    """The mean of a score: 1 at the centre of a plane, 0 halfway to the next one or in none."""
    if not cores:
        return 0.0
    centres, sizes = _centres(nodes_deg, cores), [len(core) for core in cores]
    before = (centres - np.roll(centres, 1)) % 360 if len(cores) > 1 else np.array([360])
    room = np.minimum(before, np.roll(before, -1)).clip(max=_FAR_APART_DEG) / 2
    off = _off_centre(nodes_deg, cores, centres)
    return float((1 - off / np.repeat(room, sizes)).clip(min=0).sum() / len(nodes_deg))


def _completed(nodes_deg: np.ndarray, cores: list[np.ndarray]) -> list[np.ndarray]:
    """The cores with the nodes that lie near them, and the thin planes that fill holes."""
    centres = _centres(nodes_deg, cores)
    spacing = usual_spacing_deg(centres)
    near = min(spacing / 4, _WIDEST_PLANE_DEG / 2)
    # Where planes are wide, one may have come in two parts.
    scatter = _off_centre(nodes_deg, cores, centres).mean()
    centres = _centres(centres, runs(centres, min(near, max(10 * scatter, 0.3))))
    off = np.abs(wrapped(nodes_deg[:, None] - centres))
    plane = np.where(off.min(axis=1) <= near, off.argmin(axis=1), -1)
    for core in cores:
        plane[core] = off[core].argmin(axis=1)
    planes = [(plane == number).nonzero()[0] for number in np.unique(plane[plane >= 0])]
    rest = (plane < 0).nonzero()[0]
    if not rest.size:
        return planes
    least = usual_size(planes) / 4
    for run in sorted((rest[run] for run in runs(nodes_deg[rest], near)), key=len, reverse=True):
        centre = mean_angle(nodes_deg[run])
        sides = ((centre - centres) % 360).min(), ((centres - centre) % 360).min()
        # One satellite in the seam of a star is a stray, and not one more plane.
        in_hole = len(centres) > 2 and sum(sides) < 180
        if min(sides) >= 0.75 * min(spacing, _FAR_APART_DEG) and (in_hole or len(run) >= least):
            planes.append(run)
            centres = np.r_[centres, centre]
    return planes
