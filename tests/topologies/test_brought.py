"""What other tools save: stations, maps, sections, MATLAB, MiniEdit, and what is not read."""

import json

import networkx as nx
import pytest

from istn.cli import main
from topologies import InputError, load_network

DEGREE_MS = 0.55597
"""One degree of a great circle is 6371 km × π / 180, and fibre covers 200 km in a ms."""


def links(network):
    return {
        (k.a, k.b): (pytest.approx(k.delay_ms, rel=1e-4), k.bandwidth_mbps) for k in network.links
    }


def point(name, lon, lat):
    geometry = {"type": "Point", "coordinates": [lon, lat]}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def line(*coordinates, kind="LineString", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon\nOslo,59.91,10.75\nPerth,-31.95,115.86\n",
        "Station;Longitude;Latitude;Height\nOslo;10,75;59,91;20\nPerth;115,86;-31,95;5\n",
        "name lat lon\nOslo 59.91 10.75\nPerth -31.95 115.86\n",
        "0,Oslo,59.91,10.75,0\n1,Perth,-31.95,115.86,0\n",
        "Station,Longitude (°W),Latitude (°N)\nOslo,-10.75,59.91\nPerth,-115.86,-31.95\n",
        "# id name lon lat height\n0 Oslo 10.75 59.91 0\n1 Perth 115.86 -31.95 0\n",
        "name\t\tlat\tlon\talt\nOslo\t\t59.91\t10.75\t20\nPerth\t-31.95\t115.86\t30\n",
        "Oslo 10.75 59.91\nPerth 115.86 -31.95\n",
        '[{"name": "Oslo", "lat": 59.91, "lon": 10.75},\n'
        '{"name": "Perth", "lat": -31.95, "lon": 115.86}]',
        geojson(point("Oslo", 10.75, 59.91), point("Perth", 115.86, -31.95)),
    ],
)
def test_stations_are_islands_or_the_nodes_of_other_links(load, refusal, text):
    network = load(text, disconnected="satellite")
    where = [("Oslo", 59.91, 10.75), ("Perth", -31.95, 115.86)]
    assert [(node.label, node.lat, node.lon) for node in network.nodes] == where
    assert network.islands and not network.links
    assert "--disconnected satellite" in refusal(text)
    assert links(load("Oslo Perth\n", nodes=text)) == links(load(text, disconnected="join")) != {}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Oslo 59.91 10.75\nLima -12.05 -77.04\n", "which of '59.91' and '10.75' is the latitude"),
        ("Oslo 59.9 10.7\nSan Jose 37.3 -121.9\nPerth -31.9 115.8\n", "line 2: .* quotation"),
        ("Nr,Sted,Lengde,Bredde,H\n0,Oslo,10.7,59.9,0\n1,Rome,12.5,41.9,0\n", "Replace line 1"),
        ("name,lat,N/S,lon,E/W\nLima,12.05,S,77.04,W\nOslo,59.9,N,10.7,E\n", "'N/S' seems"),
        ("id,lat,lon\nOslo,59.91,10.75\nLima,,\n", "line 3: site 'Lima' has neither"),
        ("id,lat,lon\nOslo,59.91,10.75\nOslo,59.91,10.75\n", "line 3: the id 'Oslo' is already"),
    ],
)
def test_an_unclear_list_of_stations_is_refused(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, disconnected="satellite")


@pytest.mark.parametrize("form", ["csv", "json", "gml", "graphml"])
def test_stations_survive_an_export(save, tmp_path, form):
    path, out = save("id,lat,lon\nOslo,59.91,10.75\nLima,-12,-77\n"), tmp_path / f"out.{form}"
    assert main(["topologies", "export", str(path), str(out), "--disconnected", "satellite"]) == 0
    before, after = (load_network(each, disconnected="satellite") for each in (path, out))
    assert after.nodes == before.nodes


def test_the_flags_delay_goes_only_to_links_that_have_no_other(load):
    nodes = "id,lat,lon\na,0,0\nb,0,1\nc,,\nd,,\n"
    network = load("source,target,delay_ms\na,b,\nb,c,\nc,d,7\n", nodes, link_delay_ms=2)
    expected = {("a", "b"): DEGREE_MS, ("b", "c"): 2, ("c", "d"): 7}
    assert {pair: ms for pair, (ms, _) in links(network).items()} == expected
    assert "1 of 3 links have no delay, and take the 2 ms" in network.changes[0]
    assert "ignored --link-delay" in load_network("Agis", link_delay_ms=2).changes[-1]


@pytest.mark.parametrize(("delay", "status"), [("0", 0), ("-1", 2), ("nan", 2), ("1e9", 2)])
def test_a_delay_of_zero_is_one_and_nonsense_is_not(save, capsys, delay, status):
    path = str(save("0 1\n1 2\n2 0\n"))
    assert main(["topologies", "show", path, f"--link-delay={delay}"]) == status
    assert ("0.00 to 0.00 ms" in capsys.readouterr().out) == (not status)


