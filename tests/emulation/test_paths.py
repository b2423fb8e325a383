"""Predictions and controllers find their routes by separate code, which must agree."""

import itertools
import random
from types import SimpleNamespace

import networkx as nx
import pytest

from emulation.plan.paths import LeastDelay
from ryu_apps.routing import Routes


@pytest.mark.parametrize("seed", range(10))
def test_paths_and_alternates_agree_with_the_controllers(seed):
    rng = random.Random(seed)
    graph = nx.relabel_nodes(nx.gnm_random_graph(9, rng.randint(7, 18), seed), str)
    links = [(a, b, rng.uniform(0, 9)) for a, b in graph.edges]
    model = LeastDelay(graph, (SimpleNamespace(a=a, b=b, cost_ms=ms) for a, b, ms in links))
    theirs = Routes(links)
    for pair in itertools.permutations(graph, 2):
        hop = theirs.next_hop(*pair)
        assert model.path(*pair) == theirs.path(*pair)
        assert model.delay_ms(*pair) == theirs.delay_ms(*pair)
        assert model.loop_free_alternate(*pair) == (hop and hop.alternate)
