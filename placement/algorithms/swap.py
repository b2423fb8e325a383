"""`swap`: a fast local search that moves controllers and gateways together.

The value is the switches' share, which depends on the controllers alone, plus one term for each
gateway. So each round

1. climbs several sets of controllers by exchanges, and shortlists their best neighbours;
2. gives each shortlisted set its best gateways. With the bound slack these are simply its k best
   sites. Otherwise sets of gateways climb too, paying for excess latency, and every set met on the
   way that is within the bound is paired with every shortlisted set of controllers.

A pairing may move a controller and a gateway at once, or let them trade sites. The next round
starts from the best pairs and from shaken copies, until rounds stop finding better.
"""

from __future__ import annotations

import math

import numpy as np

from placement.algorithms import Search, Solution
from placement.algorithms.bound import chain_count, meet_bound, nearest_gateways, shorten
from placement.algorithms.exchange import RoleSites, distinct, exchange_sums, exchanged, largest
from placement.model.ground import Model, Sites

_SHORTLIST = 32
_GATEWAY_POOL = 256


def swap(model: Model, search: Search) -> Solution:
    if not model.m:
        return Solution(meet_bound(model, nearest_gateways(model, search.seed)))
    gateways, controllers = _JointSearch(model, search.seed).run()
    if model.k and model.objective != "reliability":
        gateways = shorten(model, gateways, avoid=controllers)
    return Solution(gateways, controllers)


