"""The model and the metrics against plain restatements of their definitions."""

import itertools
import math
import random
from dataclasses import replace

import networkx as nx
import pytest

from placement import build_problem, score
from placement.model.paths import path_tables
from topologies import InputError, Link, Network, Node


def line(*delays_ms):
    nodes = (Node(str(u), f"Site {u}") for u in range(len(delays_ms) + 1))
    links = (Link(str(u), str(u + 1), ms) for u, ms in enumerate(delays_ms))
    return Network("line", tuple(nodes), tuple(links))


def any_placement(problem, reference):
    gateways, controllers = random.Random(problem.seed).choice(list(reference.solutions(problem)))
    return score(problem, gateways=gateways, controllers=controllers)


def test_a_placement_worked_by_hand():
    nodes = [Node(name, name, None, None, False, 0.1, 0.5) for name in "abc"]
    links = Link("a", "b", 2.0, None, 0.2), Link("b", "c", 4.0, None, 0.0)
    problem = build_problem(Network("abc", tuple(nodes), links), 1, 1)
    metrics = score(problem, gateways="a", controllers="b").metrics
    a, b, c = 0.9 * 0.8 * 0.9, 0.9, 0.9 * 0.9
    assert metrics.reliability == pytest.approx((a + b + c + 0.5 * a) / 4)
    assert (metrics.gateway_latency_avg_ms, metrics.gateway_latency_max_ms) == (8 / 3, 6)
    assert (metrics.controller_latency_avg_ms, metrics.controller_latency_max_ms) == (2, 4)


def test_paths_have_least_delay_and_then_most_reliability(small_problems):
    for problem, reference in small_problems:
        tables = path_tables(problem.network)
        for (i, a), (j, b) in itertools.product(enumerate(reference.ids), repeat=2):
            expected = pytest.approx((reference.ns[a, b], reference.reliability[a, b]), abs=1e-12)
            assert (tables.delay_ns[i, j], tables.reliability[i, j]) == expected
            assert reference.along([reference.ids[u] for u in tables.path(i, j)]) == expected


def test_scoring_gives_the_best_assignment_and_its_metrics(small_problems):
    for problem, reference in small_problems:
        placed = any_placement(problem, reference)
        best = reference.best_assignment(problem, placed.controllers)
        expected = reference.objective(problem, placed.gateways, placed.controllers, best)
        assert reference.checked_objective(placed) == pytest.approx(expected, abs=1e-12)
        if problem.m > 1:
            loads = [list(placed.assignment.values()).count(c) for c in placed.controllers]
            between = [reference.ns[p] / 1e6 for p in itertools.combinations(placed.controllers, 2)]
            assert placed.metrics.load_imbalance == max(loads) - min(loads)
            assert placed.metrics.inter_controller_latency_max_ms == max(between)
            average = pytest.approx(sum(between) / len(between))
            assert placed.metrics.inter_controller_latency_avg_ms == average


def damage(graph, controllers):
    alive = set(controllers) & set(graph)
    reach = nx.multi_source_dijkstra_path_length(graph, alive, weight="ns") if alive else {}
    return max(reach.values(), default=-1) / 1e6, len(graph) - len(reach)


def test_failure_metrics_match_failing_each_thing_in_turn(small_problems):
    for problem, reference in small_problems:
        if not problem.m:
            continue
        placed, graph = any_placement(problem, reference), reference.graph
        sites = set(placed.controllers)
        outcomes = {
            "controller": [damage(graph, sites - {c}) for c in sites],
            "link": [damage(nx.restricted_view(graph, [], [e]), sites) for e in graph.edges],
            "node": [damage(nx.restricted_view(graph, [u], []), sites) for u in graph],
        }
        for kind, each in outcomes.items():
            worst_ms, stranded = map(max, zip(*each, strict=True))
            reported_ms = getattr(placed.metrics, f"{kind}_failure_latency_max_ms")
            assert reported_ms == (worst_ms if worst_ms >= 0 else None), (problem.seed, kind)
            assert getattr(placed.metrics, f"{kind}_failure_stranded") == stranded


@pytest.mark.parametrize(
    ("n", "ends"), [(20, (0.05, 0.02, 0.02)), (30, (0.06, 0.04, 0.03)), (31, (0.08, 0.08, 0.05))]
)
def test_drawn_probabilities_fill_the_ranges_of_table_3(n, ends):
    drawn = [build_problem(line(*[1.0] * (n - 1)), 0, 1, seed=s).network for s in range(10)]
    kinds = (
        [u.failure_probability for network in drawn for u in network.nodes],
        [e.failure_probability for network in drawn for e in network.links],
        [u.satellite_link_failure_probability for network in drawn for u in network.nodes],
    )
    for values, end in zip(kinds, ends, strict=True):
        assert 0 <= min(values) < 0.05 * end
        assert 0.95 * end < max(values) <= end


def test_a_given_probability_wins_and_moves_no_other(agis):
    edited = replace(agis, nodes=(replace(agis.nodes[0], failure_probability=1), *agis.nodes[1:]))
    before, after = build_problem(agis, 3, 4).network, build_problem(edited, 1, 2).network
    assert after.nodes[0].failure_probability == 1
    assert (after.nodes[1:], after.links) == (before.nodes[1:], before.links)
    assert not path_tables(after).reliability[0].any()


def test_the_default_bound_is_relaxed_aloud_and_a_given_one_never(agis):
    relaxed = build_problem(agis, 1, 2)
    assert relaxed.latency_bound_ms == 11.9
    assert "relaxed to 11.9 ms" in relaxed.notices[0]
    with pytest.raises(InputError, match=r"latency is 10\.75\d\d ms \(proven\)") as refusal:
        build_problem(agis, 1, 2, latency_bound_ms=10)
    shown_ms = float(str(refusal.value).split("latency is ")[1].split()[0])
    assert build_problem(agis, 1, 2, latency_bound_ms=shown_ms).latency_bound_ms == shown_ms


def test_a_bound_holds_to_the_last_digit():
    assert build_problem(line(1.0, 1.0), 1, 1, latency_bound_ms=2 / 3).k == 1
    with pytest.raises(InputError, match="out of reach"):
        build_problem(line(1.0, 1.0), 1, 1, latency_bound_ms=math.nextafter(2 / 3, 0))


def test_a_network_in_parts_is_refused():
    whole = line(1.0, 1.0)
    with pytest.raises(InputError, match="not connected"):
        build_problem(replace(whole, links=whole.links[:1]), 1, 1)
