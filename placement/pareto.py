"""The Pareto front of two metrics: by enumeration where that is quick, else by local search."""

from __future__ import annotations

import bisect
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from placement.algorithms import Progress, Search
from placement.algorithms.bound import meet_bound, nearest_gateways
from placement.algorithms.enumeration import (
    controller_blocks,
    controller_sets,
    gateway_sets,
    gateways_within_bound,
)
from placement.algorithms.swap import swap
from placement.evaluation.evaluator import Evaluator
from placement.evaluation.ground import controller_metrics, satellite_paths
from placement.evaluation.interface import Pair
from placement.evaluation.resilience import failure_metrics, neighbours_of
from placement.metrics import FAILURES, OVER_TIME, UNDER_LOAD, Metrics
from placement.model.ground import Model, Sites
from placement.model.paths import NS_PER_MS
from placement.model.statement import RESPONSE_TIME
from placement.problem import Problem
from placement.result import Placement, evaluated
from topologies.errors import InputError

__all__ = ["Front", "pareto_front"]

METRICS = tuple(f.name for f in fields(Metrics) if not f.name.startswith(OVER_TIME + UNDER_LOAD))
# Effort is counted, not timed, so that a seed gives one front. A unit is about a microsecond.
_ENUMERATION_EFFORT = 30e6
_SEARCH_EFFORT = 5e6
_DIGITS = 12  # Reliabilities that differ only beyond these are equal but for rounding.


@dataclass(frozen=True, kw_only=True)
class Front:
    """Placements that none beats on both `metrics`, from the best on the first to the worst.

    The front is `complete` if every placement was considered, and otherwise the best one found.
    """

    metrics: tuple[str, str]
    placements: tuple[Placement, ...]
    complete: bool


def short_name(metric: str) -> str:
    return metric.removesuffix("_ms").replace("_", "-")


def checked_metrics(problem: Problem, x: str, y: str) -> tuple[str, str]:
    if problem.crosses_sky and problem.m:
        raise InputError(
            "a Pareto front is not available with islands or with a controller on a satellite; "
            "place for each objective in turn"
        )
    if problem.objective == RESPONSE_TIME:
        raise InputError(
            "a Pareto front is not available for the response time; use --objective avg-latency"
        )
    metrics = _metric_name(x, problem), _metric_name(y, problem)
    if metrics[0] == metrics[1]:
        raise InputError(f"a Pareto front needs two different metrics, not {x} twice")
    return metrics


def _metric_name(name: str, problem: Problem) -> str:
    """The field of `Metrics` that `name` means, with hyphens or without its unit."""
    plain = name.strip().lower().replace("-", "_")
    metric = next((metric for metric in METRICS if metric in (plain, f"{plain}_ms")), None)
    if metric is None:
        choices = ", ".join(map(short_name, METRICS))
        raise InputError(f"there is no metric {name!r}; use one of {choices}")
    letter, least = ("k", 1) if metric.startswith("gateway") else ("m", 1)
    if metric.startswith(("inter_controller", "controller_failure_latency")):
        least = 2
    if getattr(problem, letter) < least:
        raise InputError(f"{name} needs {letter} of {least} or more; choose another metric")
    return metric


class _Staircase:
    """The points that no other beats, lower being better: x rises as y falls."""

    def __init__(self) -> None:
        self.xs: list[float] = []
        self.ys: list[float] = []
        self.pairs: list[Pair] = []

    def covers(self, x: float, y: float) -> bool:
        before = bisect.bisect_right(self.xs, x)
        return before > 0 and self.ys[before - 1] <= y

    def add(self, x: float, y: float, pair: Pair) -> None:
        if self.covers(x, y):
            return
        first = last = bisect.bisect_left(self.xs, x)
        while last < len(self.ys) and self.ys[last] >= y:
            last += 1
        self.xs[first:last], self.ys[first:last], self.pairs[first:last] = [x], [y], [pair]


