"""The optimum of a small problem in a few milliseconds, for sweeps that need thousands of them.

For any price of each switch, a set of controllers is worth at most the sum of the prices plus each
controller's surplus: what it gives its switches above their prices (the Lagrangian bound of the
p-median problem). That bound is a plain sum over the set, so the few sets that could beat a known
placement are quick to list. Only those are evaluated, with every set of gateways that could help.

The effort is counted, never timed: whether a proof is found does not depend on the machine.
"""

from __future__ import annotations

import numpy as np

from placement.algorithms import Solution
from placement.algorithms.enumeration import gateway_sets, gateways_within_bound
from placement.model.ground import Model

_PRICE_ROUNDS = 40
_MOST_NUMBERS = 2e7
_BLOCK_NUMBERS = 1 << 18


def sieve(model: Model, known: Solution) -> Solution | None:
    """The optimum of a sum over switches with no capacity, or None if it takes too long."""
    if gateway_sets(model) * model.n > _MOST_NUMBERS:
        return None
    free, fixed = model.free_for_controller.nonzero()[0], model.fixed_controllers
    gain = np.maximum(model.gain[free], model.gain[fixed].max(axis=0, initial=-np.inf))
    size = model.m - len(fixed)
    pairing = _Pairing(model, known, free)
    prices, good = _prices(gain, size)
    pairing.improve(good[None], gain[good].max(axis=0)[None])
    surplus = np.maximum(gain - prices, 0).sum(axis=1)
    sets = _sets_reaching(surplus, size, pairing.needed() - prices.sum())
    if sets is None:
        return None
    for block in np.array_split(sets, 1 + len(sets) * model.n // _BLOCK_NUMBERS):
        gains = gain[block[:, 0]]
        for column in block.T[1:]:
            np.maximum(gains, gain[column], out=gains)
        if not pairing.improve(block, gains):
            return None
    return Solution(pairing.best.gateways, pairing.best.controllers, proven=True)


def _prices(gain: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Prices that give a low bound, by subgradient steps, and the best set met on the way."""
    prices = np.sort(gain, axis=0)[-max(1, len(gain) // (2 * size))]
    best_prices, lowest, good, reached, step = prices, np.inf, np.arange(size), -np.inf, 1.5
    for _ in range(_PRICE_ROUNDS):
        excess = np.maximum(gain - prices, 0)
        surplus = excess.sum(axis=1)
        chosen = surplus.argsort()[-size:]
        if (value := gain[chosen].max(axis=0).sum()) > reached:
            good, reached = chosen, value
        if (bound := prices.sum() + surplus[chosen].sum()) < lowest:
            best_prices, lowest = prices, bound
        else:
            step *= 0.85
        slope = (excess[chosen] > 0).sum(axis=0) - 1
        if not slope.any() or bound <= reached:
            break
        prices = prices + step * (bound - reached) / (slope @ slope) * slope
    return best_prices, good


def _sets_reaching(worth: np.ndarray, size: int, least: float) -> np.ndarray | None:
    """Each set of `size` places whose worth adds up to `least`, or None if there are too many."""
    order = np.argsort(-worth)
    worth = worth[order]
    before = np.r_[0, worth.cumsum()]
    sets, totals, last = np.empty((1, 0), dtype=np.int32), np.zeros(1), np.full(1, -1)
    for left in range(size, 0, -1):
        # The most that `left` more members can add, by the first of them. It only falls.
        at_most = before[left:] - before[:-left]
        counts = np.maximum(np.searchsorted(-at_most, totals - least, side="right") - last - 1, 0)
        if counts.sum() * len(worth) > _MOST_NUMBERS:
            return None
        parents = np.repeat(np.arange(len(sets)), counts)
        last = np.arange(len(parents)) + (last + 1 - counts.cumsum() + counts)[parents]
        sets, totals = np.c_[sets[parents], last.astype(np.int32)], totals[parents] + worth[last]
    return order[sets]


class _Pairing:
    """Finds the best gateways for sets of controllers, and keeps the best pair so far."""

    def __init__(self, model: Model, known: Solution, free: np.ndarray) -> None:
        self._model, self._free = model, free
        self.best, self._value = known, model.value(known.gateways, known.controllers)
        self._gateways = gateways_within_bound(model)
        # A gateway's site holds no controller, so at best it has one at the best other site.
        from_others = np.where(np.eye(model.n, dtype=bool), model.gain.min(), model.gain)
        self._bonus_at_most = (from_others.max(axis=0) * model.gateway_weight)[self._gateways].sum(
            1
        )

    def needed(self) -> float:
        """What the switches must be worth for a set of controllers to have a chance."""
        return self._value - self._bonus_at_most.max() - 1e-9 * abs(self._value)

    def improve(self, sets: np.ndarray, gains: np.ndarray) -> bool:
        """Try these sets, as rows of the free sites, with each switch's gain. False if too many."""
        model, switches = self._model, gains.sum(axis=1)
        hopeful = (switches >= self.needed()).nonzero()[0]
        hopeful, effort = hopeful[np.argsort(-switches[hopeful], kind="stable")], 0
        while len(hopeful := hopeful[switches[hopeful] >= self.needed()]):
            useful = switches[hopeful[0]] + self._bonus_at_most > self._value
            if not len(gateways := self._gateways[useful]):
                break
            rows, hopeful = np.split(hopeful, [1 + _BLOCK_NUMBERS // 8 // len(gateways)])
            if (effort := effort + len(rows) * gateways.size) > _MOST_NUMBERS:
                return False
            bonus, controllers = gains[rows] * model.gateway_weight, self._free[sets[rows]]
            np.put_along_axis(bonus, controllers, -np.inf, axis=1)
            values = switches[rows, None] + np.zeros(len(gateways))
            for column in gateways.T:
                values += bonus[:, column]
            row, choice = np.unravel_index(values.argmax(), values.shape)
            if values[row, choice] > self._value:
                chosen = [*model.fixed_controllers, *controllers[row].tolist()]
                self.best, self._value = Solution(gateways[choice].tolist(), chosen), values.max()
        return True
