import itertools

import numpy as np
import pytest

from placement import build_problem, solve
from placement.algorithms.sieve import _sets_reaching
from placement.optimum import proven_optimum
from topologies import load_network


def test_it_is_the_optimum_of_the_plain_model_however_poor_the_start(small_problems):
    for problem, reference in small_problems:
        best = proven_optimum(solve(problem, algorithm="random"))
        assert best.proven_optimal
        assert reference.checked_objective(best) == pytest.approx(reference.optimum(problem))


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["reliability", "avg-latency"])
def test_it_agrees_with_the_linear_program_on_real_networks(objective):
    for seed, (name, m) in enumerate(itertools.product(("Aarnet", "Geant", "Chinanet"), (2, 6))):
        problem = build_problem(load_network(name), 3, m, seed=seed, objective=objective)
        found = (
            proven_optimum(solve(problem, algorithm="random")),
            solve(problem, algorithm="exact"),
        )
        ours, theirs = (problem.score(each.gateways, each.controllers) for each in found)
        assert ours == pytest.approx(theirs, abs=1e-8)


def test_the_sieve_lists_exactly_the_sets_that_reach_a_sum():
    worth = np.random.default_rng(0).integers(0, 9, 10).astype(float)
    for size, least in itertools.product((1, 3, 10), (0, 7, 15, 99)):
        every = [s for s in itertools.combinations(range(10), size) if worth[[*s]].sum() >= least]
        assert sorted(tuple(sorted(s)) for s in _sets_reaching(worth, size, least)) == every


def test_a_large_problem_gets_no_proof():
    problem = build_problem(load_network("Chinanet"), 9, 4)
    assert proven_optimum(solve(problem)) is None
