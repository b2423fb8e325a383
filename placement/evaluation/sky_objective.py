"""Objectives of which the sky is a part.

With satellites that count as switches, with islands, or with a controller in orbit, a switch's
delay depends on the gateways too. So each placement is evaluated whole, on tables of the sky that
are made once for all sites that could hold a gateway.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from operator import add

import numpy as np

from placement.evaluation.delays import DelayTotals, GatewayDelays, rows_of, sky_sites
from placement.evaluation.ground import GroundObjective
from placement.evaluation.interface import Cost, Objective, Pair
from placement.evaluation.sky import ControlThroughSky
from placement.metrics import ALL_COVERED, ALL_SWITCHES
from placement.model.ground import Model, Sites
from placement.model.paths import path_tables
from placement.model.sky_paths import sky_in_parts, whole_sky
from placement.model.statement import Statement, sky_of

# A search looks at a sample of the steps if all would be more pairs of satellite and step than the
# first figure, or would make its tables hold more numbers than the second.
_SAMPLED_PAIRS, _TABLE_NUMBERS = 400_000, 40_000_000


class SkyObjective(Objective):
    """The problem's objective at `times_s`: by default, at every step of its sky."""

    def __init__(self, problem: Statement, model: Model, times_s: np.ndarray | None = None) -> None:
        super().__init__(problem, model)
        self._times_s = sky_of(problem).times_s if times_s is None else times_s
        self._control = ControlThroughSky(problem, model)
        self._ground_ms = path_tables(problem.network).delay_ms
        self._incomplete = GroundObjective(problem, model)

    @cached_property
    def _delays(self) -> Callable[[Sites], GatewayDelays]:
        sites = [*self.model.gateway_sites, *self.model.controllers_in_orbit]
        sky = whole_sky(self.problem, sites, self._times_s)
        return lru_cache(maxsize=4)(partial(GatewayDelays, self._ground_ms, sky))

    def cost(self, gateways: Sites, controllers: Sites) -> Cost:
        everyone = [*controllers, *self.model.controllers_in_orbit]
        if not (gateways and everyone):
            return self._incomplete.cost(gateways, controllers)
        delays = self._delays(tuple(gateways))
        return self._cost(gateways, everyone, self._totals(delays, everyone))

    def effort(self) -> float:
        problem, steps = self.problem, len(self._times_s)
        if len(self.model.gateway_sites) * len(problem.satellites) * steps > 2 * _TABLE_NUMBERS:
            return math.inf
        switches = len(problem.satellites) + problem.crosses_sky * self.model.n
        return super().effort() + problem.k * steps * (switches + 10 * problem.k) / 1000

    def _totals(self, delays: GatewayDelays, controllers: Sites) -> list[DelayTotals]:
        """Those of the ground switches, then of the satellites if they count as switches."""
        if self.problem.counts_satellites:
            return [delays.ground(controllers), delays.satellites(controllers)]
        return [delays.ground(controllers)]

    def _cost(
        self,
        gateways: Sites,
        controllers: Sites,
        totals: Sequence[DelayTotals],
        given: np.ndarray | None = None,
    ) -> Cost:
        model, reliability = self.model, 0.0
        ground, *satellites = totals
        if self.problem.crosses_sky or model.capacity or given is not None:
            rows, reliability = self._control.assign(gateways, controllers, ground, given)
        else:
            rows = ground.total_ms.argmin(axis=0)
        served = [ground[rows, np.arange(model.n)], *satellites]
        reached = sum(int(each.reached.sum()) for each in served)
        missing = 1 - reached / sum(each.reached.size * each.steps for each in served)
        if model.objective == "reliability":
            return missing, -reliability
        average_ms = sum(float(each.total_ms.sum()) for each in served) / max(reached, 1)
        if model.objective == "avg-latency":
            return missing, average_ms
        # Rounded, so that the average ranks worst cases which differ only in their last digits.
        return missing, round(max(float(t.worst_ms.max()) for t in served), 4), average_ms


class MovingSkyObjective(SkyObjective):
    """Under a constellation, where coverage comes first and the steps can be many."""

    is_one_metric = False

    def estimate(self) -> Objective:
        pairs = min(_SAMPLED_PAIRS, _TABLE_NUMBERS // len(self.model.gateway_sites))
        count, steps = max(1, pairs // len(self.problem.satellites)), len(self._times_s)
        if count >= steps:
            return self
        # The golden ratio spreads steps evenly, and cannot fall into step with an orbit.
        shares = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1
        sample_s = self._times_s[np.unique((shares * steps).astype(int))]
        return SkyObjective(self.problem, self.model, sample_s)

    def best(self, pairs: Sequence[Pair]) -> Pair:
        costs = self._costs([(w, [*c, *self.model.controllers_in_orbit]) for w, c in pairs])
        return pairs[costs.index(min(costs))]

    def figures(self, gateways: Sites, controllers: Sites, assignment: Sites) -> dict[str, float]:
        given = rows_of(controllers, assignment)
        [(missing, value, *_)] = self._costs([(gateways, controllers)], given)
        latency = {ALL_SWITCHES: value} if self.problem.counts_satellites else {}
        return {ALL_COVERED: 1 - missing, **latency}

    def _costs(
        self, pairs: Sequence[tuple[Sites, Sites]], given: np.ndarray | None = None
    ) -> list[Cost]:
        """A few steps at a time, because the tables for all of them may not fit in memory."""
        sites = [site for pair in pairs for site in sky_sites(self.problem, *pair)]
        sums: list[list[DelayTotals]] = [[] for _ in pairs]
        for sky in sky_in_parts(self.problem, sites, self._times_s):
            for (gateways, controllers), so_far in zip(pairs, sums, strict=True):
                totals = self._totals(GatewayDelays(self._ground_ms, sky, gateways), controllers)
                so_far[:] = map(add, so_far, totals) if so_far else totals
        return [self._cost(*pair, totals, given) for pair, totals in zip(pairs, sums, strict=True)]
