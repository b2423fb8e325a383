import gc
import json
import random
from pathlib import Path

import networkx as nx
import pytest

from topologies import InputError, load_network

CITIES = {"Köln": (50.94, 6.96), "Paris": (48.86, 2.35), "Madrid": (40.42, -3.7)}
SAVED = ["zoo.graphml", "zoo.gml", "gephi.graphml", "gephi.gml", "yed.graphml"]
SAVED += ["sndlib.txt", "sndlib.xml", "d3.json", "links.csv"]


def assert_three_cities(network):
    assert {node.label: (node.lat, node.lon) for node in network.nodes} == CITIES
    delays = {
        frozenset(network.node(end).label for end in (link.a, link.b)): link.delay_ms
        for link in network.links
    }
    # 403 km and 1,053 km, at 200 km per ms.
    expected = {frozenset(("Köln", "Paris")): 2.016, frozenset(("Paris", "Madrid")): 5.265}
    assert delays == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("name", SAVED)
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: ("\n \n" + text.replace("\n", "  \n")).encode("utf-8-sig"),
        lambda text: text.replace("ö", "o\u0308").rstrip().encode(),
    ],
    ids=["as-is", "utf-16", "cp1252", "padded", "decomposed"],
)
def test_every_format_is_recognised_by_content(load, fixtures, name, resave):
    assert_three_cities(load(resave((fixtures / name).read_text("utf-8"))))


def test_the_zoos_two_formats_give_one_network(fixtures):
    network = load_network(fixtures / "zoo.graphml")
    assert network == load_network(fixtures / "zoo.gml")
    assert [link.bandwidth_mbps for link in network.links] == [10_155, None]
    assert network.changes == (
        "dropped 1 self-loop: Madrid (2)",
        "dropped 1 node without coordinates: Transit & peers (3)",
        "merged the parallel links of 1 node pair: Köln (0)–Paris (1)",
    )


@pytest.mark.parametrize("name", ["sndlib.txt", "sndlib.xml"])
def test_only_sndlibs_installed_capacity_is_a_bandwidth(fixtures, name):
    assert [link.bandwidth_mbps for link in load_network(fixtures / name).links] == [622, None]


def write_node_link(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph)))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml, write_node_link])
def test_files_from_networkx(tmp_path, kind, write):
    graph = kind([("Köln", "Paris"), ("Paris", "Madrid")])
    for name, (lat, lon) in CITIES.items():
        as_pair = write is not nx.write_graphml
        graph.add_node(name, **({"pos": [lon, lat]} if as_pair else {"lat": lat, "lon": lon}))
    write(graph, tmp_path / "net")
    assert_three_cities(load_network(tmp_path / "net"))


def test_graphml_defaults_apply(load):
    network = load(
        """<graphml><key id="d" for="edge" attr.name="delay_ms"><default>3</default></key>
        <graph><node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b"/>
        <edge source="b" target="c"><data key="d">0</data></edge></graph></graphml>"""
    )
    assert [link.delay_ms for link in network.links] == [3, 0]


def test_the_network_of_a_stored_result(load):
    nodes = [{"id": "0", "label": "A", "failure_probability": 0.1}, {"id": "1", "label": "B"}]
    topology = {"nodes": nodes, "links": [{"a": "0", "b": "1", "delay_ms": 4.87}]}
    placement = {"format": "istn-placement", "version": 1, "topology": topology}
    network = load(json.dumps({"format": "istn-run", "version": 1, "placement": placement}))
    assert (network.nodes[0].failure_probability, network.links[0].delay_ms) == (0.1, 4.87)


def test_a_drawing_is_refused_until_a_table_gives_positions(load, refusal, fixtures):
    drawing = (fixtures / "yed-pixels.gml").read_bytes()
    assert "line 7: node '0' is at x=310, y=40" in refusal(drawing)
    assert "pixel or planar" in refusal(drawing)
    assert "out of range" in refusal(drawing, xy_degrees=True)
    table = "name,lat,lon\n" + "".join(f"{n},{lat},{lon}\n" for n, (lat, lon) in CITIES.items())
    assert_three_cities(load(drawing, nodes=table))


