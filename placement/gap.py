"""The optimum of a problem, where it can be had in about a second."""

from __future__ import annotations

from placement.algorithms.enumeration import controller_sets, gateway_sets
from placement.algorithms.through_sky import enumeration_effort
from placement.model import Model
from placement.problem import Problem
from placement.result import Placement
from placement.solver import solve

_ENUMERATE_UP_TO = 5e7  # Sets times nodes.
_MILP_UP_TO_NODES = 160
_MILP_LIMIT_S = 1.0
_SKY_EFFORT = 1e6


def quick_optimum(problem: Problem) -> Placement | None:
    model = Model(problem)
    if problem.sky_in_objective:
        # Under a constellation coverage comes first, so no one metric gives the gap.
        quick = problem.constellation is None and enumeration_effort(problem, model) <= _SKY_EFFORT
        return solve(problem, algorithm="oeaj") if quick else None
    work = (4 * gateway_sets(model) + controller_sets(model)) * model.n
    # Enumeration is steadier than the MILP under a tight bound, and spares loading the solver.
    if work <= _ENUMERATE_UP_TO and model.capacity is None:
        return solve(problem, algorithm="oeaj" if problem.m else "oea")
    if model.n > _MILP_UP_TO_NODES:
        return None
    best = solve(problem, algorithm="exact", time_limit_s=_MILP_LIMIT_S)
    return best if best.proven_optimal else None
