"""`swap` and enumeration where the sky is part of the objective.

The paper's objective is a sum of fixed terms. With satellites that count as switches, with islands,
or with a controller in orbit, a switch's delay depends on the gateways too. So each placement is
evaluated whole, on tables of the sky that are made once for all sites that could hold a gateway.
"""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from placement.algorithms import Search, Solution
from placement.algorithms.bound import meet_bound
from placement.algorithms.enumeration import controller_sets, gateway_sets, gateways_within_bound
from placement.algorithms.swap import swap as ground_swap
from placement.evaluation.sky import Gateways, Judge
from placement.model.ground import Model, Sites
from placement.model.sky import whole_sky
from placement.model.statement import Statement
from topologies.errors import InputError

Pair = tuple[tuple[int, ...], tuple[int, ...]]

# A search looks at a sample of the steps if all would be more pairs of satellite and step than the
# first figure, or would make its tables hold more numbers than the second.
_SAMPLED_PAIRS, _TABLE_NUMBERS = 400_000, 40_000_000
_FINALISTS = 8
# Effort is counted, not timed, so that a seed gives one answer. A unit is about a microsecond.
_SEARCH_EFFORT, _ENUMERATION_EFFORT = 1.5e6, 120e6
_FRUITLESS_STARTS = 12


def _candidates(model: Model) -> list[int]:
    return [*model.fixed_gateways, *model.free_for_gateway.nonzero()[0].tolist()]


def _effort(problem: Statement, steps: int) -> float:
    """Of evaluating one placement."""
    switches = len(problem.satellites) + problem.crosses_sky * len(problem.network.nodes)
    return 150 + problem.k * steps * (switches + 10 * problem.k) / 1000


class Costs:
    """What placements cost at some steps. The controllers in orbit are added to each."""

    def __init__(self, judge: Judge, model: Model, times_s: np.ndarray) -> None:
        self._judge, self._in_orbit = judge, model.controllers_in_orbit
        sky = whole_sky(judge.problem, [*_candidates(model), *self._in_orbit], times_s)
        self._under = lru_cache(maxsize=4)(lambda gateways: Gateways(judge, sky, gateways))

    def of(self, pair: Pair) -> tuple[float, ...]:
        gateways, controllers = pair[0], [*pair[1], *self._in_orbit]
        under = self._under(gateways)
        counted = self._judge.problem.counts_satellites
        satellites = under.satellites(controllers) if counted else None
        return self._judge.cost(gateways, controllers, under.ground(controllers), satellites)


class _LocalSearch:
    def __init__(self, model: Model, costs: Costs, seed: int) -> None:
        self._model, self._costs, self._uniform = model, costs, random.Random(seed).random
        self._for_gateway = model.free_for_gateway.nonzero()[0].tolist()
        self._for_controller = model.free_for_controller.nonzero()[0].tolist()
        self.met: dict[Pair, tuple[float, ...]] = {}

    def _cost(self, pair: Pair) -> tuple[float, ...]:
        if pair not in self.met:
            self.met[pair] = self._costs.of(pair)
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


def sampled_times_s(judge: Judge, model: Model) -> np.ndarray:
    """The steps that a search looks at: all of them, unless they are too many."""
    problem, times_s = judge.problem, judge.times_s
    pairs = min(_SAMPLED_PAIRS, _TABLE_NUMBERS // len(_candidates(model)))
    count = max(1, pairs // len(problem.satellites))
    if count >= len(times_s):
        return times_s
    # The golden ratio spreads steps evenly, and cannot fall into step with an orbit.
    shares = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1
    return times_s[np.unique((shares * len(times_s)).astype(int))]


def swap(problem: Statement, model: Model, search: Search) -> Solution:
    """Climb from the best placement for the ground alone, and then from shaken copies."""
    judge = Judge(problem, model)
    times_s = sampled_times_s(judge, model)
    local = _LocalSearch(model, Costs(judge, model, times_s), search.seed)
    start = ground_swap(model, search)
    best = local.climb(start.gateways, start.controllers)
    affordable, fruitless = _SEARCH_EFFORT / _effort(problem, len(times_s)), 0
    while len(local.met) < affordable and fruitless < _FRUITLESS_STARTS:
        search.progress(len(local.met) / affordable)
        found = local.climb(*local.shaken(best, 1.0 if fruitless % 2 else 0.5))
        fruitless += 1
        if local.met[found] < local.met[best]:
            best, fruitless = found, 0
    if len(times_s) < len(judge.times_s):
        finalists = heapq.nsmallest(_FINALISTS, local.met, key=local.met.__getitem__)
        costs = judge.costs([(w, [*c, *model.controllers_in_orbit]) for w, c in finalists])
        best = finalists[costs.index(min(costs))]
    return Solution(*best)


def enumeration_effort(problem: Statement, model: Model) -> float:
    """About how many microseconds `enumerate_all` takes. Infinite if its tables would not fit."""
    steps = len(Judge(problem, model).times_s)
    placements = gateway_sets(model) * controller_sets(model)
    numbers = len(_candidates(model)) * len(problem.satellites) * steps
    if placements > _ENUMERATION_EFFORT or numbers > 2 * _TABLE_NUMBERS:
        return math.inf
    return placements * _effort(problem, steps)


def enumerate_all(problem: Statement, model: Model, search: Search) -> Solution:
    """The optimum, from every placement at every step."""
    if enumeration_effort(problem, model) > _ENUMERATION_EFFORT:
        raise InputError(
            "where paths cross the sky, only trying every placement proves an optimum, and this "
            "problem is too large for that; use the algorithm `swap`, or lower k or m"
        )
    judge = Judge(problem, model)
    costs = Costs(judge, model, judge.times_s)
    sets = gateways_within_bound(model, lambda share: None).tolist()
    free, fixed = model.free_for_controller.nonzero()[0].tolist(), model.fixed_controllers

    def pairs() -> Iterator[Pair]:
        for done, gateways in enumerate(sets):
            search.progress(done / len(sets))
            left = [site for site in free if site not in gateways]
            for chosen in itertools.combinations(left, model.m - len(fixed)):
                yield tuple(gateways), (*fixed, *chosen)

    return Solution(*min(pairs(), key=costs.of), proven=True)
