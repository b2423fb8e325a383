"""The least response time, against every placement and every assignment of small problems."""

import itertools
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from placement import Placement, build_problem, score, solve
from tests import ring
from tests.placement.conftest import Reference, small_network
from topologies import InputError, Link, Network, Node

OBJECTIVE = {"objective": "response-time"}


def mean_ms(problem, reference, controllers, masters):
    """For each row of `masters`, which holds each switch's position among `controllers`."""
    nodes, rate = problem.network.nodes, problem.controller_rate_per_s
    demand = np.array([1 if node.demand is None else node.demand for node in nodes])
    asks = problem.load_per_s * demand / demand.sum()
    total = np.zeros(len(masters))
    for position, controller in enumerate(controllers):
        served = masters == position
        rtt_ms = np.array([2 * reference.ns[node.id, controller] / 1e6 for node in nodes])
        rho = served @ asks / rate
        with np.errstate(divide="ignore"):
            inside_ms = np.where(rho < 1, 1000 * (1 / rate + rho / (2 * rate * (1 - rho))), np.inf)
        total += served @ (asks * rtt_ms) + served @ asks * inside_ms
        total[served.sum(axis=1) > (problem.capacity or math.inf)] = np.inf
    return total / problem.load_per_s


def brute_force_ms(problem, reference):
    every = np.array(list(itertools.product(range(problem.m), repeat=len(problem.sites))))
    sets = {controllers for _, controllers in reference.solutions(problem)}
    return min(mean_ms(problem, reference, controllers, every).min() for controllers in sets)


