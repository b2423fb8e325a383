"""The score of a candidate, whole or partial, for searches that users write."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from placement.algorithms.general import Costs, sampled_times_s
from placement.evaluation.sky import Judge
from placement.model.ground import Model
from placement.model.statement import Statement
from topologies.errors import InputError

# What it costs if no switch ever has a path. Coverage then outweighs the objective.
_UNCOVERED = 1e9


def not_an_id(site: object) -> str:
    """Why `site` is refused. A number could be a row or an id, and the two often differ."""
    if isinstance(site, str):
        return f"there is no site {site!r}; use the ids in problem.sites"
    return f"{site!r} is not an id; ids are strings, and row i of a table is problem.sites[i]"


class Scorer:
    def __init__(self, problem: Statement) -> None:
        self._problem, self._index = problem, problem.network.index
        self._model = model = Model(problem)
        self._required = set(model.fixed_gateways), set(model.fixed_controllers)
        self._for_gateway = self._required[0].union(model.free_for_gateway.nonzero()[0].tolist())
        self._for_controller = self._required[1].union(
            model.free_for_controller.nonzero()[0].tolist()
        )
        self._sign = 1 if model.objective == "reliability" else -1

    def feasible_gateways(self) -> list[int]:
        model = self._model
        first = [*model.fixed_gateways, *model.free_for_gateway.nonzero()[0].tolist()]
        return model.witness or first[: model.k]

    def score(self, gateways: Iterable[str], controllers: Iterable[str]) -> float:
        model, index, in_orbit = self._model, self._index, self._problem.controllers_in_orbit
        controllers = [site for site in controllers if site not in in_orbit]
        try:
            w, c = [index[site] for site in gateways], [index[site] for site in controllers]
        except KeyError as error:
            raise InputError(not_an_id(error.args[0])) from None
        if not self._can_be_completed(w, c):
            return -math.inf
        if w and (c or in_orbit) and self._problem.sky_in_objective:
            missing, cost, *_ = self._through_sky.of((tuple(w), tuple(c)))
            return -cost - _UNCOVERED * missing
        if not c:
            return -model.average_ms(model.total_delay_ns(w)) if w else -math.inf
        if model.capacity is not None and len(c) * model.capacity < model.n:
            model = self._without_capacity
        return self._sign * model.in_units(model.value(w, c))

    def _can_be_completed(self, w: list[int], c: list[int]) -> bool:
        """The latency bound is checked only once all the gateways are there."""
        model, (required_w, required_c) = self._model, self._required
        return (
            len({*w, *c}) == len(w) + len(c)
            and self._for_gateway.issuperset(w)
            and self._for_controller.issuperset(c)
            and len(required_w.union(w)) <= model.k
            and len(required_c.union(c)) <= model.m
            and (len(w) < model.k or model.meets_bound(w))
        )

    @cached_property
    def _through_sky(self) -> Costs:
        judge = Judge(self._problem, self._model)
        return Costs(judge, self._model, sampled_times_s(judge, self._model))

    @cached_property
    def _without_capacity(self) -> Model:
        """For a candidate whose controllers are still too few to take every switch."""
        return Model(replace(self._problem, capacity=None))
