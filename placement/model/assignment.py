"""The best assignment of switches that compete for controllers: in queues, or for a capacity.

Under load, a switch pays its round trip, and its controller's wait, which grows with all that the
controller serves. So the nearest controller is not always the best. Where every switch asks equally
often, this is a matching of switches to places in the queues, and is solved exactly. Uneven demands
make it a packing problem: a local search finds a good answer, and a bounded search then improves it
or proves it.
"""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

# Beyond this utilisation the wait goes on along its tangent. It is then minutes long, but finite,
# so a search can still tell a bad overload from a worse one.
FULL = 0.9999
WIDE = 4000
"""Partial assignments that a thorough search keeps."""
_MOST_NUMBERS = 4_000_000  # On a large network, fewer: about a third of a second's work.
_TRADERS = 48
_ROUNDING = 1e-12


class Balanced(NamedTuple):
    """`rows[u]` is switch u's controller. No assignment's mean is below `floor_ms`."""

    rows: np.ndarray
    mean_ms: float
    floor_ms: float


class Queues:
    """Controllers of one rate, and switches with their shares of the load."""

    def __init__(
        self, shares: np.ndarray, load_per_s: float, rate_per_s: float, capacity: int | None
    ) -> None:
        self.shares, self._n = shares, len(shares)
        self.load_per_s, self.rate_per_s = load_per_s, rate_per_s
        self._service_ms, self._pressure = 1000 / rate_per_s, load_per_s / rate_per_s
        self._capacity = capacity or self._n
        self.is_even = bool(np.ptp(shares) < _ROUNDING)
        self._heaviest_first = np.argsort(-shares, kind="stable")
        self._packings: dict[int, np.ndarray] = {}

    def _cost_ms(self, share: np.ndarray) -> np.ndarray:
        """What a controller with this share of the requests adds to their mean: M/D/1."""
        held = np.minimum(share, FULL / self._pressure)
        cost = held * self._service_ms * (0.5 + 0.5 / (1 - held * self._pressure))
        return cost + (share - held) * self._slope_ms(held)

    def _slope_ms(self, share: np.ndarray) -> np.ndarray:
        idle = 1 - np.minimum(share * self._pressure, FULL)
        return self._service_ms * (0.5 + 0.5 / idle**2)

    def least_wait_ms(self, m: int) -> float:
        """The mean time in the controllers, were the load spread as evenly as it might be."""
        spread = np.bincount(self.packing(m)) / self._n if self.is_even else np.full(m, 1 / m)
        return float(self._cost_ms(spread).sum())

    def packing(self, m: int) -> np.ndarray:
        """The most even assignment that was found, with no regard to distance."""
        if m not in self._packings:
            rows = np.arange(self._n) % m
            if not self.is_even:
                free = np.zeros((m, self._n))
                rows[self._heaviest_first] = rows.copy()
                rows = self._climbed(free, rows)
                if self.busiest(rows) >= FULL:
                    rows = self._searched(free, rows, WIDE, math.inf).rows
            self._packings[m] = rows
        return self._packings[m]

    def busiest(self, rows: np.ndarray) -> float:
        """The highest utilisation."""
        return float(np.bincount(rows, self.shares).max() * self._pressure)

    def assign(self, rtt_ms: np.ndarray, width: int = WIDE, beat_ms: float = math.inf) -> Balanced:
        """For `rtt_ms[controller, switch]`. Means above `beat_ms` are not worth a proof."""
        # The trifle sends a switch to its nearest controller where that costs nothing.
        cost = rtt_ms * self.shares + 1e-10 * (rtt_ms > rtt_ms.min(axis=0))
        if self.is_even:
            rows = self._matched(cost)
            return Balanced(rows, mean_ms := self._mean_ms(cost, rows), mean_ms)
        rows = cost.argmin(axis=0)
        if np.bincount(rows).max() > self._capacity:
            rows = self._matched(cost)
        rows = self._climbed(cost, rows)
        if self.busiest(rows) >= FULL:
            packed = self._climbed(cost, self._placed(cost, self.packing(len(cost))))
            rows = min(rows, packed, key=lambda each: self._mean_ms(cost, each))
        if not width:
            return Balanced(rows, self._mean_ms(cost, rows), 0.0)
        return self._searched(cost, rows, width, beat_ms)

    def _mean_ms(self, cost: np.ndarray, rows: np.ndarray) -> float:
        waits = self._cost_ms(np.bincount(rows, self.shares))
        return float(cost[rows, np.arange(self._n)].sum() + waits.sum())

    def _matched(self, cost: np.ndarray) -> np.ndarray:
        """Each further place at a controller costs more, so the cheap ones fill first."""
        # No controller gains by taking more than the fullest has when all go to their nearest.
        places = min(self._capacity, np.bincount(cost.argmin(axis=0)).max())
        even = math.ceil(self._n / len(cost))
        places = max(even, min(places, int(self._n * FULL / self._pressure)))
        steps = np.diff(self._cost_ms(np.arange(places + 1) / self._n))
        return linear_sum_assignment((cost.T[:, :, None] + steps).reshape(self._n, -1))[1] // places

    @staticmethod
    def _placed(cost: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Each group of switches at the controller that suits it."""
        return linear_sum_assignment(np.eye(len(cost))[groups].T @ cost.T)[1][groups]

    def _climbed(self, cost: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Move one switch, or let two trade controllers, for as long as that helps."""
        rows, shares, everyone = rows.copy(), self.shares, np.arange(self._n)
        while True:
            held = np.bincount(rows, shares, len(cost))
            waits = self._cost_ms(held)
            enough = -_ROUNDING * (1 + waits.sum())
            detours = cost - cost[rows, everyone]
            moves = detours + self._cost_ms(held[:, None] + shares) - waits[:, None]
            moves += self._cost_ms(held[rows] - shares) - waits[rows]
            moves[rows, everyone] = np.inf
            moves[np.bincount(rows, minlength=len(cost)) >= self._capacity] = np.inf
            if moves.min() < enough:
                controller, switch = divmod(moves.argmin(), self._n)
                rows[switch] = controller
                continue
            # Those with the least to lose by leaving are the ones on the borders.
            detours[rows, everyone] = np.inf
            some = np.argsort(detours.min(axis=0), kind="stable")[:_TRADERS]
            at, share = rows[some], shares[some]
            # [a, b]: a goes to b's controller, which gives up b.
            half = detours[at][:, some].T + self._cost_ms(held[at] + share[:, None] - share)
            half -= waits[at]
            trades = half + half.T
            if not trades.min() < enough:
                return rows
            a, b = some[list(divmod(trades.argmin(), len(some)))]
            rows[[a, b]] = rows[[b, a]]

    def _searched(self, cost: np.ndarray, rows: np.ndarray, width: int, beat_ms: float) -> Balanced:
        """Branch and bound, a switch at a time, on the `width` most hopeful partial assignments.

        For the bound, each controller charges the switches still to come a fixed price: the slope
        of its wait at some share. Its wait is convex, so it never lies below that tangent.
        """
        m, order = len(cost), self._heaviest_first
        width = max(1, min(width, _MOST_NUMBERS // (self._n * m * m)))
        best_ms = self._mean_ms(cost, rows)
        limit_ms = min(best_ms, beat_ms) * (1 - _ROUNDING)
        touching = np.stack([np.bincount(rows, self.shares, m), np.full(m, 1 / m)])[:, None]
        prices = self._slope_ms(touching)
        cheapest = (cost.T + prices * self.shares[:, None]).min(axis=2)[:, order]
        to_come = cheapest.sum(axis=1, keepdims=True) - cheapest.cumsum(axis=1)
        held, counts, paid = np.zeros((1, m)), np.zeros((1, m), int), np.zeros(1)
        floor_ms, choices, one = min(best_ms, beat_ms), [], np.eye(m, dtype=int)
        for step, switch in enumerate(order):
            held = (held[:, None] + self.shares[switch] * one).reshape(-1, m)
            counts = (counts[:, None] + one).reshape(-1, m)
            paid = (paid[:, None] + cost[:, switch]).ravel()
            final = np.maximum(held, touching)
            rest = (self._cost_ms(final) - prices * (final - held)).sum(axis=2)
            bounds = paid + (rest + to_come[:, step, None]).max(axis=0)
            kept = ((bounds < limit_ms) & (counts.max(axis=1) <= self._capacity)).nonzero()[0]
            if len(kept) > width:
                kept = kept[np.argpartition(bounds[kept], width)]
                floor_ms, kept = min(floor_ms, bounds[kept[width]]), kept[:width]
            if not len(kept):
                return Balanced(rows, best_ms, float(floor_ms))
            held, counts, paid = held[kept], counts[kept], paid[kept]
            choices.append(kept)
        means_ms = paid + self._cost_ms(held).sum(axis=1)
        if means_ms.min() < best_ms:
            rows, leaf = rows.copy(), means_ms.argmin()
            for switch, kept in zip(order[::-1], choices[::-1], strict=True):
                leaf, rows[switch] = divmod(kept[leaf], m)
            rows = self._climbed(cost, rows)
            best_ms = self._mean_ms(cost, rows)
        return Balanced(rows, best_ms, float(min(floor_ms, best_ms)))


def assign_within_capacity(cost: np.ndarray, capacity: int, worst_first: bool) -> np.ndarray:
    """Each switch's row in `cost[controller, switch]`, for the least total cost.

    With `worst_first`, the total is least among the assignments whose largest cost is least.
    """

    def cheapest(costs: np.ndarray) -> np.ndarray:
        slots = np.repeat(costs.T, capacity, axis=1)
        return linear_sum_assignment(slots)[1] // capacity

    if not worst_first:
        return cheapest(cost)

    switches = np.arange(cost.shape[1])

    def fits(limit: float) -> bool:
        too_far = cost > limit
        return not too_far[cheapest(too_far), switches].any()

    limits = np.unique(cost[cost >= cost.min(axis=0).max()])
    limit = limits[bisect.bisect_left(limits, True, key=fits)]
    return cheapest(np.where(cost > limit, np.inf, cost))