def random_request(seed):
    """A problem without its objective, for which the load may be too much."""
    rng = random.Random(seed)
    n, m = rng.randint(5, 7), rng.randint(1, 3)
    network = small_network(rng, n)
    if seed % 2:
        demands = [1, *(rng.choice([0, 1, 2, rng.uniform(0, 6)]) for _ in range(n - 1))]
        nodes = (replace(u, demand=d) for u, d in zip(network.nodes, demands, strict=True))
        network = replace(network, nodes=tuple(nodes))
    rate = rng.choice([100, 500])
    options = {"controller_rate_per_s": rate, "load_per_s": m * rate * rng.uniform(0.3, 0.97)}
    options["latency_bound_ms"] = rng.choice([None, math.inf])
    if rng.random() < 0.3:
        options["capacity"] = -(-n // m) + rng.randrange(2)
    for name, site in (("required_controllers", "n0"), ("forbidden", "n1")):
        if rng.random() < 0.2:
            options[name] = [site]
    return network, rng.randint(0, 1), m, options


@pytest.mark.slow
def test_swap_and_exact_find_what_brute_force_does():
    refused = detours = 0
    for seed in range(120):
        network, k, m, options = random_request(seed)
        plain = build_problem(network, k, m, objective="avg-latency", **options)
        reference = Reference(plain.network)
        best_ms = brute_force_ms(plain, reference)
        if best_ms == math.inf:
            refused += 1
            with pytest.raises(InputError, match="lower --load"):
                build_problem(network, k, m, **OBJECTIVE, **options)
            continue
        problem = build_problem(network, k, m, **OBJECTIVE, **options)
        for algorithm in ("swap", "exact"):
            placed = solve(problem, algorithm=algorithm)
            assert reference.allows(problem, placed.gateways, placed.controllers)
            masters = np.array([[*map(placed.controllers.index, placed.assignment.values())]])
            (own_ms,) = mean_ms(problem, reference, placed.controllers, masters)
            assert own_ms == pytest.approx(best_ms), (seed, algorithm)
            assert placed.metrics.response_time_avg_ms == pytest.approx(best_ms)
            assert problem.score(placed.gateways, placed.controllers) == pytest.approx(-best_ms)
        assert placed.proven_optimal
        nearest_ms = solve(plain, algorithm="oeaj").metrics.response_time_avg_ms
        detours += nearest_ms is None or nearest_ms > best_ms + 1e-6
    assert refused > 5
    assert detours > 30


def line():
    """A ─1─ B ─1─ C ─10─ D"""
    links = Link("A", "B", 1.0), Link("B", "C", 1.0), Link("C", "D", 10.0)
    return Network("line", tuple(Node(name, name) for name in "ABCD"), links)


def test_a_switch_leaves_its_nearest_controller_only_when_the_queue_costs_more():
    def placed(load):
        problem = build_problem(
            line(), 0, 2, **OBJECTIVE, load_per_s=load, controller_rate_per_s=100
        )
        return score(problem, controllers=["B", "D"])

    light, heavy = placed(4), placed(160)
    assert "".join(light.assignment.values()) == "BBBD"
    assert "".join(heavy.assignment.values()) == "BBDD"
    # Round trips of 2, 0, 20 and 0 ms; at 80% M/D/1 waits twice the 10 ms of service.
    assert heavy.metrics.response_time_avg_ms == pytest.approx(22 / 4 + 10 + 20)
    assert heavy.metrics.controller_utilisation_max == pytest.approx(0.8)
    assert Placement.from_dict(json.loads(json.dumps(heavy.to_dict()))) == heavy


def test_a_load_changes_nothing_but_the_prediction_under_another_objective(agis):
    idle = solve(build_problem(agis, 3, 4))
    loaded = solve(build_problem(agis, 3, 4, load_per_s=1600, controller_rate_per_s=500))
    assert (loaded.controllers, loaded.assignment) == (idle.controllers, idle.assignment)
    assert idle.metrics.controller_utilisation_max is idle.metrics.response_time_avg_ms is None
    most = max(map(list(idle.assignment.values()).count, idle.controllers))
    assert loaded.metrics.controller_utilisation_max == pytest.approx(most / 25 * 1600 / 500)
    assert loaded.metrics.response_time_avg_ms is None


def test_exact_out_of_time_gives_a_bound(agis):
    problem = build_problem(agis, 0, 3, **OBJECTIVE, load_per_s=1300, controller_rate_per_s=500)
    hurried, proven = (solve(problem, algorithm="exact", time_limit_s=s) for s in (1e-9, 60))
    assert (hurried.proven_optimal, proven.proven_optimal) == (False, True)
    assert 2 < hurried.objective_bound <= proven.metrics.response_time_avg_ms


LOADED = "--topo Agis -k 3 -m 4 --load 1600 --controller-rate 500"


def test_place_shows_the_saturation_and_the_way_out(istn):
    assert "Saturated: the busiest controller gets" in istn(f"place {LOADED}")[1]
    status, out, _ = istn(f"place {LOADED} --objective response-time --json --out best.json")
    best = json.loads(out)
    assert (status, best["algorithm"], best["load_per_s"]) == (0, "swap", 1600)
    assert best["metrics"]["controller_utilisation_max"] == pytest.approx(7 / 25 * 1600 / 500)
    _, out, _ = istn("place --placement best.json --load 2000 --json --out worse.json")
    worse = json.loads(out)
    assert worse["assignment"] == best["assignment"]
    assert worse["metrics"]["controller_utilisation_max"] == pytest.approx(7 / 25 * 2000 / 500)
    assert "Saturated" in istn("place --placement worse.json")[1]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("-m 4 --load 100", "give both"),
        ("-m 4 --load 0 --controller-rate 500", "--load is 0"),
        ("-m 4 --load 100 --controller-rate nan", "--controller-rate is nan"),
        ("-m 0 --load 100 --controller-rate 500", "raise m"),
        # Seven of the 25 switches at one controller fill it at 1,786 requests a second.
        ("-m 4 --load 1900 --controller-rate 500", "lower --load to 1780,"),
        ("-m 4 --load 9 --controller-rate 500 --require-controllers sat", "on a satellite"),
    ],
)
def test_a_bad_request_names_its_fix(istn, flags, said):
    status, _, err = istn(f"place --topo Agis -k 3 --objective response-time {flags}")
    assert (status, said in err) == (2, True), err


def test_a_controller_that_is_exactly_full_has_no_response_time(istn):
    # Five sevenths of 140 are 100, but the five shares add up to a last digit less.
    flags = f"--topo {ring.FILE} --objective avg-latency --gateways B --controllers A,D --load 140"
    stored = json.loads(istn(f"place {flags} --controller-rate 100 --json --out full.json")[1])
    assert stored["metrics"]["controller_utilisation_max"] == 1
    assert stored["metrics"].get("response_time_avg_ms") is None
    stored["metrics"]["response_time_avg_ms"] = 3.2e16  # As release 1ddae1f stored it.
    Path("released.json").write_text(json.dumps(stored))
    assert "Saturated" in istn("place --placement released.json")[1]