def node_link(nodes, **link):
    nodes = [{"id": number, **node} for number, node in enumerate(nodes)]
    links = [{"source": n, "target": n + 1, **link} for n in range(len(nodes) - 1)]
    return json.dumps({"nodes": nodes, "edges": links})


def test_x_and_y_are_degrees_only_on_request(load, refusal):
    content = node_link({"name": n, "x": lon, "y": lat} for n, (lat, lon) in CITIES.items())
    assert "--xy-degrees" in refusal(content)
    assert_three_cities(load(content, xy_degrees=True))


@pytest.mark.parametrize(
    "points",
    [[[0.3, -1], [0.9, 0.2]], [[20.5, 30], [480, 512]], [[n, n % 3] for n in range(12)]],
    ids=["layout", "plane", "grid"],
)
def test_planar_pos_needs_links_with_stated_units(load, refusal, points):
    nodes = [{"pos": point} for point in points]
    assert "planar" in refusal(node_link(nodes))
    assert "planar" in refusal(node_link(nodes, dist=400))
    network = load(node_link(nodes, length_km=400))
    assert (network.nodes[0].lat, network.links[0].delay_ms) == (None, 2)


@pytest.mark.parametrize("name", SAVED[:-1])
def test_a_file_cut_at_any_point_is_refused(load, refusal, fixtures, name):
    text = (fixtures / name).read_text("utf-8").partition("DEMANDS")[0].rstrip()
    for length in range(0, len(text), 7):
        with pytest.raises(InputError):
            load(text[:length])
    assert "cut off" in refusal(text[: len(text) * 3 // 4])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("zoo.graphml", ">48.86<", ">148.86<", "line 10: node '1': Latitude '148.86' is not a lat"),
        ("zoo.graphml", ">2.35<", ">NaN<", "line 10: node '1': Longitude 'NaN' is not a finite"),
        ("zoo.graphml", 'target="3"', 'target="9"', "line 17: unknown node '9'"),
        ("zoo.graphml", 'id="3"', 'id="2"', "line 12: the id '2' is already used"),
        ("zoo.graphml", "&amp;", "&", "line 12, column"),
        ("zoo.graphml", "</graph>", "</graph><graph/>", "2 graphs"),
        ("zoo.graphml", "</graph>", "<hyperedge/></graph>", "line 18: a hyperedge"),
        ("zoo.gml", "Longitude 2.35", "", "line 5: node '1' has a latitude but no longitude"),
        ("zoo.gml", "Longitude 2.35", "lon 2.35 lng 9", "two values for lon"),
        ("zoo.gml", "Internal 0", "Internal", "line 7: broken GML, 'Internal' has no value"),
        ("zoo.gml", 'id "e0"', "delay -1", "line 10: link '2'–'1': delay '-1' is negative"),
        ("zoo.gml", "Network", 'format "istn-network" version 2 Network', "later release"),
        ("sndlib.txt", "version: 1.0", "version: 2.0", "line 1: SNDlib format version 2.0"),
        ("sndlib.txt", "type: network", "type: solution", "solution file"),
        ("sndlib.txt", "2.35 48.86", "2.35", "line 10: cannot read"),
        ("sndlib.txt", "2.35 48.86", "235 488", "line 10: node 'Paris' is at x=235"),
        ("sndlib.xml", "geographical", "pixel", "pixel or planar"),
        ("sndlib.xml", 'network" version="1.0', 'network" version="3', "later release"),
        ("d3.json", '"value": 1', '"failure_probability": 1.5', "link 2: link '1'–'2': failure_"),
        ("d3.json", '"48.86"', "NaN", "node 2: node '1': LAT 'NaN'"),
        ("d3.json", '"value": 4', '"source": 2', "'source' twice"),
        ("d3.json", '"-3.7"}', '"-3.7"},', "broken JSON"),
        ("d3.json", '"links"', '"format": "istn-network", "version": 2, "links"', "later release"),
        ("d3.json", '"links"', '"wires"', "not a node-link graph"),
    ],
)
def test_a_fault_is_named_with_its_place(refusal, fixtures, name, old, new, cause):
    assert cause in refusal((fixtures / name).read_text("utf-8").replace(old, new))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "is empty"),
        ("<!DOCTYPE html><html><br>", "web page"),
        ("<gexf/>", "export the network as GraphML"),
        ("Dear all,\nhere is the network.", "is not GraphML, GML"),
        ("id,lat,lon\na,1,2\n", "give it with --nodes"),
        ("graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]", "none of its 2 nodes"),
        (node_link([{"lat": 1, "lon": 2}, {}]), "only one ('0') of its 2 nodes"),
    ],
)
def test_what_is_no_network(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY a "ha"><!ENTITY e "&a;&a;">]',
        '[<!ENTITY e SYSTEM "other.txt">]',
        'SYSTEM "g.dtd"',
    ],
)
def test_xml_entities_are_not_expanded(refusal, doctype):
    assert "never expanded" in refusal(f"<!DOCTYPE graphml {doctype}><graphml>&e;</graphml>")


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: "<graphml>" + "<a>" * 5000, "64 levels"),
        (lambda: "graph [ " + "a [ " * 5000, "64 levels"),
        (lambda: '{"nodes": ' + "[" * 5000, "64 levels"),
        (lambda: "<graphml><graph>" + "<node/>" * 20_001, "20,000 nodes"),
        (lambda: "graph [ " + "node [ ] " * 20_001, "20,000 nodes"),
        (lambda: node_link([{}] * 20_001), "20,000 nodes"),
        (lambda: "from,to\n" + "".join(f"a{n},b{n}\n" for n in range(10_001)), "20,000 nodes"),
        (lambda: "from,to\n" + "a,b\n" * 201_000, "200,000 links"),
        (lambda: "from,to\n" + "\n" * 2_000_001, "2,000,000 lines"),
        (lambda: node_link([{"label": "x" * 1001}, {}]), "1,000 characters"),
    ],
)
@pytest.mark.slow
def test_limits(refusal, make, limit):
    assert f"limit of {limit}" in refusal(make())


