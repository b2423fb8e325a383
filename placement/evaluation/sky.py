"""How well a placement's controllers reach the switches, where the sky takes part.

Sites are positions: the n ground nodes first, then the satellites. A switch that the ground joins
to a controller has the paper's path to it. Every other path is the one of least delay at each step.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from placement.model.ground import Model, Sites
from placement.model.paths import path_tables
from placement.model.sky import SkyDelays, SkyPaths, skies
from placement.model.statement import Statement, uplink_delay_ms

# What a switch that is always out of reach costs in an assignment: more than any sum of delays.
_UNREACHED_COST = 1e9


@dataclass(frozen=True, eq=False)
class DelayTotals:
    """Delays summed over `steps` steps, of which `reached` had a path."""

    steps: int
    reached: np.ndarray
    total_ms: np.ndarray
    worst_ms: np.ndarray

    @staticmethod
    def of(delay_ms: np.ndarray) -> DelayTotals:
        """The tally along the last axis."""
        steps, total_ms = delay_ms.shape[-1], delay_ms.sum(axis=-1)
        reached = np.full(total_ms.shape, steps)
        if np.isinf(total_ms).any():
            finite = np.isfinite(delay_ms)
            reached, delay_ms = finite.sum(axis=-1), np.where(finite, delay_ms, 0)
            total_ms = delay_ms.sum(axis=-1)
        return DelayTotals(
            steps, reached, total_ms.astype(float), delay_ms.max(axis=-1).astype(float)
        )

    def __add__(self, later: DelayTotals) -> DelayTotals:
        return DelayTotals(
            self.steps + later.steps,
            self.reached + later.reached,
            self.total_ms + later.total_ms,
            np.maximum(self.worst_ms, later.worst_ms),
        )

    def __getitem__(self, which: Any) -> DelayTotals:
        return DelayTotals(
            self.steps, self.reached[which], self.total_ms[which], self.worst_ms[which]
        )

    @property
    def mean_ms(self) -> np.ndarray:
        """Over the steps that had a path; 0 if none had."""
        return self.total_ms / np.maximum(self.reached, 1)

    @property
    def coverage(self) -> float:
        return float(self.reached.sum() / (self.reached.size * self.steps))

    @property
    def average_ms(self) -> float | None:
        reached = self.reached.sum()
        return float(self.total_ms.sum() / reached) if reached else None

    def latencies(self, name: str) -> dict[str, float | None]:
        worst_ms = float(self.worst_ms.max()) if self.reached.any() else None
        return {f"{name}_latency_avg_ms": self.average_ms, f"{name}_latency_max_ms": worst_ms}


def _stacked(rows: Sequence[DelayTotals]) -> DelayTotals:
    columns = zip(*((row.reached, row.total_ms, row.worst_ms) for row in rows), strict=True)
    return DelayTotals(rows[0].steps, *map(np.array, columns))


class Gateways:
    """One set of gateways under one sky, for trying many sets of controllers with."""

    def __init__(self, judge: Judge, sky: SkyDelays, sites: Sites) -> None:
        self._ground_ms, self.routes = judge.ground_ms, SkyPaths(judge.ground_ms, sky, sites)
        self._steps = len(sky.held[sites[0]])
        self._rows: dict[int, DelayTotals] = {}

    def ground(self, controllers: Sites) -> DelayTotals:
        """By controller and ground switch."""
        for controller in controllers:
            if controller not in self._rows:
                self._rows[controller] = self._row(controller)
        return _stacked([self._rows[controller] for controller in controllers])

    def _row(self, controller: int) -> DelayTotals:
        n, steps = len(self._ground_ms), self._steps
        fixed_ms = self._ground_ms[controller] if controller < n else np.full(n, np.inf)
        row = DelayTotals(steps, np.full(n, steps), fixed_ms * steps, fixed_ms.copy())
        if len(apart := np.isinf(fixed_ms).nonzero()[0]):
            crossing = DelayTotals.of(self.routes.to_ground_ms(controller, apart))
            row.reached[apart] = crossing.reached
            row.total_ms[apart], row.worst_ms[apart] = crossing.total_ms, crossing.worst_ms
        return row

    def satellites(self, controllers: Sites) -> DelayTotals:
        """By satellite, to whichever controller is nearest at each step."""
        return DelayTotals.of(self.routes.to_satellites_ms(controllers))


class Judge:
    """Assigns the ground switches, and says what a placement costs by the problem's objective."""

    def __init__(self, problem: Statement, model: Model) -> None:
        self.problem, self._model, self._tables = problem, model, path_tables(problem.network)
        self.ground_ms = self._tables.delay_ms
        moving = problem.constellation is not None
        self.times_s = problem.span.times_s if moving else np.zeros(1)

    @cached_property
    def _uplink_ms(self) -> np.ndarray:
        """Under a constellation this is the same for all sites, and so decides nothing."""
        nodes, longitude = self.problem.network.nodes, self.problem.sat_longitude
        return np.array([uplink_delay_ms(node, longitude) for node in nodes])

    def _reliability(self, gateways: Sites, controllers: Sites) -> tuple[np.ndarray, np.ndarray]:
        """By controller and ground switch: equation 5, and whether the path crosses the sky.

        Such a path takes the nearest gateway at each end. Only its uplinks fail in the sky.
        """
        n, rows, sites = self._model.n, np.asarray(controllers), list(gateways)
        to_sky = self._tables.reliability[sites] * self._model.uplink[sites, None]
        nearest = np.lexsort((-to_sky, self.ground_ms[sites] + self._uplink_ms[sites, None]), 0)[0]
        exits, aloft = to_sky[nearest, np.arange(n)], rows[:, None] >= n
        rows = rows.clip(max=n - 1)
        crosses = aloft | np.isinf(self.ground_ms[rows])
        crossing = np.where(aloft, 1.0, exits[rows, None]) * exits
        return np.where(crosses, crossing, self._tables.reliability[rows]), crosses

    def serve(
        self,
        gateways: Sites,
        controllers: Sites,
        ground: DelayTotals,
        given: np.ndarray | None = None,
    ) -> tuple[np.ndarray, float]:
        """Each ground switch's controller, as a row of `ground`, and equation 7 with those."""
        model, everyone = self._model, np.arange(self._model.n)
        reliability, crosses = self._reliability(gateways, controllers)
        reliability = reliability * (ground.reached / ground.steps)
        cost = -reliability if model.objective == "reliability" else self._delay_ms(ground)
        elsewhere = np.asarray(controllers)[:, None] != everyone
        best = np.lexsort((elsewhere, -reliability, ground.mean_ms, cost, -ground.reached), 0)[0]
        rows = best if given is None else given
        room = model.capacity or model.n
        # A candidate that is still being built may have too few controllers for any capacity.
        if given is None and np.bincount(best).max() > room >= model.n / len(controllers):
            cost = cost + _UNREACHED_COST * (1 - ground.reached / ground.steps)
            rows = model.assign_within_capacity(cost)
        # Equation 6. A gateway's path that crosses the sky has its uplink in it already.
        uplinks = np.where(crosses[best, everyone], 1.0, model.uplink) * reliability[best, everyone]
        total = reliability[rows, everyone].sum() + uplinks.take(gateways).sum()
        return rows, float(total / (model.n + len(gateways)))

    def _delay_ms(self, tally: DelayTotals) -> np.ndarray:
        return tally.worst_ms if self._model.objective == "max-latency" else tally.mean_ms

    def cost(
        self,
        gateways: Sites,
        controllers: Sites,
        ground: DelayTotals,
        satellites: DelayTotals | None,
        given: np.ndarray | None = None,
    ) -> tuple[float, ...]:
        """Less is better: the share of pairs of switch and step with no path, then the objective.

        `satellites` is given where they count as switches. `given` is as for `serve`.
        """
        model, reliability = self._model, 0.0
        if self.problem.crosses_sky or model.capacity or given is not None:
            rows, reliability = self.serve(gateways, controllers, ground, given)
        else:
            rows = ground.total_ms.argmin(axis=0)
        served = [ground[rows, np.arange(model.n)], *([satellites] if satellites else [])]
        reached = sum(int(tally.reached.sum()) for tally in served)
        missing = 1 - reached / sum(tally.reached.size * tally.steps for tally in served)
        if model.objective == "reliability":
            return missing, -reliability
        average_ms = sum(float(tally.total_ms.sum()) for tally in served) / max(reached, 1)
        if model.objective == "avg-latency":
            return missing, average_ms
        # Rounded, so that the average ranks worst cases which differ only in their last digits.
        return missing, round(max(float(t.worst_ms.max()) for t in served), 4), average_ms

    def costs(
        self, pairs: Sequence[tuple[Sites, Sites]], given: np.ndarray | None = None
    ) -> list[tuple[float, ...]]:
        """`cost` over every step, for each pair of gateways and controllers."""
        sites = [site for pair in pairs for site in self.sky_sites(*pair)]
        sums: list[list[DelayTotals]] = [[] for _ in pairs]
        for sky in skies(self.problem, sites, self.times_s):
            for (gateways, controllers), so_far in zip(pairs, sums, strict=True):
                under = Gateways(self, sky, gateways)
                tallies = [under.ground(controllers), under.satellites(controllers)]
                so_far[:] = map(add, so_far, tallies) if so_far else tallies
        return [
            self.cost(*pair, ground, satellites if self.problem.counts_satellites else None, given)
            for pair, (ground, satellites) in zip(pairs, sums, strict=True)
        ]

    def sky_sites(self, gateways: Iterable[int], controllers: Sites) -> list[int]:
        return [*gateways, *(site for site in controllers if site >= self._model.n)]

    def reach(self, gateways: Sites, controllers: Sites) -> DelaysOverTime:
        def within(sky: SkyDelays) -> DelaysOverTime:
            under = Gateways(self, sky, gateways)
            uplinks = DelayTotals.of(np.array([sky.uplink_ms[w] for w in gateways]))
            if not controllers:
                return DelaysOverTime(uplinks)
            each_ms = np.array([under.routes.to_satellites_ms([c]) for c in controllers])
            nearest = DelayTotals.of(each_ms.min(axis=0))
            return DelaysOverTime(
                uplinks, under.ground(controllers), DelayTotals.of(each_ms), nearest
            )

        parts = skies(self.problem, self.sky_sites(gateways, controllers), self.times_s)
        return reduce(add, map(within, parts))