class _JointSearch:
    def __init__(self, model: Model, seed: int) -> None:
        self.model, self.bits, self.count = model, np.random.PCG64(seed), chain_count(model.n)
        self.controllers = RoleSites(model.m, model.fixed_controllers, model.free_for_controller)
        self.gateways = RoleSites(model.k, model.fixed_gateways, model.free_for_gateway)
        self.best_value = -math.inf
        self.best: tuple[list[int], list[int]] = [], []
        self.terms: dict[frozenset[int], float] = {}
        self.bound_binds = False

    def run(self) -> tuple[list[int], list[int]]:
        model, half = self.model, self.count // 2
        chains, partners = self.controllers.random(self.count, self.bits), None
        fruitless = 0
        while True:
            before = self.best_value
            shortlist, climbed = self._shortlist(chains, partners)
            switches, bonus = self._terms(shortlist)
            rows, partners = self._pair(shortlist, switches, bonus)
            improved = self.best_value - before > 1e-13 * abs(self.best_value)
            settled = frozenset(self.best[1]) in climbed and not self._approximate()
            fruitless = fruitless + 1 if not improved else int(settled and not self.bound_binds)
            if fruitless > self._patience() and self.best[1]:
                return self.best
            chains = shortlist[rows]
            chains[half:] = self.controllers.shaken(chains[half:], self.bits)
            if not self.best[1]:
                # Every set within the bound clashed with the controllers, which now give way.
                self._offer(partners[0], self._beside(partners[0], chains[0]))
                chains[0] = self.controllers.chain(self.best[1])
            if model.couples_switches:
                chains[0] = self.controllers.chain(self.best[1])

    def _approximate(self) -> bool:
        """Whether controllers climb on a stand-in for the objective."""
        return self.model.objective == "max-latency" or self.model.couples_switches

    def _patience(self) -> int:
        """Fruitless rounds to bear: more where there are more sets, and so more local optima."""
        model = self.model
        size = max(model.m, model.k if self.bound_binds else 0)
        rounds = max(0, int(math.log10(math.comb(model.n, size)) / 2) - 4)
        return min(rounds + 2 * self._approximate(), 4 if model.n < 500 else 1)

    def _beside(self, gateways: np.ndarray, controllers: np.ndarray) -> np.ndarray:
        scores = np.zeros((1, self.model.n))
        scores[0, controllers] = 1
        scores[0, gateways] = -1
        return self.controllers.top(scores)[0]

    def _offer(
        self, gateways: np.ndarray, controllers: np.ndarray, value: float | None = None
    ) -> None:
        sites = gateways.tolist(), controllers.tolist()
        value = self.model.value(*sites) if value is None else value
        if value > self.best_value:
            self.best_value, self.best = value, sites

    def _climbing_gain(self) -> np.ndarray:
        """A gain whose sum stands for the objective."""
        model = self.model
        if model.objective != "max-latency":
            return model.gain
        # The worst case alone gives no slope. First punish long delays; from then on, punish every
        # switch that is not nearer than the worst one of the best placement.
        if not self.best[1]:
            return -((model.delay_ns / (model.delay_ns.max() + 1)) ** 4)
        excess = model.delay_ns / (math.floor(-self.best_value) or 1) - 1
        return np.where(excess < 0, 0.0, -0.05 - excess)

    def _shortlist(
        self, chains: np.ndarray, partners: np.ndarray | None
    ) -> tuple[np.ndarray, set[frozenset[int]]]:
        """Climb each chain of controllers beside its partner gateways; list the best sets met."""
        model, gain, rows = self.model, self._climbing_gain(), np.arange(len(chains))[:, None]
        weights, tolls = np.ones((len(chains), model.n)), None
        if model.queues is not None:
            weights *= model.n * model.queues.shares
        demands = weights[:1].copy()
        if partners is not None and model.k:
            weights[rows, partners] += model.gateway_weight[partners]
            tolls = np.zeros_like(weights)
            tolls[rows, partners] = 4 * model.n * (gain.max() - gain.min()) + 1

        def scorer(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            now, after = exchange_sums(gain, chains, weights)
            if tolls is None:
                return now, after
            paid = tolls[rows, chains]
            total = paid.sum(axis=1, keepdims=True)
            return now - total[:, 0], after - ((total - paid)[:, :, None] + tolls[:, None])

        def alone(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return exchange_sums(gain, chains, demands.repeat(len(chains), axis=0))

        tops, _, _ = self.controllers.climb(chains, scorer)
        tops = tops[distinct(tops)]
        # Neighbours are ranked with no regard to the partners, whose sites they may take.
        _, after = self.controllers.scores(tops, alone)
        found = [tops, exchanged(tops, largest(after, _SHORTLIST), model.n)]
        if model.couples_switches and self.best[1]:
            _, after = self.controllers.scores(chains[:1], alone)
            found.append(exchanged(chains[:1], largest(after, 500_000 // model.n**2 + 1), model.n))
        return np.concatenate(found), set(map(frozenset, tops.tolist()))

    def _terms(self, shortlist: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`Model.terms` for every row of `shortlist`."""
        model = self.model
        best = model.gain.take(shortlist, 0).max(axis=1)
        switches = model.switch_value(best)
        if model.couples_switches:
            for row, sites in enumerate(shortlist.tolist()):
                if model.queues is not None and switches[row] < self.best_value:
                    continue  # Even its ceiling is too low.
                if (key := frozenset(sites)) not in self.terms:
                    self.terms[key] = model.terms(sites)[0]
                switches[row] = self.terms[key]
        return switches, best * model.gateway_weight

    def _pair(
        self, shortlist: np.ndarray, switches: np.ndarray, bonus: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Offer the best pair. Return rows of `shortlist`, and gateways for each, to go on from."""
        model, rows = self.model, np.arange(len(shortlist))[:, None]
        apart = bonus.copy()
        apart[rows, shortlist] = -1e18
        ideal = self.gateways.top(apart)
        ceilings = switches + apart[rows, ideal].sum(axis=1)
        order = np.resize(np.argsort(-ceilings, kind="stable"), self.count)
        first = order[0]
        if ceilings[first] > -1e17 and model.meets_bound(ideal[first]):
            self._offer(ideal[first], shortlist[first], ceilings[first])
            return order, ideal[order]

        self.bound_binds = True
        pool = self._gateway_pool(bonus[order], shortlist[order], ideal[order])
        values = switches[:, None] + apart[:, pool].sum(axis=2)
        row, column = np.unravel_index(values.argmax(), values.shape)
        if values[row, column] > -1e17:
            self._offer(pool[column], shortlist[row], values[row, column])
        # Go on from the best gateways, and from the best if the controllers were to give way.
        hopes = switches[:, None] + bonus[:, pool].sum(axis=2)
        columns = np.stack([np.argsort(-v.max(axis=0), kind="stable") for v in (values, hopes)], 1)
        columns = np.resize(
            list(dict.fromkeys(columns.ravel()[: 2 * self.count].tolist())), self.count
        )
        return values[:, columns].argmax(axis=0), pool[columns]

    def _gateway_pool(self, bonus: np.ndarray, beside: np.ndarray, ideal: np.ndarray) -> np.ndarray:
        """Good sets of gateways within the bound, for controllers like those in `beside`."""
        model, role, rows = self.model, self.gateways, np.arange(self.count)[:, None]
        known: Sites = self.best[0] or model.witness
        chains = role.random(self.count, self.bits)
        chains[0], chains[1:2] = role.chain(known), ideal[:1]
        if self.best[0]:
            chains[2::2] = role.shaken(chains[[0] * len(chains[2::2])], self.bits)
        spread = bonus.max() - bonus.min() or 1.0
        bonus = bonus.copy()
        # Half the chains keep off the controllers' sites; the others show what a trade would gain.
        bonus[rows[::2], beside[::2]] -= spread
        # From lenient, which cuts through sets beyond the bound, to strict, which finds any within.
        budget_ns = min(model.budget_ns, 2.0**52)
        prices = np.geomspace(0.5, 200, self.count) * spread / (budget_ns + 1)
        met, within = [], []

        def scorer(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            now, after = exchange_sums(model.closeness, chains)
            own = bonus[rows, chains]
            total = own.sum(axis=1, keepdims=True)
            after += budget_ns
            bonuses = (total - own)[:, :, None] + bonus[:, None]
            met.append(chains.copy())
            within.append(after >= 0)
            return (
                total[:, 0] + prices * np.minimum(now + budget_ns, 0),
                bonuses + prices[:, None, None] * np.minimum(after, 0),
            )

        tops, _, _ = role.climb(chains, scorer)
        visited, allowed = np.concatenate(met), np.concatenate(within)
        kept = distinct(visited)
        visited, allowed = visited[kept], allowed[kept]
        guide = bonus[1]

        def by_bonus(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            own = guide[chains]
            total = own.sum(axis=1, keepdims=True)
            return total, np.where(allowed, (total - own)[:, :, None] + guide, -np.inf)

        moves = largest(role.scores(visited, by_bonus)[1], _GATEWAY_POOL)
        tops = tops[model.delay_ns[tops].min(axis=1).sum(axis=1) <= budget_ns]
        pool = np.concatenate([role.chain(known), tops, exchanged(visited, moves, model.n)])
        return pool[distinct(pool)]
