"""The evaluator's objectives, and the searches that need nothing but an objective's cost."""

import itertools
import math

import pytest

from istn import build_problem, load_network, solve
from placement.algorithms import Search, general
from placement.evaluation.evaluator import Evaluator
from placement.evaluation.interface import Objective


@pytest.fixture(scope="module")
def abilene():
    return load_network("Abilene")


class SquaredDelay(Objective):
    def cost(self, gateways, controllers):
        return 0.0, float((self.problem.delay_ms[list(controllers)].min(axis=0) ** 2).mean())


@pytest.mark.parametrize("search", [general.swap, general.enumerate_all])
def test_a_cost_is_all_that_a_new_objective_needs(abilene, search):
    problem = build_problem(abilene, 0, 3)
    objective = SquaredDelay(problem, Evaluator(problem).model)
    best = min(objective.cost((), sites) for sites in itertools.combinations(range(11), 3))
    found = search(objective, Search())
    assert objective.cost(found.gateways, found.controllers) == best


@pytest.mark.parametrize(
    ("objective", "metric", "sign"),
    [("reliability", "reliability", -1), ("avg-latency", "controller_latency_avg_ms", 1)],
)
@pytest.mark.parametrize("in_orbit", [(), ("sat",)], ids=["ground", "sky"])
def test_the_least_cost_is_the_metric_of_the_optimum(abilene, objective, metric, sign, in_orbit):
    problem = build_problem(
        abilene, 1, 2, objective=objective, latency_bound_ms=math.inf, required_controllers=in_orbit
    )
    evaluator = Evaluator(problem)
    found = general.enumerate_all(evaluator.objective, Search())
    best = getattr(solve(problem, algorithm="exact").metrics, metric)
    cost = evaluator.objective.cost(found.gateways, found.controllers)
    assert cost == pytest.approx((0, sign * best))
