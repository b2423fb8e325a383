"""The satellite metrics against NetworkX on the whole graph, and `swap` against enumeration."""

import itertools
import math
from dataclasses import asdict
from statistics import mean

import networkx as nx
import pytest

import istn
from istn import InputError, Link, Network, Node
from placement.metrics import OVER_TIME
from topologies.orbits.snapshot import snapshot

LIGHT_KM_PER_MS = 299.792458
GEO_MS = 35_786 / LIGHT_KM_PER_MS
SPAN = {"start_s": 100, "horizon_s": 6000, "step_s": 1000}
PLACES = {"A": (40, -100), "B": (45, -75), "C": (25, -80), "D": (50, 0), "E": (40, 20), "F": (0, 9)}


def network(*links, islands=False):
    nodes = tuple(Node(name, name, lat, lon) for name, (lat, lon) in PLACES.items())
    return Network("six", nodes, tuple(Link(*ends, ms) for ends, ms in links), islands=islands)


# The ocean's link is so slow that the best path between its ends crosses the sky.
JOINED = network(("AB", 11), ("BC", 12), ("BD", 200), ("DE", 10), ("EF", 25))
APART = network(("AB", 11), ("BC", 12), ("DE", 10), ("EF", 25), islands=True)


def problem(ground, k, m, sky=None, **options):
    moving = {"constellation": sky, **SPAN} if sky else {}
    return istn.build_problem(ground, k, m, latency_bound_ms=math.inf, **moving | options)


def whole_graphs(problem, gateways):
    ground = problem.network
    for t_s in range(100, 6100, 1000):
        sky = snapshot(problem.constellation, t_s, [ground.node(w) for w in gateways])
        graph = nx.empty_graph([*ground.index, *problem.satellites])
        links = (*ground.links, *sky.links, *sky.uplinks)
        graph.add_weighted_edges_from((link.a, link.b, link.delay_ms) for link in links)
        yield graph


@pytest.mark.parametrize(
    ("ground", "sky", "controllers"),
    [
        (JOINED, "iridium", "BE"),
        (JOINED, "globalstar", "B"),
        (JOINED, "delta:53:40/5/1:1200", ["E", "sat-1-2"]),
        (APART, "iridium", "B"),
        (APART, "globalstar", "BE"),
        (APART, "delta:53:24/4/1:1500", ["sat-0-0"]),
    ],
)
def test_the_metrics_are_those_of_the_whole_graph(ground, sky, controllers):
    stated = problem(ground, 3, len(controllers), sky)
    placed = istn.score(stated, gateways=list("ACD"), controllers=list(controllers))
    steps = [
        {c: nx.single_source_dijkstra_path_length(graph, c) for c in controllers}
        for graph in whole_graphs(stated, "ACD")
    ]

    def delays(c, site):
        return [step[c][site] for step in steps if site in step[c]]

    nearest = [
        min(step[c].get(satellite, math.inf) for c in controllers)
        for step in steps
        for satellite in stated.satellites
    ]
    reached, metrics = [ms for ms in nearest if ms < math.inf], placed.metrics
    assert metrics.satellite_coverage == pytest.approx(len(reached) / len(nearest))
    assert metrics.satellite_latency_avg_ms == pytest.approx(mean(reached))
    assert metrics.satellite_latency_max_ms == pytest.approx(max(reached))
    planned = []
    for satellite in stated.satellites:
        rank = {c: (-len(d := delays(c, satellite)), mean(d or [0])) for c in controllers}
        master = placed.satellite_assignment[satellite]
        assert rank[master] == pytest.approx(min(rank.values()))
        planned += delays(master, satellite)
    assert metrics.satellite_master_latency_avg_ms == pytest.approx(mean(planned))
    if ground is APART:
        served = [ms for site, c in placed.assignment.items() for ms in delays(c, site)]
        assert metrics.ground_coverage == pytest.approx(len(served) / 36)
        assert metrics.controller_latency_avg_ms == pytest.approx(mean(served))
        assert metrics.controller_latency_max_ms == pytest.approx(max(served))


