import itertools
import random

import networkx as nx
import pytest

from ryu_apps.routing import Routes


def follow(routes, source, target):
    path = [source]
    while path[-1] != target:
        path.append(routes.next_hop(path[-1], target).primary)
        assert len(set(path)) == len(path), "a loop"
    return path


@pytest.mark.parametrize("seed", range(40))
def test_hop_by_hop_forwarding_takes_least_delay_and_alternates_do_not_loop(seed):
    rng = random.Random(seed)
    graph = nx.relabel_nodes(nx.gnm_random_graph(9, rng.randint(7, 18), seed), str)
    for a, b in graph.edges:
        graph[a][b]["ms"] = rng.choice([0, 0, 1, 1, 2, 3.5])
    routes = Routes(graph.edges.data("ms"))
    best = dict(nx.all_pairs_dijkstra_path_length(graph, weight="ms"))
    for source, target in itertools.permutations(graph, 2):
        hop = routes.next_hop(source, target)
        if target not in best[source]:
            assert hop is routes.path(source, target) is routes.delay_ms(source, target) is None
            continue
        for path in (follow(routes, source, target), routes.path(source, target)):
            assert nx.path_weight(graph, path, "ms") == best[source][target]
        if hop.alternate:
            assert source not in follow(routes, hop.alternate, target)
        else:  # Inequality 1 of RFC 5286 then holds for no other neighbour.
            for other in set(graph[source]) - {hop.primary}:
                assert best[other][target] == best[other][source] + best[source][target]
