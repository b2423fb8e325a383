"""The two parts of an evaluator. Sites are positions: the ground nodes, then the satellites."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from placement.evaluation.delays import DelaysOverTime
from placement.model.ground import Model, Sites
from placement.model.statement import Statement

Pair = tuple[tuple[int, ...], tuple[int, ...]]
"""The gateways, and the controllers on the ground."""
Cost = tuple[float, ...]
"""Less is better: the share of switches and steps with no path, the objective, any tie-break."""


@dataclass(frozen=True)
class Evaluation:
    """`metrics` holds the fields of `Metrics` that apply. `assignment` is by ground switch."""

    metrics: dict[str, Any]
    assignment: np.ndarray | None = None
    delays: DelaysOverTime | None = None


class Control(ABC):
    """The way in which ground switches reach their controllers."""

    def __init__(self, problem: Statement, model: Model) -> None:
        self.problem, self.model = problem, model

    @abstractmethod
    def evaluate(
        self, gateways: Sites, controllers: Sites, assignment: np.ndarray | None
    ) -> Evaluation:
        """With no `assignment`, the best one is made."""

    def load_metrics(self, assignment: np.ndarray) -> dict[str, float]:
        """What the queueing model predicts, where it applies."""
        return {}


class Objective(ABC):
    """What a search minimises. With `cost` alone, `swap` and enumeration can optimise it."""

    in_model = False
    """Whether `Model.value` states it, so that the faster algorithms apply."""
    is_one_metric = True
    """Whether one field of `Metrics` ranks placements, and so gives the gap to the optimum."""

    def __init__(self, problem: Statement, model: Model) -> None:
        self.problem, self.model = problem, model

    @abstractmethod
    def cost(self, gateways: Sites, controllers: Sites) -> Cost:
        """`controllers` leaves out those in orbit. A candidate may still lack some sites."""

    def effort(self) -> float:
        """About how many microseconds `cost` takes. Infinite if its tables would not fit."""
        return 150

    def estimate(self) -> Objective:
        """A quicker stand-in for a search, or this objective if it is quick enough."""
        return self

    def best(self, pairs: Sequence[Pair]) -> Pair:
        """The best of a few, such as those that did best by the estimate."""
        return min(pairs, key=lambda pair: self.cost(*pair))

    def figures(self, gateways: Sites, controllers: Sites, assignment: Sites) -> dict[str, float]:
        """The parts of a whole placement's cost that `Metrics` does not hold, by name."""
        return {}
