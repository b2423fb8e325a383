import itertools
import math
from dataclasses import replace
from statistics import mean

import numpy as np
import pytest

from benchmarks import placement_plain
from placement import build_problem, solve
from placement.algorithms import candidates, exact, exchange, partition
from placement.algorithms.baselines import random_placement
from placement.model.ground import Model
from placement.solver import GATEWAY_ALGORITHMS, JOINT_ALGORITHMS
from topologies import InputError, load_network

PAPER = "Nsfnet", "Aarnet", "ATT", "Agis", "Geant", "Chinanet"


def algorithms(problem):
    return JOINT_ALGORITHMS if problem.m else GATEWAY_ALGORITHMS


@pytest.mark.parametrize("list_length", [12, 1])
@pytest.mark.slow
def test_exact_and_enumeration_equal_brute_force(small_problems, list_length, monkeypatch):
    # Lists of one site make the relaxation grow as it does on large networks.
    monkeypatch.setattr(candidates, "_SHORTEST_LIST", list_length)
    # `swap` alone solves most small problems, which would leave the MILP nothing to find.
    monkeypatch.setattr(exact, "swap", random_placement)
    for problem, reference in small_problems:
        optimum = pytest.approx(reference.optimum(problem), abs=1e-8)
        for algorithm in ("exact", "oeaj" if problem.m else "oea"):
            placed = solve(problem, algorithm=algorithm)
            assert placed.proven_optimal
            assert reference.checked_objective(placed) == optimum, (problem, algorithm)


@pytest.mark.slow
def test_every_algorithm_is_feasible_and_repeatable(small_problems):
    for problem, reference in small_problems[:150]:
        for algorithm in algorithms(problem):
            placed = solve(problem, algorithm=algorithm)
            reference.checked_objective(placed)
            assert solve(problem, algorithm=algorithm) == placed
            assert placed.proven_optimal == (algorithm in ("exact", "oea", "oeaj"))


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_networks(name):
    network, gaps = load_network(name), {"swap": [], "sapkm": []}
    for seed in range(3):
        problem = build_problem(network, 3, 4, seed=seed)
        found = {a: solve(problem, algorithm=a).metrics.reliability for a in JOINT_ALGORITHMS}
        assert found["exact"] == pytest.approx(found["oeaj"], abs=1e-9)
        assert found["exact"] + 1e-9 >= max(found.values())
        assert found["sapkm"] >= found["jpkm"]
        for algorithm, each in gaps.items():
            each.append(1 - found[algorithm] / found["exact"])
    assert mean(gaps["swap"]) < 2e-4
    assert mean(gaps["sapkm"]) < 0.04


@pytest.mark.parametrize("slack", [1.0, 1.1])
def test_a_tight_bound_on_a_real_network(agis, slack):
    nearest = solve(build_problem(agis, 3, 0), algorithm="oea")
    bound_ms = slack * nearest.metrics.gateway_latency_avg_ms
    problem = build_problem(agis, 3, 4, latency_bound_ms=bound_ms)
    found = {a: solve(problem, algorithm=a).metrics for a in JOINT_ALGORITHMS}
    assert all(metrics.gateway_latency_avg_ms <= bound_ms for metrics in found.values())
    assert found["exact"].reliability == pytest.approx(found["oeaj"].reliability, abs=1e-9)


@pytest.mark.parametrize("cached_numbers", [partition._CACHED_NUMBERS, 0])
@pytest.mark.parametrize("name", PAPER)
def test_sapkm_equals_its_plain_transcription(name, cached_numbers, monkeypatch):
    monkeypatch.setattr(partition, "_CACHED_NUMBERS", cached_numbers)
    network = load_network(name)
    for seed, (k, m) in enumerate([(3, 4), (2, 7), (5, 1)]):
        problem = build_problem(network, k, m, seed=seed)
        placed, model = solve(problem), Model(problem)
        tables = model.delay_ns, model.reliability, model.uplink
        assert placement_plain.sapkm(*tables, k, m, 10e6, seed) == tuple(
            [network.index[site] for site in role] for role in (placed.gateways, placed.controllers)
        )