@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_edgelist, nx.write_pajek])
def test_networkxs_plain_formats(tmp_path, write):
    graph = nx.relabel_nodes(nx.petersen_graph(), "n{}".format)
    write(graph, tmp_path / "net")
    network = load_network(tmp_path / "net", link_delay_ms=1)
    read = {frozenset(network.names[end] for end in (k.a, k.b)) for k in network.links}
    assert read == set(map(frozenset, graph.edges))


@pytest.mark.parametrize(
    "text",
    [
        "router\n#name latitude longitude\na 0 0\nb 0 1\nlink\n"
        "#from to capacity metric delay queue\na b 10Mbps 1 2.5ms 100\n",
        "# a grid\nrouter\na NA 3 1\nb NA 3 2\n\nlink\n# more\na\tb 10Mbps 1 2.5ms\n",
        "Topology: ( 2 Nodes, 1 Edges )\nNodes: (2)\na\t1\t3\nb\t0\t3\nEdges: (1)\n"
        "0\ta\tb\t3.0\t2.5\t10.0\t-1\t-1\tE_RT\tU\n",
        "router\na NA 3 1\nb NA 3 2\nlink\n# srcNode\tdstNode\t\tbandwidth\tmetric\tdelay\n"
        "a\t\tb\t\t10Mbps\t\t1\t2.5ms\n",
        "[nodes]\na: _ radius=0.5\nb: _\n[links]\na:b delay=2.5ms bw=10\n",
        "Topology: ( 2 Nodes, 1 Edges )\nModel ( 2 ): 2 1000\n\nNodes: (2)\na 209.00 89.00 1 1 -1 "
        "RT_NODE\nb 689.00 291.00 1 1 -1 RT_NODE\n\nEdges: (1):\n0 a b 750 2.5 10 -1 -1 E_RT U\n",
        "Topology: ( 2 Nodes, 1 Edges )\nNodes: (2)\na 2 8 1 1 0 AS_NODE\nb 6 2 1 1 1 AS_NODE\n"
        "Edges: (1)\n0 a b 500 -1.00 10.00 0 1 E_AS\n",
        "id,label,lat,lon\na,Here,0,0\nb,There,0,1\n\nsource,target,delay_ms,bw\nHere,b,2.5,10\n",
        "Links\nfrom;to;length_km;capacity\na;b;500;10\nSites\nname;lat;lon\na;0;0\nb;0;1\n",
        '[{"source": "a", "target": "b", "delay_ms": 2.5, "bw": 10}]',
    ],
)
def test_sections_of_nodes_and_links(load, text):
    assert links(load(text)) == {("a", "b"): (2.5, 10)}


def test_a_section_gives_positions_only_under_a_header(load):
    assert links(load("nodes\nname lat lon\na 0 0\nb 0 1\nlinks\na b\n")) == {
        ("a", "b"): (DEGREE_MS, None)
    }
    assert load("nodes\na 0 0\nb 0 1\nlinks\na b 2ms\n").nodes[1].lon is None


def test_a_wide_matrix_is_not_taken_for_orbits(load):
    text = "".join(" ".join(str(abs(a - b) % 7) for b in range(40)) + "\n" for a in range(40))
    assert len(load(text, link_unit="ms").nodes) == 40


def test_one_of_a_matlab_files_arrays_is_chosen(save):
    text = "n = 3; %{\n%}\nL = [0 400 Inf; % km\n400 0 ...\n 600\nInf 600 0];\nC = [0 1; 1 0];\n"
    path = save(text, "net.m")
    with pytest.raises(InputError, match=r"the arrays 'L', 'C'.*net\.m:L"):
        load_network(path, link_unit="km")
    network = load_network(f"{path}:L", link_unit="km")
    assert links(network) == {("0", "1"): (2, None), ("1", "2"): (3, None)}


A, B, C = point("a", 0, 0), point("b", 1, 0), point("c", 3, 0)


@pytest.mark.parametrize(
    ("features", "degrees", "notice"),
    [
        ([A, B, C, line([0, 0], [1, 0], [3, 0])], {"ab": 1, "bc": 2}, None),
        ([A, B, line([0, 0], [-1, 0], [1, 0])], {"ab": 3}, None),
        ([A, B, line([0.01, 0.02], [1, 0])], {"ab": 1}, "joined 1 corner"),
        ([A, B, C, line([0, 0], [1, 0.002], [3, 0])], {"ab": 1, "bc": 2}, "joined 1 corner"),
        ([A, B, line([5, 5], [6, 6], source="a", target="b")], {"ab": 1}, None),
        ([A, B, line([0, 0], [1, 0], length_km=222.39)], {"ab": 2}, None),
        (
            [A, B, line([0, 0], [1, 0]), line([1, 0], [4, 0])],
            {"ab": 1, ("b", "junction-1"): 3},
            "added 1 site",
        ),
        (
            [
                point("a", 179, 0),
                point("b", -178, 0),
                line([[179, 0], [180, 0]], [[-180, 0], [-178, 0]], kind="MultiLineString"),
            ],
            {"ab": 3},
            None,
        ),
    ],
)
def test_a_maps_lines_link_its_points(load, features, degrees, notice):
    network = load(geojson(*features))
    assert links(network) == {tuple(ends): (n * DEGREE_MS, None) for ends, n in degrees.items()}
    assert [notice in change for change in network.changes] == [True] * bool(notice)