def test_a_satellite_that_stands_still_overhead_is_one_uplink_away():
    nodes = Node("A", "A", 0, 0), Node("B", "B", 0, 10)
    stated = problem(Network("two", nodes, (Link("A", "B", 7),)), 1, 1, "delta:0:1/1/0:35786.03")
    metrics = istn.score(stated, gateways="A", controllers="B").metrics
    assert metrics.satellite_coverage == 1
    for delay_ms in (metrics.satellite_latency_avg_ms, metrics.satellite_latency_max_ms):
        assert delay_ms == pytest.approx(7 + GEO_MS, abs=0.001)


def test_a_constellation_changes_nothing_on_the_ground():
    agis = istn.load_network("Agis")
    still, moving = (istn.solve(problem(agis, 3, 4, sky)) for sky in (None, "iridium"))
    assert (still.gateways, still.assignment) == (moving.gateways, moving.assignment)
    before, after = asdict(still.metrics), asdict(moving.metrics)
    assert {name for name in before if before[name] != after[name]} == {
        name for name in before if name.startswith(OVER_TIME)
    }
    assert still.metrics.satellite_coverage is None and not still.satellite_assignment


def test_an_island_is_two_uplinks_from_its_controller():
    nodes = tuple(Node(name, name, None, None, False, 0.1, 0.2) for name in "ABC")
    ground = Network("three", nodes, (Link("A", "B", 3, None, 0.5),), islands=True)
    placed = istn.solve(problem(ground, 2, 1, required_controllers="A"))
    assert placed.gateways == ("B", "C")
    assert placed.metrics.controller_latency_max_ms == pytest.approx(3 + 2 * GEO_MS)
    to_a, to_b = 0.9, 0.9 * 0.5 * 0.9
    to_c = to_b * 0.8 * 0.8 * 0.9
    assert placed.metrics.reliability == pytest.approx((to_a + to_b + to_c + to_b * 0.8 + to_c) / 5)


@pytest.mark.parametrize("algorithm", ["sapkm", "jpkm", "saca", "random", "swap", "exact"])
def test_every_algorithm_gives_each_island_a_gateway(algorithm):
    for seed, options in enumerate([{}, {"forbidden_gateways": ["D", "E"]}, {"capacity": 3}]):
        placed = istn.solve(problem(APART, 2, 2, seed=seed, **options), algorithm=algorithm)
        assert sorted(w in "ABC" for w in placed.gateways) == [False, True]


def rank(placed):
    """The objective from the reported metrics alone; less is better."""
    metrics, stated = placed.metrics, placed.problem
    ground = 6 * (1 if metrics.ground_coverage is None else metrics.ground_coverage)
    if stated.objective == "reliability":
        return -round(ground, 9), -metrics.reliability
    aloft = len(stated.satellites) * (metrics.satellite_coverage or 0)
    if stated.objective == "max-latency":
        value = max(metrics.controller_latency_max_ms, metrics.satellite_latency_max_ms or 0)
    else:
        total = ground * metrics.controller_latency_avg_ms
        value = (total + aloft * (metrics.satellite_latency_avg_ms or 0)) / (ground + aloft)
    return -round(ground + aloft, 9), value


@pytest.mark.parametrize(
    ("ground", "sky", "objective", "options"),
    [
        (JOINED, "iridium", "avg-latency", {}),
        (JOINED, "iridium", "max-latency", {"capacity": 3}),
        (JOINED, "globalstar", "avg-latency", {}),
        (JOINED, "iridium", "avg-latency", {"required_controllers": ["sat-2-4"]}),
        (APART, "iridium", "reliability", {}),
        (APART, "o3b", "max-latency", {}),
        (APART, None, "reliability", {"capacity": 3}),
        (APART, None, "avg-latency", {"required_controllers": ["sat"]}),
    ],
)
def test_swap_and_exact_find_the_best_of_all_placements(ground, sky, objective, options):
    stated = problem(ground, 2, 2, sky, objective=objective, **options)
    aloft, everything = stated.controllers_in_orbit, []
    for gateways in itertools.combinations(PLACES, 2):
        for others in itertools.combinations(sorted({*PLACES} - {*gateways}), 2 - len(aloft)):
            if stated.score(gateways, others + aloft) > -math.inf:
                everything.append(istn.score(stated, gateways=gateways, controllers=others + aloft))
    best = min(map(rank, everything))
    assert max(map(rank, everything)) > best
    by_score = max(everything, key=lambda each: stated.score(each.gateways, each.controllers))
    swapped, proven = (istn.solve(stated, algorithm=name) for name in ("swap", "exact"))
    assert proven.proven_optimal and not swapped.proven_optimal
    for placed in (swapped, proven, by_score):
        assert rank(placed) == pytest.approx(best, abs=1e-4)