_NOTHING = DelayTotals.of(np.empty((0, 1)))


@dataclass(frozen=True, eq=False)
class DelaysOverTime:
    """One placement over every step. Rows are in the order of its gateways or its controllers."""

    uplinks: DelayTotals
    ground: DelayTotals = _NOTHING
    satellites: DelayTotals = _NOTHING
    nearest: DelayTotals = _NOTHING
    """By satellite, to whichever controller is nearest at each step."""

    def __add__(self, later: DelaysOverTime) -> DelaysOverTime:
        return DelaysOverTime(
            *(getattr(self, f.name) + getattr(later, f.name) for f in fields(self))
        )

    @cached_property
    def satellite_ranking(self) -> np.ndarray:
        """By rank and satellite: the controller reached at the most steps, then the nearest."""
        return np.lexsort((self.satellites.mean_ms, -self.satellites.reached), axis=0)

    def satellite_metrics(self) -> dict[str, Any]:
        masters = self.satellite_ranking[0]
        planned = self.satellites[masters, np.arange(len(masters))]
        return self.nearest.latencies("satellite") | {
            "satellite_coverage": self.nearest.coverage,
            "satellite_master_latency_avg_ms": planned.average_ms,
        }

    def controller_metrics(self, controllers: Sites, rows: np.ndarray) -> dict[str, Any]:
        """The latencies and loads, with each ground switch served by its row of `ground`."""
        served = self.ground[rows, np.arange(len(rows))]
        loads = np.bincount(rows, minlength=len(controllers))
        values: dict[str, Any] = served.latencies("controller")
        values["ground_coverage"] = served.coverage
        values["load_imbalance"] = int(loads.max() - loads.min())
        if len(controllers) > 1:
            n = len(rows)
            columns = [
                self.ground[:, c] if c < n else self.satellites[:, c - n] for c in controllers
            ]
            between = _stacked(columns)[~np.eye(len(controllers), dtype=bool)]
            values |= between.latencies("inter_controller")
        return values
