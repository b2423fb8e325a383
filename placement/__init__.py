"""The paper's model and every placement algorithm: NumPy and SciPy only, with no I/O."""

from placement.builder import build_problem
from placement.metrics import Metrics
from placement.pareto import Front, pareto_front
from placement.problem import Problem
from placement.result import Placement
from placement.solver import score, solve

__all__ = [
    "Front",
    "Metrics",
    "Placement",
    "Problem",
    "build_problem",
    "pareto_front",
    "score",
    "solve",
]
