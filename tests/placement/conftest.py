"""Small random problems, and the model written again in the plainest way to check them against."""

import itertools
import math
import random
import shlex

import networkx as nx
import pytest

from istn.cli import main
from placement import build_problem
from topologies import InputError, Link, Network, Node, load_network


def small_network(rng, n):
    """Delays and probabilities come from short lists, so zero-length links and ties abound."""
    probability = rng.choice([lambda: None, lambda: rng.choice([0.0, 0.01, 0.1]), lambda: 0.02])
    delay = rng.choice([lambda: rng.choice([0.0, 1.0, 1.0, 2.0]), lambda: rng.uniform(0, 9)])
    pairs = {(rng.randrange(b), b) for b in range(1, n)}
    pairs |= {tuple(sorted(rng.sample(range(n), 2))) for _ in range(rng.randrange(n))}
    nodes = (
        Node(f"n{u}", f"Site {u}", None, None, False, probability(), probability())
        for u in range(n)
    )
    links = (Link(f"n{a}", f"n{b}", delay(), None, probability()) for a, b in sorted(pairs))
    return Network("small", tuple(nodes), tuple(links))


class Reference:
    """Equations 1 to 15 by going through every simple path and every choice of sites."""

    def __init__(self, network):
        self.network, self.ids = network, [node.id for node in network.nodes]
        self.graph = nx.Graph()
        for link in network.links:
            ns, up = round(link.delay_ms * 1e6), 1 - link.failure_probability
            self.graph.add_edge(link.a, link.b, ns=ns, up=up)
        self.ns, self.reliability = {}, {}
        for a, b in itertools.product(self.ids, repeat=2):
            paths = [[a]] if a == b else nx.all_simple_paths(self.graph, a, b)
            best = min(map(self.along, paths), key=lambda path: (path[0], -path[1]))
            self.ns[a, b], self.reliability[a, b] = best

    def along(self, path):
        links = [self.graph.edges[pair] for pair in itertools.pairwise(path)]
        nodes = math.prod(1 - self.network.node(u).failure_probability for u in path)
        return sum(e["ns"] for e in links), nodes * math.prod(e["up"] for e in links)

    def gateway_ms(self, gateways):
        return sum(min(self.ns[u, w] for w in gateways) for u in self.ids) / (len(self.ids) * 1e6)

    def cost(self, problem, gateways, assignment):
        """The objective of a given assignment; lower is better."""
        if not problem.m:
            return self.gateway_ms(gateways)
        if problem.objective != "reliability":
            delays = [self.ns[pair] / 1e6 for pair in assignment.items()]
            return max(delays) if problem.objective == "max-latency" else sum(delays) / len(delays)
        return -sum(self.reliability[pair] for pair in assignment.items())

    def satellite(self, problem, gateways, controllers):
        return sum(
            (1 - self.network.node(w).satellite_link_failure_probability)
            * max(self.reliability[w, c] for c in controllers)
            for w in gateways
        )

    def objective(self, problem, gateways, controllers, assignment):
        cost = self.cost(problem, gateways, assignment)
        if problem.objective != "reliability":
            return cost
        return (cost - self.satellite(problem, gateways, controllers)) / (len(self.ids) + problem.k)

    def best_assignment(self, problem, controllers):
        if not controllers:
            return {}
        if problem.capacity is None:
            table, sign = (
                (self.reliability, -1) if problem.objective == "reliability" else (self.ns, 1)
            )
            return {u: min(controllers, key=lambda c, u=u: sign * table[u, c]) for u in self.ids}
        choices = itertools.product(controllers, repeat=len(self.ids))
        fitting = (c for c in choices if max(map(c.count, controllers)) <= problem.capacity)
        assignments = (dict(zip(self.ids, choice, strict=True)) for choice in fitting)
        return min(assignments, key=lambda assignment: self.cost(problem, (), assignment))

    def allows(self, problem, gateways, controllers):
        bound = problem.latency_bound_ms
        return (
            (len(gateways), len(controllers)) == (problem.k, problem.m)
            and len({*gateways, *controllers} - set(problem.forbidden)) == problem.k + problem.m
            and set(problem.required_gateways) <= set(gateways) - set(problem.forbidden_gateways)
            and not set(gateways) & set(problem.forbidden_gateways)
            and set(problem.required_controllers) <= set(controllers)
            and (bound is None or self.gateway_ms(gateways) <= bound)
        )

    def solutions(self, problem):
        for controllers in itertools.combinations(self.ids, problem.m):
            for gateways in itertools.combinations(self.ids, problem.k):
                if self.allows(problem, gateways, controllers):
                    yield gateways, controllers

    def optimum(self, problem):
        solutions = list(self.solutions(problem))
        assignments = {c: self.best_assignment(problem, c) for c in {c for _, c in solutions}}
        return min(self.objective(problem, w, c, assignments[c]) for w, c in solutions)

    def checked_objective(self, placement):
        """The objective of `placement`, once it is seen to be feasible and rightly reported."""
        problem, metrics = placement.problem, placement.metrics
        gateways, controllers = placement.gateways, placement.controllers
        assert self.allows(problem, gateways, controllers)
        objective = self.objective(problem, gateways, controllers, placement.assignment)
        if gateways:
            assert metrics.gateway_latency_avg_ms == self.gateway_ms(gateways)
        if controllers:
            masters = list(placement.assignment.values())
            assert list(placement.assignment) == self.ids
            assert set(masters) <= set(controllers)
            assert max(map(masters.count, controllers)) <= (problem.capacity or math.inf)
            reported = {
                "reliability": -metrics.reliability,
                "avg-latency": metrics.controller_latency_avg_ms,
                "max-latency": metrics.controller_latency_max_ms,
            }
            assert reported[problem.objective] == pytest.approx(objective, abs=1e-12)
        return objective


def small_problem(seed):
    """A solvable problem with a random mix of everything that a user can ask for."""
    rng = random.Random(seed)
    while True:
        n = rng.randint(3, 8)
        network, k, m = small_network(rng, n), rng.randint(0, 3), rng.randint(0, 3)
        ids = [node.id for node in network.nodes]
        options = {"seed": seed, "latency_bound_ms": math.inf}
        if m:
            options["objective"] = rng.choice(["reliability"] * 3 + ["avg-latency", "max-latency"])
            if n <= 6 and rng.random() < 0.5:
                options["capacity"] = -(-n // m) + rng.randrange(2)
        for name in (
            "required_gateways",
            "required_controllers",
            "forbidden",
            "forbidden_gateways",
        ):
            if rng.random() < 0.15:
                options[name] = [rng.choice(ids)]
        try:
            problem = build_problem(network, k, m, **options)
        except InputError:
            continue
        reference = Reference(problem.network)
        if k and rng.random() < 0.75:
            # A bound that some gateways meet exactly, most often the very best of them.
            reachable = sorted({reference.gateway_ms(w) for w, _ in reference.solutions(problem)})
            options["latency_bound_ms"] = reachable[int(len(reachable) * rng.random() ** 3)]
            problem = build_problem(network, k, m, **options)
        return problem, reference


@pytest.fixture(scope="session")
def small_problems():
    return [small_problem(seed) for seed in range(250)]


@pytest.fixture(scope="session")
def agis():
    return load_network("Agis")


@pytest.fixture
def istn(capfd, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def istn(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return istn