class _GatewaySets:
    """Sets of gateways within the bound, with their own metrics."""

    def __init__(self, model: Model, sets: np.ndarray) -> None:
        self.sets, self.metrics = sets, {}
        if model.k:
            blocks = np.array_split(sets, 1 + sets.size * model.n // 2**20)
            nearest = (model.delay_ns[block].min(axis=1) for block in blocks)
            total, worst = np.hstack([(ns.sum(axis=1), ns.max(axis=1)) for ns in nearest])
            within = total <= model.budget_ns
            self.sets = sets[within]
            self.metrics = {
                "gateway_latency_avg_ms": total[within] / (model.n * NS_PER_MS),
                "gateway_latency_max_ms": worst[within] / NS_PER_MS,
            }
        self.lowest = {name: values.min(initial=math.inf) for name, values in self.metrics.items()}


class _FrontSearch:
    def __init__(self, problem: Problem, metrics: tuple[str, str]) -> None:
        self.evaluator = Evaluator(problem)
        self.model, self.metrics, self.front = self.evaluator.model, metrics, _Staircase()
        self.neighbours = neighbours_of(problem.network)
        self.failures = tuple(
            kind for kind in FAILURES if any(m.startswith(f"{kind}_failure") for m in metrics)
        )
        n = self.model.n
        self.effort = 80 + n * (self.model.m / 8 + 12 * len(self.failures))
        if self.model.capacity is not None:
            self.effort += n**2 / 5

    def _controller_costs(self, controllers: Sites) -> dict[str, Any]:
        if not self.model.m:
            return {}
        costs = controller_metrics(self.model, (), controllers, self.model.assign(controllers))
        if self.failures:
            costs |= failure_metrics(self.neighbours, controllers, self.failures)
        return costs

    def offer(self, gateways: _GatewaySets, controllers: Sites) -> None:
        """Put `controllers` on the front with each set of `gateways` that earns a place."""
        model, controllers = self.model, sorted(controllers)
        costs = self._controller_costs(controllers)
        lowest, bonus, switches = costs | gateways.lowest, np.zeros(model.n), 0.0
        if "reliability" in self.metrics:
            switches, bonus = costs["reliability"] * model.n, satellite_paths(model, controllers)
            bonus[controllers] = 0
            best_sites = np.sort(bonus)[::-1][: model.k]
            lowest["reliability"] = -round(
                (switches + best_sites.sum()) / (model.n + model.k), _DIGITS
            )
        if self.front.covers(*(lowest[metric] for metric in self.metrics)):
            return
        bonus[controllers] = np.nan
        costs["reliability"] = -(
            (switches + bonus[gateways.sets].sum(axis=1)) / (model.n + model.k)
        ).round(_DIGITS)
        apart = (~np.isnan(costs["reliability"])).nonzero()[0]
        costs |= gateways.metrics
        xs, ys = (np.broadcast_to(costs[m], len(gateways.sets))[apart] for m in self.metrics)
        steps = np.searchsorted(self.front.xs, xs, side="right")
        fresh = (ys < np.array([math.inf, *self.front.ys])[steps]).nonzero()[0]
        fresh = fresh[np.lexsort((ys[fresh], xs[fresh]))]
        lowest_before = np.minimum.accumulate(np.r_[math.inf, ys[fresh]])[:-1]
        for i in fresh[ys[fresh] < lowest_before]:
            sites = tuple(sorted(gateways.sets[apart[i]].tolist()))
            self.front.add(xs[i], ys[i], (sites, tuple(controllers)))

    def can_enumerate(self) -> bool:
        model = self.model
        if max(gateway_sets(model), controller_sets(model)) > 1e6:
            return False
        effort = controller_sets(model) * (self.effort + gateway_sets(model) / 50)
        return effort + gateway_sets(model) * model.n / 50 <= _ENUMERATION_EFFORT

    def enumerate(self, progress: Progress) -> None:
        gateways = _GatewaySets(self.model, gateways_within_bound(self.model))
        for sets, _ in controller_blocks(self.model, progress):
            for controllers in sets.tolist():
                self.offer(gateways, controllers)

    def _only(self, *sets: Sites) -> _GatewaySets:
        return _GatewaySets(self.model, np.array(sets, dtype=np.intp))

    def _moves(self, pair: Pair, rng: random.Random) -> Iterator[tuple[_GatewaySets, Sites]]:
        """All that one exchange makes of `pair`, in random order."""
        model, (gateways, controllers) = self.model, pair
        movable = [w for w in gateways if w not in model.fixed_gateways]
        sites = [u for u in model.free_for_gateway.nonzero()[0].tolist() if u not in gateways]
        moved = [[u if w == old else w for w in gateways] for old in movable for u in sites]
        moved.sort(key=lambda _: rng.random())
        nearby = self._only(gateways, *moved[: 1_000_000 // model.n // max(model.k, 1)])
        yield nearby, controllers
        exchanges = [
            (old, new)
            for old in controllers
            if old not in model.fixed_controllers
            for new in model.free_for_controller.nonzero()[0].tolist()
            if new not in controllers
        ]
        # Mostly short moves first: they are the likeliest to stay near the front.
        exchanges.sort(key=lambda move: model.delay_ns[move] * rng.random())
        for old, new in exchanges:
            yield nearby, [new if c == old else c for c in controllers]

    def explore(self, seed: int, progress: Progress) -> None:
        """Pareto local search: try the neighbours of each point of the front in turn."""
        model, rng = self.model, random.Random(seed)
        start = swap(model, Search(seed))
        starts = [start.gateways]
        if model.k:
            starts.append(meet_bound(model, nearest_gateways(model, seed)))
        self.offer(self._only(*starts), start.controllers)
        moves: dict[Pair, Iterator[tuple[_GatewaySets, Sites]]] = {}
        spent, tried = 0.0, True
        while tried and spent < _SEARCH_EFFORT:
            tried = False
            moves = {pair: moves.get(pair) or self._moves(pair, rng) for pair in self.front.pairs}
            for untried in moves.values():
                if move := next(untried, None):
                    self.offer(*move)
                    spent, tried = spent + self.effort + len(move[0].sets) / 10, True
            progress(min(1.0, spent / _SEARCH_EFFORT))


def pareto_front(problem: Problem, x: str, y: str, *, progress: Progress | None = None) -> Front:
    """The trade-off between two fields of `Metrics`. Reliability is maximised, the rest minimised.

    Each point of the front is given once, by one of the placements that reach it.
    """
    metrics = checked_metrics(problem, x, y)
    search, progress = _FrontSearch(problem, metrics), progress or (lambda share: None)
    complete = search.can_enumerate()
    if complete:
        search.enumerate(progress)
    else:
        search.explore(problem.seed, progress)
    placements = tuple(
        evaluated(search.evaluator, *pair, algorithm="pareto", notices=problem.notices)
        for pair in search.front.pairs
    )
    return Front(metrics=metrics, placements=placements, complete=complete)