def test_swap_on_a_sample_of_the_steps_lets_all_steps_decide(monkeypatch):
    stated = problem(JOINED, 1, 1, "iridium", objective="avg-latency", step_s=100)
    best = istn.solve(stated, algorithm="exact")
    monkeypatch.setattr("placement.evaluation.sky_objective._SAMPLED_PAIRS", 66 * 3)
    monkeypatch.setattr("placement.algorithms.general._FINALISTS", 30)
    assert rank(istn.solve(stated, algorithm="swap")) == rank(best)


@pytest.mark.parametrize("algorithm", ["sapkm", "saca", "swap"])
def test_a_controller_in_orbit_takes_the_switches_that_the_ground_has_no_room_for(algorithm):
    stated = problem(JOINED, 1, 2, required_controllers="sat", capacity=3)
    masters = list(istn.solve(stated, algorithm=algorithm).assignment.values())
    assert masters.count("sat") == 3


def test_a_users_algorithm_gets_the_satellite_metrics():
    stated = problem(APART, 2, 2, "iridium", required_controllers="sat-0-0")
    placed = istn.solve(stated, algorithm=lambda p, rng: (p.feasible_gateways, ["A", "sat-0-0"]))
    scored = istn.score(stated, gateways=placed.gateways, controllers=placed.controllers)
    assert placed.metrics == scored.metrics and placed.metrics.satellite_coverage == 1


def test_gateways_go_only_where_there_is_coverage():
    ring = istn.load_constellation("o3b", min_elevation_deg=40)
    stated = problem(JOINED, 2, 1, ring)
    assert istn.solve(stated).gateways == ("C", "F")
    assert "2 of 6 sites" in stated.notices[0]


def test_a_saved_placement_needs_no_element_file(save, star, tmp_path):
    file = save(star)
    for number, sky in enumerate(["iridium", istn.load_constellation(file, polar_cut_deg=70)]):
        stated = problem(APART, 2, 2, sky)
        controllers = ["B", stated.satellites[5]]
        placed = istn.score(stated, gateways=["A", "D"], controllers=controllers)
        istn.save_placement(placed, tmp_path / f"{number}.json")
        file.unlink(missing_ok=True)
        opened = istn.load_placement(tmp_path / f"{number}.json")
        assert opened == placed and opened.satellite_ranking == placed.satellite_ranking
    for key, value, cause in [("across", [[0, 66]], "from 0 to 65"), ("epoch", "x", "not a date")]:
        stored = placed.to_dict()
        stored["constellation"]["fleet"][key] = value
        with pytest.raises(InputError, match=cause):
            istn.Placement.from_dict(stored)


@pytest.mark.parametrize(
    ("ground", "k", "sky", "options", "cause"),
    [
        (APART, 1, None, {}, "in 2 parts, and each needs a gateway"),
        (APART, 2, None, {"required_gateways": ["A", "B"]}, "leave too few for it"),
        (APART, 2, None, {"forbidden": list("DEF")}, "each of its sites is forbidden"),
        (APART, 2, None, {"sat_longitude": -120}, "none of its sites can see"),
        (JOINED, 0, "iridium", {}, "raise k"),
        (JOINED, 1, "iridium", {"sat_longitude": 0}, "for the GEO satellite"),
        (JOINED, 1, "iridium", {"required_controllers": "sat-6-0"}, "sat-0-0 to sat-5-10"),
        (JOINED, 1, "iridium", {"required_gateways": "sat-0-0"}, "only a controller"),
        (JOINED, 1, "iridium", {"step_s": 0}, "step must be above 0"),
        (JOINED, 1, "iridium", {"step_s": 1e-6}, "lengthen the step"),
        (JOINED, 1, "iridium", {"start_s": math.nan}, "start must be"),
        (JOINED, 3, "delta:0:20/1/0:500", {}, "1 of 6 sites see"),
        (JOINED, 1, None, {"horizon_s": 5}, "for a constellation"),
    ],
)
def test_an_impossible_request_names_its_cause(ground, k, sky, options, cause):
    with pytest.raises(InputError, match=cause):
        problem(ground, k, 1, sky, **options)