def test_damage_never_raises_anything_but_input_error(load, fixtures):
    rng = random.Random(0)
    originals = [(fixtures / name).read_bytes() for name in SAVED]
    loaded = 0
    for _ in range(600):
        data = bytearray(rng.choice(originals))
        at = rng.randrange(len(data))
        data[at : at + rng.randrange(9)] = rng.choice(
            [b"", b'"', b"]", b",", b"\n", b"e999", b"\xff"]
        )
        try:
            network = load(bytes(data))
        except InputError:
            continue
        assert nx.is_connected(nx.Graph((link.a, link.b) for link in network.links))
        loaded += 1
    assert 0 < loaded < 600


def test_the_examples_load_with_no_change():
    folder = Path(__file__).parents[2] / "examples" / "networks"
    networks = [
        load_network(folder / "iberia.csv"),
        load_network(folder / "ring.json"),
        load_network(folder / "pacific-links.csv", nodes=folder / "pacific-nodes.csv"),
    ]
    assert [(len(n.nodes), n.changes) for n in networks] == [(10, ()), (6, ()), (8, ())]


def test_a_json_id_that_a_data_frame_made_a_float_is_the_same_id(load):
    links = '"links": [{"source": 7.0, "target": 10.0, "delay_ms": 20.0}]'
    (link,) = load('{"nodes": [{"id": 7}, {"id": 10}], ' + links + "}").links
    assert (link.a, link.b, link.delay_ms) == ("7", "10", 20.0)


def test_the_garbage_collector_runs_again_after_a_refusal(refusal):
    refusal("")
    assert gc.isenabled()
