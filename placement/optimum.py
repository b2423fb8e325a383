"""The optimum of a problem, where it can be had in about a second."""

from __future__ import annotations

from placement.algorithms import Solution
from placement.algorithms.enumeration import controller_sets, gateway_sets
from placement.algorithms.general import enumeration_effort
from placement.algorithms.sieve import sieve
from placement.evaluation.evaluator import Evaluator
from placement.model.ground import Model
from placement.problem import Problem
from placement.result import Placement, evaluated
from placement.solver import solve

_ENUMERATE_UP_TO = 5e7  # Sets times nodes.
_CAPACITY_COST = 20  # Most sets are ruled out before their assignment is solved for.
_MATCHING_COST, _PACKING_COST = 100, 10_000  # The same, for a response time.
_MILP_UP_TO_NODES = 160
_MILP_LIMIT_S = 1.0
_GENERAL_EFFORT = 1e6


def quick_optimum(problem: Problem) -> Placement | None:
    evaluator = Evaluator(problem)
    model, objective = evaluator.model, evaluator.objective
    if not objective.in_model:
        quick = objective.is_one_metric and enumeration_effort(objective) <= _GENERAL_EFFORT
        return solve(problem, algorithm="oeaj") if quick else None
    if model.queues is not None:
        return _enumerated(problem, model)
    # Enumeration is steadier than the MILP under a tight bound, and spares loading the solver.
    if model.capacity is None and (best := _enumerated(problem, model)):
        return best
    if model.n > _MILP_UP_TO_NODES:
        return None
    best = solve(problem, algorithm="exact", time_limit_s=_MILP_LIMIT_S)
    return best if best.proven_optimal else None


def _enumerated(problem: Problem, model: Model) -> Placement | None:
    """The optimum, if there are few enough sets of sites to go through."""
    each = _CAPACITY_COST if model.capacity else 1
    if model.queues is not None:
        each = _MATCHING_COST if model.queues.is_even else _PACKING_COST
    if (4 * gateway_sets(model) + each * controller_sets(model)) * model.n > _ENUMERATE_UP_TO:
        return None
    best = solve(problem, algorithm="oeaj" if problem.m else "oea")
    return best if best.proven_optimal else None


def proven_optimum(known: Placement) -> Placement | None:
    """The optimum of `known`'s problem, if it can be had within a fixed, small effort.

    Unlike `quick_optimum` it watches no clock, so a busy machine gives the same answer.
    """
    evaluator = Evaluator(known.problem)
    problem, model = evaluator.problem, evaluator.model
    if not evaluator.objective.in_model:
        return quick_optimum(problem)
    is_a_sum = model.objective in ("reliability", "avg-latency") and model.capacity is None
    if is_a_sum and model.m > len(model.fixed_controllers):
        gateways, controllers = (
            [problem.positions[s] for s in role] for role in (known.gateways, known.controllers)
        )
        if (best := sieve(model, Solution(gateways, controllers))) is None:
            return None
        chosen = sorted(best.gateways), sorted(best.controllers)
        return evaluated(evaluator, *chosen, algorithm="exact", proven_optimal=True)
    return _enumerated(problem, model)
