"""The one evaluator. Only this file chooses between the variants for ground and sky."""

from __future__ import annotations

from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from placement.evaluation.delays import delays_over_time, rows_of
from placement.evaluation.ground import ControlOverGround, GroundObjective
from placement.evaluation.interface import Evaluation, Objective
from placement.evaluation.sky import ControlThroughSky
from placement.evaluation.sky_objective import MovingSkyObjective, SkyObjective
from placement.model.ground import Model, Sites
from placement.model.statement import Statement

ProblemT = TypeVar("ProblemT", bound=Statement)


class Evaluator(Generic[ProblemT]):
    """Says how good the placements of one problem are. Large tables are made when first needed."""

    def __init__(self, problem: ProblemT) -> None:
        self.problem, self.model = problem, Model(problem)
        control = ControlThroughSky if problem.crosses_sky else ControlOverGround
        self.control = control(problem, self.model)
        self.objective = _objective_type(problem)(problem, self.model)

    def evaluate(
        self, gateways: Sites, controllers: Sites, assignment: np.ndarray | None = None
    ) -> Evaluation:
        """Every metric of a whole placement. With no `assignment`, the best one is made."""
        found = self.control.evaluate(gateways, controllers, assignment)
        if self.problem.constellation is None:
            return found
        delays = found.delays or delays_over_time(self.problem, gateways, controllers)
        if found.assignment is None:
            return replace(found, delays=delays)
        served = delays.served(rows_of(controllers, found.assignment))
        metrics = found.metrics | delays.satellite_metrics() | {"ground_coverage": served.coverage}
        return Evaluation(metrics, found.assignment, delays)


def _objective_type(problem: Statement) -> type[Objective]:
    if not problem.sky_in_objective:
        return GroundObjective
    return MovingSkyObjective if problem.constellation else SkyObjective
