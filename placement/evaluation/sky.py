"""Control that may cross the sky: between islands, or to a controller in orbit."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from placement.evaluation.delays import DelayTotals, delays_over_time, rows_of
from placement.evaluation.ground import gateway_metrics
from placement.evaluation.interface import Control, Evaluation
from placement.model.ground import Model, Sites
from placement.model.paths import path_tables
from placement.model.sky import uplink_delay_ms
from placement.model.statement import Statement

# What a switch that is always out of reach costs in an assignment: more than any sum of delays.
_UNREACHED_COST = 1e9


class ControlThroughSky(Control):
    def __init__(self, problem: Statement, model: Model) -> None:
        super().__init__(problem, model)
        self._tables = path_tables(problem.network)

    def evaluate(
        self, gateways: Sites, controllers: Sites, assignment: np.ndarray | None
    ) -> Evaluation:
        metrics = gateway_metrics(self.model, gateways)
        delays = delays_over_time(self.problem, gateways, controllers)
        if not controllers:
            return Evaluation(metrics, delays=delays)
        given = None if assignment is None else rows_of(controllers, assignment)
        rows, metrics["reliability"] = self.assign(gateways, controllers, delays.ground, given)
        metrics |= delays.controller_metrics(controllers, rows)
        return Evaluation(metrics, np.take(controllers, rows), delays)

    @cached_property
    def _uplink_ms(self) -> np.ndarray:
        """Under a constellation this is the same for all sites, and so decides nothing."""
        nodes, longitude = self.problem.network.nodes, self.problem.sat_longitude
        return np.array([uplink_delay_ms(node, longitude) for node in nodes])

    def _reliability(self, gateways: Sites, controllers: Sites) -> tuple[np.ndarray, np.ndarray]:
        """By controller and ground switch: equation 5, and whether the path crosses the sky.

        Such a path takes the nearest gateway at each end. Only its uplinks fail in the sky.
        """
        tables = self._tables
        n, rows, sites = self.model.n, np.asarray(controllers), list(gateways)
        to_sky = tables.reliability[sites] * self.model.uplink[sites, None]
        nearest = np.lexsort((-to_sky, tables.delay_ms[sites] + self._uplink_ms[sites, None]), 0)[0]
        exits, in_orbit = to_sky[nearest, np.arange(n)], rows[:, None] >= n
        rows = rows.clip(max=n - 1)
        crosses = in_orbit | np.isinf(tables.delay_ms[rows])
        crossing = np.where(in_orbit, 1.0, exits[rows, None]) * exits
        return np.where(crosses, crossing, tables.reliability[rows]), crosses

    def assign(
        self,
        gateways: Sites,
        controllers: Sites,
        ground: DelayTotals,
        given: np.ndarray | None = None,
    ) -> tuple[np.ndarray, float]:
        """Each ground switch's controller, as a row of `ground`, and equation 7 with those."""
        model, everyone = self.model, np.arange(self.model.n)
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

    def _delay_ms(self, totals: DelayTotals) -> np.ndarray:
        return totals.worst_ms if self.model.objective == "max-latency" else totals.mean_ms