def test_loose_ends_join_each_other(load):
    corners = [[0, 0], [1, 0]], [[1.001, 0], [0, 1]], [[0, 1.002], [0.003, 0]]
    network = load(geojson(*(line(*ends) for ends in corners)))
    assert (len(network.nodes), len(network.links)) == (3, 3)


@pytest.mark.parametrize(
    ("feature", "cause"),
    [
        (point("x", 1196683, 8379708), "WGS 84"),
        (line([0, 0]), "feature 4: cannot read the LineString"),
        (line([0, 0], [1, 0], [3, 0], delay_ms=5), "passes 3 sites and has one 'delay_ms'"),
    ],
)
def test_a_broken_map_is_refused(refusal, feature, cause):
    assert cause in refusal(geojson(A, B, C, feature))


SAVED = {
    "application": {},
    "controllers": [],
    "hosts": [{"number": "1", "opts": {"hostname": "h1"}}],
    "switches": [
        {"number": "1", "opts": {"hostname": "s1"}, "x": "279.0", "y": "262.0"},
        {"number": "2", "opts": {}},
        {"number": "3", "opts": {"hostname": "r3", "switchType": "legacyRouter"}},
    ],
    "links": [
        {"src": "s1", "dest": "h1", "opts": {}},
        {"src": "s1", "dest": "s2", "opts": {"delay": "5ms", "bw": 10, "loss": 1}},
        {"src": "r3", "dest": "s2", "opts": {}},
    ],
}
EXPORTED = """from mininet.net import Mininet
raise SystemExit("this must not run")

def myNetwork():

    net = Mininet( topo=None, build=False)
    s1 = net.addSwitch('s1', cls=OVSKernelSwitch)
    s2 = net.addSwitch('s2', cls=OVSKernelSwitch)
    r3 = net.addHost('r3', cls=Node, ip='0.0.0.0')
    h1 = net.addHost('h1', cls=Host, ip='10.0.0.1', defaultRoute=None)
    net.addLink(s1, h1)
    s1s2 = {'bw':10,'delay':'5ms','loss':1}
    net.addLink(s1, s2, cls=TCLink , **s1s2)
    net.addLink(r3, s2)
    for controller in net.controllers:
        controller.start()
"""


@pytest.mark.parametrize("text", [json.dumps(SAVED, indent=4), EXPORTED])
def test_what_miniedit_saves_and_exports(load, text):
    network = load(text)
    assert links(network) == {("r3", "s2"): (0, None), ("s1", "s2"): (5, 10)}
    assert "ignored the links' loss" in network.changes
    assert links(load(text, link_delay_ms=2))["r3", "s2"] == (2, None)


@pytest.mark.parametrize(
    "edit", ["    for s in (s1, s2):\n        net.addLink(s, r3)\n", "    net.addLink(s1, s9)\n"]
)
def test_an_exported_script_that_would_have_to_run_is_refused(refusal, edit):
    assert "line 17: this is not as MiniEdit exports it" in refusal(EXPORTED + edit)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('graph net {\n  Oslo -- Bergen [delay="2.3ms"];\n}\n', "Graphviz"),
        ('<network name="x" version="5"><node id="1"/></network>', "neither GraphML nor SNDlib"),
        ('<?xml version="1.0"?>\n<gexf version="1.3"></gexf>', "GEXF"),
        ("<kml><Document/></kml>", "KML"),
        ("name: lab\ntopology:\n  nodes:\n    r1:\n      kind: linux\n", "YAML"),
        ("[General]\nnetwork = Net\n", "INI"),
        ("set ns [new Simulator]\n$ns duplex-link $n0 $n1 2Mb 10ms DropTail\n", "ns-2"),
        ("c a road map\np sp 3 2\na 1 2 5\na 2 3 6\n", "DIMACS"),
        ("# serial-1\n1|2|0\n1|3|-1\n", "CAIDA"),
        (f"SAT\n1 00001U {'0' * 60}\n2 00001 {'0' * 61}\n", "--constellation"),
        ("OBJECT_NAME,MEAN_MOTION,INCLINATION\nSAT,14.3,86.4\n", "--constellation"),
        ("import networkx as nx\nG = nx.path_graph(3)\n", "Python program"),
        (b"MATLAB 5.0 MAT-file, Platform: GLNXA64\0\0", "binary MATLAB"),
        (b"\x93NUMPY\x01\0", "NumPy"),
    ],
)
def test_a_format_that_is_not_read_is_named(refusal, content, name):
    assert name in refusal(content, link_delay_ms=1)
