"""`swap` and enumeration for any objective: they ask only what a whole placement costs.

The other algorithms are faster, but need an objective that `Model.value` states.
"""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections.abc import Iterator

from placement.algorithms import Search, Solution
from placement.algorithms.bound import meet_bound
from placement.algorithms.enumeration import controller_sets, gateway_sets, gateways_within_bound
from placement.algorithms.swap import swap as ground_swap
from placement.evaluation.interface import Cost, Objective, Pair
from placement.model.ground import Sites
from topologies.errors import InputError

_FINALISTS = 8
# Effort is counted, not timed, so that a seed gives one answer. A unit is about a microsecond.
_SEARCH_EFFORT, _ENUMERATION_EFFORT = 1.5e6, 120e6
_FRUITLESS_STARTS = 12


class _LocalSearch:
    def __init__(self, objective: Objective, seed: int) -> None:
        self._model = model = objective.model
        self._objective, self._uniform = objective, random.Random(seed).random
        self._for_gateway = model.free_for_gateway.nonzero()[0].tolist()
        self._for_controller = model.free_for_controller.nonzero()[0].tolist()
        self.met: dict[Pair, Cost] = {}

    def _cost(self, pair: Pair) -> Cost:
        if pair not in self.met:
            self.met[pair] = self._objective.cost(*pair)
        return self.met[pair]

    def _shuffled(self, sites: Sites) -> list[int]:
        return sorted(sites, key=lambda _: self._uniform())

    def _moved(self, pair: Pair, old: int) -> Iterator[Pair]:
        """`pair` with what stands at `old` moved anywhere; what stood there takes `old`."""
        model, (gateways, controllers) = self._model, pair
        own = gateways if old in gateways else controllers
        for new in self._for_gateway if own is gateways else self._for_controller:
            if new in own or (new in gateways and not model.free_for_gateway[old]):
                continue
            trade = {old: new, new: old}
            first, second = (tuple(sorted(trade.get(u, u) for u in role)) for role in pair)
            if first == gateways or model.meets_bound(first):
                yield first, second

    def climb(self, gateways: Sites, controllers: Sites) -> Pair:
        """Move each gateway and controller in turn to its best site, until none moves."""
        pair, before = (tuple(sorted(gateways)), tuple(sorted(controllers))), None
        self._cost(pair)
        while pair != before:
            before = pair
            for site in self._shuffled([*pair[0], *pair[1]]):
                if self._model.free_for_controller[site] and site in (*pair[0], *pair[1]):
                    pair = min([pair, *self._moved(pair, site)], key=self._cost)
        return pair

    def shaken(self, pair: Pair, share: float) -> tuple[Sites, Sites]:
        """`pair` with about `share` of its sites drawn anew, and the gateways within the bound."""
        model = self._model

        def redrawn(sites: Sites, fixed: Sites, free: Sites, taken: Sites = ()) -> list[int]:
            kept = [site for site in sites if self._uniform() >= share]
            order = dict.fromkeys([*fixed, *kept, *self._shuffled(free)])
            return [site for site in order if site not in taken][: len(sites)]

        gateways = meet_bound(model, redrawn(pair[0], model.fixed_gateways, self._for_gateway))
        return gateways, redrawn(pair[1], model.fixed_controllers, self._for_controller, gateways)


def swap(objective: Objective, search: Search) -> Solution:
    """Climb from the best placement for the ground alone, and then from shaken copies."""
    estimate = objective.estimate()
    local = _LocalSearch(estimate, search.seed)
    start = ground_swap(objective.model, search)
    best = local.climb(start.gateways, start.controllers)
    affordable, fruitless = _SEARCH_EFFORT / estimate.effort(), 0
    while len(local.met) < affordable and fruitless < _FRUITLESS_STARTS:
        search.progress(len(local.met) / affordable)
        found = local.climb(*local.shaken(best, 1.0 if fruitless % 2 else 0.5))
        fruitless += 1
        if local.met[found] < local.met[best]:
            best, fruitless = found, 0
    if estimate is not objective:
        best = objective.best(heapq.nsmallest(_FINALISTS, local.met, key=local.met.__getitem__))
    return Solution(*best)


def enumeration_effort(objective: Objective) -> float:
    """About how many microseconds `enumerate_all` takes."""
    placements = gateway_sets(objective.model) * controller_sets(objective.model)
    # The count can be too large for a float.
    return math.inf if placements > _ENUMERATION_EFFORT else placements * objective.effort()


def can_enumerate(objective: Objective) -> bool:
    return enumeration_effort(objective) <= _ENUMERATION_EFFORT


def enumerate_all(objective: Objective, search: Search) -> Solution:
    """The optimum, from every placement."""
    if not can_enumerate(objective):
        raise InputError(
            "where paths cross the sky, only trying every placement proves an optimum, and this "
            "problem is too large for that; use the algorithm `swap`, or lower k or m"
        )
    model = objective.model
    sets = gateways_within_bound(model).tolist()
    free, fixed = model.free_for_controller.nonzero()[0].tolist(), model.fixed_controllers

    def pairs() -> Iterator[Pair]:
        for done, gateways in enumerate(sets):
            search.progress(done / len(sets))
            left = [site for site in free if site not in gateways]
            for chosen in itertools.combinations(left, model.m - len(fixed)):
                yield tuple(gateways), (*fixed, *chosen)

    return Solution(*min(pairs(), key=lambda pair: objective.cost(*pair)), proven=True)
