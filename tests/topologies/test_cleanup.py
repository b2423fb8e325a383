import itertools
import json
import random

import networkx as nx
import pytest

from topologies import InputError, Link, load_network


def graph(nodes, links, *, directed=False):
    """Node-link JSON. A node is a longitude on the equator, or None; a link is `ab` or a tuple."""
    return json.dumps(
        {
            "directed": directed,
            "nodes": [
                {"id": key} | ({} if lon is None else {"lat": 0, "lon": lon})
                for key, lon in nodes.items()
            ],
            "links": [{"source": a, "target": b, **dict(*rest)} for a, b, *rest in links],
        }
    )


def ids(network):
    return "".join(node.id for node in network.nodes)


def pairs(network):
    return [link.a + link.b for link in network.links]


# x and y are the only way from b to c, w only shortens a–b, and z is a dead end.
GAPS = graph(
    {"a": 0, "b": 10, "c": 40, **dict.fromkeys("wxyz")}, ["ab", "aw", "wb", "bx", "xy", "yc", "xz"]
)


def test_unlocated_nodes_stay_only_where_the_network_needs_them(load):
    network = load(GAPS)
    assert ids(network) == "abcxy"
    estimates = {node.id: node.lon for node in network.nodes if node.estimated}
    assert estimates == pytest.approx({"x": 20, "y": 30}, abs=0.2)
    assert network.changes == (
        "dropped 2 nodes without coordinates: w, z",
        "estimated from their neighbours the position of 2 nodes: x, y",
    )


def test_the_other_choices_for_unlocated_nodes(load, refusal):
    assert ids(load(GAPS, unlocated="estimate")) == "abcwxyz"
    assert ids(load(GAPS, unlocated="drop")) == "ab"
    assert "node 'w' has no coordinates" in refusal(GAPS, unlocated="refuse")
    star = graph({"a": 0, "b": 1, "x": None}, ["ax", "bx"])
    assert "no two nodes are still linked" in refusal(star, unlocated="drop")


def test_an_estimate_across_the_180th_meridian(load):
    network = load(graph({"a": 170, "b": -160, "x": None}, ["ax", "xb"]))
    assert (network.node("x").lat, network.node("x").lon) == (0, -175)


def test_a_node_whose_links_have_delays_needs_no_position(load):
    network = load(graph({"a": 0, "b": 1, "x": None}, ["ab", ("b", "x", {"delay_ms": 3})]))
    assert (network.node("x").lat, network.links[1].delay_ms, network.changes) == (None, 3, ())


def test_parts(load, refusal):
    content = graph({"a": 0, "b": 1, "c": 10, "d": 11, "e": 12, "f": 30}, ["ab", "cd", "de"])
    assert ids(load(content)) == "cde"
    assert "dropped 3 nodes: a, b, f" in load(content).changes[0]
    joined = load(content, disconnected="join")
    assert pairs(joined) == ["ab", "bc", "cd", "de", "ef"]
    assert "2 new links: b–c, e–f" in joined.changes[0]
    assert "in 3 parts" in refusal(content, disconnected="refuse")


SLOW = {"delay_ms": 5, "bandwidth_mbps": 100, "failure_probability": 0.1}
FAST = {"delay_ms": 2, "bandwidth_mbps": 10, "failure_probability": 0.2}
AB = {"a": 0, "b": 1}


def test_parallel_links(load, refusal):
    content = graph(AB, [("a", "b", SLOW), ("b", "a", FAST)])
    assert load(content).links == (Link("a", "b", 2, 110, 0.2),)
    assert load(content, parallel_links="shortest").links == (Link("a", "b", 2, 10, 0.2),)
    assert "link 2: link 'b'–'a' repeats" in refusal(content, parallel_links="refuse")


