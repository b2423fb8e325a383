"""Delays from controllers to switches, summed over the steps of the sky.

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

from placement.model.ground import Sites
from placement.model.paths import path_tables
from placement.model.sky_paths import SkyDelays, SkyPaths, sky_in_parts
from placement.model.statement import Statement, sky_of


@dataclass(frozen=True, eq=False)
class DelayTotals:
    """Delays summed over `steps` steps, of which `reached` had a path."""

    steps: int
    reached: np.ndarray
    total_ms: np.ndarray
    worst_ms: np.ndarray

    @staticmethod
    def of(delay_ms: np.ndarray) -> DelayTotals:
        """The totals along the last axis."""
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


class GatewayDelays:
    """One set of gateways under one sky, for trying many sets of controllers with."""

    def __init__(self, ground_ms: np.ndarray, sky: SkyDelays, sites: Sites) -> None:
        self._ground_ms, self.paths = ground_ms, SkyPaths(ground_ms, sky, sites)
        self._steps = len(sky.held[sites[0]])
        self._rows: dict[int, DelayTotals] = {}
        self._everywhere = len(sites) == len(ground_ms)
        self._to_satellites_ms: dict[int, np.ndarray] = {}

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
            crossing = DelayTotals.of(self.paths.to_ground_ms(controller, apart))
            row.reached[apart] = crossing.reached
            row.total_ms[apart], row.worst_ms[apart] = crossing.total_ms, crossing.worst_ms
        return row

    def satellites(self, controllers: Sites) -> DelayTotals:
        """By satellite, to whichever controller is nearest at each step."""
        if not self._everywhere:
            return DelayTotals.of(self.paths.to_satellites_ms(controllers))
        # With a gateway at every site, one table for each controller is far fewer to go through.
        tables = self._to_satellites_ms
        tables |= {c: self.paths.to_satellites_ms([c]) for c in controllers if c not in tables}
        return DelayTotals.of(reduce(np.minimum, (tables[c] for c in controllers)))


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

    def served(self, rows: np.ndarray) -> DelayTotals:
        """By ground switch, to the controller in its row of `ground`."""
        return self.ground[rows, np.arange(len(rows))]

    def controller_metrics(self, controllers: Sites, rows: np.ndarray) -> dict[str, Any]:
        """The latencies and loads, with each ground switch served by its row of `ground`."""
        loads = np.bincount(rows, minlength=len(controllers))
        values: dict[str, Any] = self.served(rows).latencies("controller")
        values["load_imbalance"] = int(loads.max() - loads.min())
        if len(controllers) > 1:
            n = len(rows)
            columns = [
                self.ground[:, c] if c < n else self.satellites[:, c - n] for c in controllers
            ]
            between = _stacked(columns)[~np.eye(len(controllers), dtype=bool)]
            values |= between.latencies("inter_controller")
        return values


def rows_of(controllers: Sites, assignment: Iterable[int]) -> np.ndarray:
    """Each ground switch's controller, as a row of a table by controller."""
    return np.array([controllers.index(master) for master in assignment])


def sky_sites(problem: Statement, gateways: Sites, controllers: Sites) -> list[int]:
    """The sites at which paths enter the sky."""
    return [*gateways, *(site for site in controllers if site >= len(problem.network.nodes))]


def delays_over_time(problem: Statement, gateways: Sites, controllers: Sites) -> DelaysOverTime:
    ground_ms = path_tables(problem.network).delay_ms

    def within(sky: SkyDelays) -> DelaysOverTime:
        uplinks = DelayTotals.of(np.array([sky.uplink_ms[w] for w in gateways]))
        if not controllers:
            return DelaysOverTime(uplinks)
        delays = GatewayDelays(ground_ms, sky, gateways)
        each_ms = np.array([delays.paths.to_satellites_ms([c]) for c in controllers])
        nearest = DelayTotals.of(each_ms.min(axis=0))
        return DelaysOverTime(uplinks, delays.ground(controllers), DelayTotals.of(each_ms), nearest)

    sites = sky_sites(problem, gateways, controllers)
    return reduce(add, map(within, sky_in_parts(problem, sites, sky_of(problem).times_s)))
