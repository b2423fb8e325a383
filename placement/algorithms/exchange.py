"""Local search by exchanging one site for another, on many sets of sites at once.

A *chain* is one row of a `(chains, size)` array of sites. At the sizes of most networks NumPy's
cost is per call, so several chains cost little more than one.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from placement.model.ground import Sites

_BLOCK = 1 << 16  # Numbers in a temporary array: it stays in the processor's cache.
# Above this BLAS shares a product among threads, which took 19 times as long beside a busy core.
_PRODUCTS_UP_TO_NODES = 160

ChainScorer = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From chains to their scores now and, by `[chain, slot, site]`, with that site in that slot."""


def exchange_sums(
    gain: np.ndarray, chains: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A `ChainScorer` for the sum over all nodes of the best gain from any site of a chain.

    A node falls back on its second-best site only when its best is the one that leaves, so two
    passes over `gain` score every exchange (Whitaker's fast interchange).
    """
    n, (count, size) = len(gain), chains.shape
    if weights is None:
        weights = np.ones((count, n))
    if n > _PRODUCTS_UP_TO_NODES:
        sums = np.array([_sums_by_cell(gain, *each) for each in zip(chains, weights, strict=True)])
        return sums[np.arange(count), 0, chains[:, 0]], sums
    own = gain.take(chains, 0)
    if size == 1:
        return (own[:, 0] * weights).sum(axis=1), (weights @ gain.T)[:, None]
    ranked = np.sort(own, axis=1)
    best, second = ranked[:, -1:], ranked[:, -2:-1]
    weights = weights[:, None]
    losing = (own == best) * weights
    keeping = weights - losing
    best, second = best.copy(), second.copy()
    sums = np.empty((count, size, n))
    step = max(8, _BLOCK // (count * n))
    for first in range(0, n, step):
        rows = gain[first : first + step]
        block = keeping @ np.maximum(rows, best).transpose(0, 2, 1)
        block += losing @ np.maximum(rows, second).transpose(0, 2, 1)
        sums[:, :, first : first + step] = block
    return sums[np.arange(count), 0, chains[:, 0]], sums


def _sums_by_cell(gain: np.ndarray, chain: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`exchange_sums` for one chain, from the nodes of each slot in turn. `gain` is symmetric."""
    n, own = len(gain), gain.take(chain, 0)
    slots, best = own.argmax(axis=0), own.max(axis=0)
    own[slots, np.arange(n)] = -np.inf
    second = own.max(axis=0)
    kept, lost = np.zeros((2, len(chain), n))
    step = max(8, _BLOCK // n)
    for slot in range(len(chain)):
        cell = (slots == slot).nonzero()[0]
        for first in range(0, len(cell), step):
            nodes = cell[first : first + step]
            rows = gain.take(nodes, 0)
            for total, floor in ((lost, second), (kept, best)):
                np.maximum(rows, floor[nodes, None], out=rows)
                total[slot] += np.einsum("u,us->s", weights[nodes], rows)
    return kept.sum(axis=0) - kept + lost


class RoleSites:
    """The sites open to gateways or to controllers. The fixed ones fill a chain's first slots."""

    def __init__(self, size: int, fixed: Sites, free: np.ndarray) -> None:
        self.size, self.fixed, self.n = size, list(fixed), len(free)
        self.closed = np.where(free, 0.0, -np.inf)
        self._barred = np.zeros((size, 1)) + self.closed
        self._barred[: len(fixed)] = -np.inf
        self._priority = self.closed.copy()
        self._priority[self.fixed] = np.inf

    def chain(self, sites: Sites) -> np.ndarray:
        return np.array([[*self.fixed, *(site for site in sites if site not in self.fixed)]])

    def top(self, scores: np.ndarray) -> np.ndarray:
        """For each row of `scores`, a chain of the fixed sites and the best free ones."""
        return np.argsort(-scores - self._priority, axis=1, kind="stable")[:, : self.size]

    def random(self, count: int, bits: np.random.PCG64) -> np.ndarray:
        return self.top(bits.random_raw((count, self.n)) * 2.0**-64)

    def shaken(self, chains: np.ndarray, bits: np.random.PCG64) -> np.ndarray:
        """`chains` with about half their sites drawn anew."""
        scores = bits.random_raw((len(chains), self.n)) * 2.0**-64
        rows = np.arange(len(chains))[:, None]
        scores[rows, chains] = np.where(scores[rows, chains] < 0.5, 2.0, 0.0)
        return self.top(scores)

    def scores(self, chains: np.ndarray, scorer: ChainScorer) -> tuple[np.ndarray, np.ndarray]:
        """What `scorer` says, with the exchanges that are not allowed at minus infinity."""
        now, after = scorer(chains)
        after = after + self._barred
        after[np.arange(len(chains))[:, None], :, chains] = -np.inf
        return now, after

    def climb(
        self, chains: np.ndarray, scorer: ChainScorer, enough: float = np.inf
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Make each chain's best exchange until none helps, or until one chain scores `enough`.

        Returns the chains with their last scores.
        """
        chains = chains.copy()
        while True:
            now, after = self.scores(chains, scorer)
            flat = after.reshape(len(chains), -1)
            # The margin keeps rounding error from passing for progress for ever.
            moving = (flat.max(axis=1) - now > 1e-13 * np.abs(now)).nonzero()[0]
            if not len(moving) or (enough < np.inf and now.max() >= enough):
                return chains, now, after
            slots, sites = np.divmod(flat.argmax(axis=1)[moving], self.n)
            chains[moving, slots] = sites


def exchanged(chains: np.ndarray, moves: np.ndarray, n: int) -> np.ndarray:
    """The chains that `moves`, flat indices into a `[chain, slot, site]` array, lead to."""
    rows, slots, sites = np.unravel_index(moves, (*chains.shape, n))
    result = chains[rows]
    result[np.arange(len(result)), slots] = sites
    return result


def distinct(chains: np.ndarray) -> list[int]:
    """The first row of each different set of sites."""
    first: dict[frozenset[int], int] = {}
    for row, sites in enumerate(chains.tolist()):
        first.setdefault(frozenset(sites), row)
    return list(first.values())


def largest(scores: np.ndarray, count: int) -> np.ndarray:
    """The flat indices of up to `count` finite scores, largest first."""
    flat = scores.ravel()
    chosen = (flat > -np.inf).nonzero()[0]
    if len(chosen) > count:
        chosen = (flat >= np.partition(flat, -count)[-count]).nonzero()[0]
    return chosen[np.argsort(-flat[chosen], kind="stable")[:count]]