def test_two_directions_are_one_link(load):
    even = graph(AB, [("a", "b", SLOW), ("b", "a", SLOW)], directed=True)
    assert load(even, parallel_links="refuse").links == (Link("a", "b", 5, 100, 0.1),)
    assert load("from,to,delay_ms,bw_mbps\na,b,5,100\nb,a,5,100\n").links[0].bandwidth_mbps == 100
    uneven = load(graph(AB, [("a", "b", SLOW), ("b", "a", FAST)], directed=True))
    assert uneven.links == (Link("a", "b", 2, 10, 0.2),)
    assert "directions differ: a–b" in uneven.changes[0]


def test_one_way_links(load, refusal):
    content = graph({**AB, "c": 2}, ["ab", "ba", "cb"], directed=True)
    assert pairs(load(content)) == ["ab", "bc"]
    assert "ignored the direction of 1 one-way link" in load(content).changes
    assert pairs(load(content, direction="both-ways")) == ["ab"]
    assert "link 'c'–'b' has no link back" in refusal(content, direction="refuse")


def test_self_loops(load, refusal):
    assert pairs(load(graph(AB, ["ab", "aa"]))) == ["ab"]
    assert "is a self-loop" in refusal(graph(AB, ["ab", "aa"]), self_loops="refuse")


def test_sites_at_one_place_stay_linked(load):
    assert load(graph({"a": 5, "b": 5}, ["ab"])).links == (Link("a", "b", 0.0),)


def test_no_ground_node_keeps_the_satellites_id(load):
    network = load("source,target,delay_ms\nsat,sat-ground,1\n")
    assert {node.id: node.label for node in network.nodes} == {
        "sat-ground": "sat-ground",
        "sat-ground-2": "sat",
    }
    assert network.links == (Link("sat-ground", "sat-ground-2", 1),)
    assert "renamed node 'sat'" in network.changes[0]


def test_a_shared_label_is_refused_as_a_target(load):
    network = load("from,to,delay_ms\n1,2,1\n2,3,1\n", nodes="id,label\n1,Hub\n2,Köln\n3,Hub\n")
    assert network.resolve("ko\u0308ln") == "2"
    with pytest.raises(InputError, match="use one of their ids: 1, 3"):
        network.resolve("Hub")


def test_an_unknown_choice():
    with pytest.raises(InputError, match="use auto, drop"):
        load_network("Agis", unlocated="keep")


@pytest.mark.parametrize("seed", range(60))
def test_random_graphs_against_a_search_of_all_routes(load, seed):
    rng = random.Random(seed)
    names = list("abcdefghi")
    located = set(rng.sample(names, rng.randint(2, 6)))
    nodes = {key: rng.uniform(-60, 60) if key in located else None for key in names}
    links = [(key, rng.choice(names[:at])) for at, key in enumerate(names) if at]
    links += [tuple(rng.choices(names, k=2)) for _ in range(3)]
    whole = nx.Graph(links)
    parts = list(nx.connected_components(whole.subgraph(located)))
    expected = set(located)
    for here, there in itertools.combinations(parts, 2):
        for a, b in itertools.product(here, there):
            for path in nx.all_simple_paths(whole, a, b):
                if located.isdisjoint(path[1:-1]):
                    expected.update(path)

    network = load(graph(nodes, links))
    assert {node.id for node in network.nodes} == expected
    assert {node.id for node in network.nodes if node.estimated} == expected - located
    kept = {"".join(sorted(edge)) for edge in whole.subgraph(expected).edges if len(set(edge)) == 2}
    assert pairs(network) == sorted(kept)
    rng.shuffle(links)
    assert load(graph(dict(reversed(nodes.items())), [link[::-1] for link in links])) == network


def test_the_zoos_unnamed_junctions_go_by_their_ids(load):
    network = load(
        'graph [ node [ id 0 label "None" Latitude 44.93 Longitude 7.54 ]'
        ' node [ id 1 label "None" ]'
        ' node [ id 2 label "Torino" Latitude 45.07 Longitude 7.69 ]'
        " edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"
    )
    assert [node.label for node in network.nodes] == ["None", "1", "Torino"]
