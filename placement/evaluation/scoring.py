"""The score of a candidate, whole or partial, for searches that users write."""

from __future__ import annotations

import math
from collections.abc import Iterable

from placement.evaluation.evaluator import Evaluator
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
        evaluator = Evaluator(problem)
        self._model = model = evaluator.model
        self._objective = evaluator.objective.estimate()
        self._index, self._in_orbit = problem.network.index, problem.controllers_in_orbit
        self._required = set(model.fixed_gateways), set(model.fixed_controllers)
        self._for_gateway = set(model.gateway_sites)
        self._for_controller = self._required[1].union(
            model.free_for_controller.nonzero()[0].tolist()
        )

    def feasible_gateways(self) -> list[int]:
        model = self._model
        return model.witness or model.gateway_sites[: model.k]

    def score(self, gateways: Iterable[str], controllers: Iterable[str]) -> float:
        index, in_orbit = self._index, self._in_orbit
        controllers = [site for site in controllers if site not in in_orbit]
        try:
            w, c = [index[site] for site in gateways], [index[site] for site in controllers]
        except KeyError as error:
            raise InputError(not_an_id(error.args[0])) from None
        if not self._can_be_completed(w, c):
            return -math.inf
        cost = self._objective.cost(w, c)
        return -cost[1] - _UNCOVERED * cost[0]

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
