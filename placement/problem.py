"""A problem as its users see it: the statement, its path tables, and a score for any candidate."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from placement.evaluation.evaluator import Evaluator
from placement.model.paths import path_tables
from placement.model.statement import Statement
from topologies.errors import InputError

__all__ = ["Problem"]

# What it costs if no switch ever has a path. Coverage then outweighs the objective.
_UNCOVERED = 1e9


@dataclass(frozen=True, kw_only=True)
class Problem(Statement):
    """Place `k` gateways and `m` controllers on `network`. Make one with `build_problem`.

    Sites are ids. `notices` says what the builder decided on the user's behalf. Without a
    `constellation` there is the paper's one GEO satellite, and `span` plays no part.
    """

    @cached_property
    def sites(self) -> tuple[str, ...]:
        """Every id, in the order of the tables' rows and columns."""
        return tuple(node.id for node in self.network.nodes)

    @cached_property
    def delay_ms(self) -> np.ndarray:
        """The one-way delay of the path between each two sites; read-only."""
        return path_tables(self.network).delay_ms

    @cached_property
    def reliability(self) -> np.ndarray:
        """The chance that each such path works, both ends included; read-only."""
        return path_tables(self.network).reliability

    @property
    def feasible_gateways(self) -> tuple[str, ...]:
        """Some `k` gateways that meet every constraint, from which a search can start."""
        model = self._scorer.model
        return tuple(self.sites[w] for w in model.witness or model.gateway_sites[: model.k])

    def score(self, gateways: Iterable[str], controllers: Iterable[str] = ()) -> float:
        """How good these sites are. Higher is better, and `-inf` breaks a constraint.

        It is the reliability, or minus the latency in ms. The lists may be shorter than `k` and
        `m`; with no controller, the score is minus the average latency to a gateway. Where paths
        cross the sky, it is also less 10⁹ times the share of switches and steps with no path.
        """
        return self._scorer.score(gateways, controllers)

    @cached_property
    def _scorer(self) -> _Scorer:
        return _Scorer(self)

    def __getstate__(self) -> dict[str, Any]:
        """The tables are large, and quick to work out again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


def not_an_id(site: object) -> str:
    """Why `site` is refused. A number could be a row or an id, and the two often differ."""
    if isinstance(site, str):
        return f"there is no site {site!r}; use the ids in problem.sites"
    return f"{site!r} is not an id; ids are strings, and row i of a table is problem.sites[i]"


class _Scorer:
    """Scores a candidate, whole or partial, for searches that users write."""

    def __init__(self, problem: Statement) -> None:
        evaluator = Evaluator(problem)
        self.model = model = evaluator.model
        self._objective = evaluator.objective.estimate()
        self._index, self._in_orbit = problem.network.index, problem.controllers_in_orbit
        self._required = set(model.fixed_gateways), set(model.fixed_controllers)
        self._for_gateway = set(model.gateway_sites)
        self._for_controller = self._required[1].union(
            model.free_for_controller.nonzero()[0].tolist()
        )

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
        model, (required_w, required_c) = self.model, self._required
        return (
            (len({*w}) + len({*c}) if model.shares_sites else len({*w, *c})) == len(w) + len(c)
            and self._for_gateway.issuperset(w)
            and self._for_controller.issuperset(c)
            and len(required_w.union(w)) <= model.k
            and len(required_c.union(c)) <= model.m
            and (len(w) < model.k or model.meets_bound(w))
        )
