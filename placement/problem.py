"""A problem as its users see it: the statement, its path tables, and a score for any candidate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from placement.evaluation.scoring import Scorer
from placement.model.paths import path_tables
from placement.model.statement import Statement

__all__ = ["Problem"]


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
        return tuple(self.sites[w] for w in self._scorer.feasible_gateways())

    def score(self, gateways: Iterable[str], controllers: Iterable[str] = ()) -> float:
        """How good these sites are. Higher is better, and `-inf` breaks a constraint.

        It is the reliability, or minus the latency in ms. The lists may be shorter than `k` and
        `m`; with no controller, the score is minus the average latency to a gateway. Where paths
        cross the sky, it is also less 10⁹ times the share of switches and steps with no path.
        """
        return self._scorer.score(gateways, controllers)

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self)

    def __getstate__(self) -> dict[str, Any]:
        """The tables are large, and quick to work out again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}