@pytest.mark.parametrize("products_up_to", [0, 100])
@pytest.mark.parametrize("size", [1, 2, 5])
def test_exchanges_are_scored_as_if_each_were_made(size, products_up_to, monkeypatch):
    monkeypatch.setattr(exchange, "_PRODUCTS_UP_TO_NODES", products_up_to)
    monkeypatch.setattr(exchange, "_BLOCK", 1)
    model, rng = Model(build_problem(load_network("Aarnet"), 0, size)), np.random.default_rng(0)
    chains = np.array([rng.permutation(model.n)[:size] for _ in range(3)])
    weights = 1 + rng.random((3, model.n))
    for gain in (model.reliability, model.closeness):
        now, after = exchange.exchange_sums(gain, chains, weights)
        assert now == pytest.approx((gain[chains].max(axis=1) * weights).sum(axis=1))
        for chain, slot, site in np.ndindex(after.shape):
            sites = [*np.delete(chains[chain], slot), site]
            assert after[chain, slot, site] == pytest.approx(gain[sites].max(0) @ weights[chain])


def test_the_seed_drives_the_search_too(agis):
    network = build_problem(agis, 3, 4).network
    problems = [build_problem(network, 3, 4, seed=seed) for seed in range(5)]
    assert len({solve(problem, algorithm="random").gateways for problem in problems}) > 1
    assert len({solve(problem, algorithm="jpkm").gateways for problem in problems}) == 1


@pytest.mark.parametrize(
    ("m", "objective", "metric", "sign"),
    [
        (4, "reliability", "reliability", 1),
        (4, "avg-latency", "controller_latency_avg_ms", -1),
        (4, "max-latency", "controller_latency_max_ms", -1),
        (0, None, "gateway_latency_avg_ms", -1),
    ],
)
def test_out_of_time_exact_gives_a_true_bound(agis, m, objective, metric, sign):
    problem = build_problem(agis, 3, m, objective=objective)
    hurried = solve(problem, algorithm="exact", time_limit_s=1e-9)
    best = solve(problem, algorithm="exact")
    assert not hurried.proven_optimal
    assert best.objective_bound is None
    found, optimum = (getattr(placed.metrics, metric) for placed in (hurried, best))
    assert sign * found <= sign * optimum <= sign * hurried.objective_bound


@pytest.mark.parametrize(("k", "m", "algorithm"), [(8, 0, "oea"), (8, 1, "oeaj"), (1, 8, "oeaj")])
def test_hopeless_enumeration_is_refused(k, m, algorithm):
    with pytest.raises(InputError, match=r"too many.*`exact`"):
        solve(build_problem(load_network("TataNld"), k, m), algorithm=algorithm)


def test_enumeration_reports_progress():
    shares = []
    solve(build_problem(load_network("Chinanet"), 3, 4), algorithm="oeaj", progress=shares.append)
    assert len(shares) > 5
    assert all(a <= b for a, b in itertools.pairwise(shares))
    assert shares[-1] == pytest.approx(1)


@pytest.mark.parametrize("m", [0, 3])
def test_gateways_go_only_where_the_satellite_is_in_view(agis, m):
    def in_view(node):
        # 5° of elevation is 76.3° of arc from the point below a GEO satellite.
        arc = math.acos(math.cos(math.radians(node.lat)) * math.cos(math.radians(node.lon + 20)))
        return math.degrees(arc) < 76.3

    visible = {node.id for node in agis.nodes if in_view(node)}
    problem = build_problem(agis, 3, m, sat_longitude=-20)
    assert f"{len(visible)} of 25 sites" in problem.notices[0]
    assert not set(solve(build_problem(agis, 3, m)).gateways) <= visible
    for algorithm in algorithms(problem):
        assert set(solve(problem, algorithm=algorithm).gateways) <= visible


def test_a_satellite_needs_coordinates(agis):
    nowhere = replace(agis, nodes=tuple(replace(u, lat=None, lon=None) for u in agis.nodes))
    with pytest.raises(InputError, match="no coordinates"):
        build_problem(nowhere, 1, 1, sat_longitude=-100)
