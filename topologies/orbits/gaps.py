"""Finds groups among numbers by the gaps between them, though strays lie in those gaps."""

from __future__ import annotations

import numpy as np

# A gap counts if it is this many standard deviations emptier than the groups on its two sides.
_SIGNIFICANT = 3.0
# Half of a normal sample lies within 1.35 standard deviations, so this reaches 4.7 of them.
_REACH_IN_HALVES = 3.5


def emptiest_gap(values: np.ndarray, narrowest: float) -> float | None:
    """A value between two crowds, in a gap at least `narrowest` wide; None for one crowd.

    A stretch is a gap if it holds far fewer values than some stretch as wide on each side of it.
    """
    x = np.sort(values)
    ranks, best, cut = np.arange(len(x)), 0.0, None
    width = narrowest
    while width <= x[-1] - x[0]:
        beyond = np.searchsorted(x, x + width)
        inside = beyond - ranks - 1
        below = np.maximum.accumulate(ranks + 1 - np.searchsorted(x, x - width))
        above = np.r_[np.maximum.accumulate(inside[::-1] + 1)[::-1], 0][beyond]
        crowd = np.minimum(below, above)
        deviations = (crowd - inside) / np.sqrt(np.maximum(crowd + inside, 1))
        deviations[(crowd < 3 * inside) | (deviations < _SIGNIFICANT)] = 0
        if deviations.max() > best:
            first, best = deviations.argmax(), deviations.max()
            widest = first + np.diff(x[first : beyond[first] + 1]).argmax()
            cut = float(x[widest : widest + 2].mean())
        width *= 2
    return cut


def crowd(values: np.ndarray, least_reach: float, most_reach: float) -> np.ndarray:
    """Which values lie with the densest half of them, judged by how closely that half agrees."""
    x, half = np.sort(values), (len(values) + 1) // 2
    spans = x[half - 1 :] - x[: len(x) - half + 1]
    first = spans.argmin()
    reach = np.clip(_REACH_IN_HALVES * spans[first], least_reach, most_reach)
    return np.abs(values - x[first + half // 2]) <= reach


def wrapped(angle_deg: np.ndarray | float) -> np.ndarray:
    """The same angle, from −180° to 180°."""
    return (np.asarray(angle_deg) + 180) % 360 - 180


def mean_angle(angles_deg: np.ndarray) -> float:
    return float(np.angle(np.exp(1j * np.radians(angles_deg)).sum(), deg=True))


def gaps_before(rising_deg: np.ndarray) -> np.ndarray:
    """The gap before each of some angles, which are in order round a circle."""
    return np.diff(rising_deg, prepend=rising_deg[-1] - 360)


def runs(angles_deg: np.ndarray, widest_gap_deg: float) -> list[np.ndarray]:
    """Positions in `angles_deg`, in order round the circle, parted at each gap that is wider."""
    order = np.argsort(angles_deg % 360, kind="stable")
    starts = (gaps_before(angles_deg[order] % 360) > widest_gap_deg).nonzero()[0]
    if not starts.size:
        return [order]
    return np.split(np.roll(order, -starts[0]), starts[1:] - starts[0])
