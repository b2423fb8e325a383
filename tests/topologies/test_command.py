import argparse
import csv
import json

import networkx as nx
import pytest

from istn.cli import main
from istn.commands.network_options import add_network_arguments, network_from_args
from topologies import InputError, Link, Network, Node, load_network
from topologies.sketch import sketch

LABELS = ["=1+1", "'=quoted", "-", "@home", "# one", '$(id) "a" <b>&amp;', "[red]x", "two\nlines"]
LABELS += ["東京; Köln, 1", "007", "None"]


def istn(*args):
    return main(["topologies", *map(str, args)])


@pytest.fixture
def awkward(save):
    """Every field in use, and text that means something to some program, as ids and labels."""
    nodes = [
        {"id": text, "label": LABELS[n - 1], "lat": -n / 3, "lon": n * 1.234}
        for n, text in enumerate(LABELS)
    ]
    nodes[0] |= {"failure_probability": 1e-5, "satellite_link_failure_probability": 0}
    nodes[4] = {"id": LABELS[4]}
    nodes.append({"id": "far"})
    links = [{"source": LABELS[n - 1], "target": LABELS[n]} for n in range(1, len(LABELS))]
    links[0] |= {"delay_ms": 1.234, "bandwidth_mbps": 0.064, "failure_probability": 1}
    links.append({"source": "far", "target": "007", "delay_ms": 0})
    return save(json.dumps({"nodes": nodes, "links": links}))


def test_list(capsys):
    assert istn() == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["AttMpls", "25", "56", "ATT"] in rows[:8]
    assert ["backbone/world", "3815", "5189"] in rows
    assert not any(row[0].startswith("gabriel") for row in rows if row)
    assert istn("list", "AGIS", "--json") == 0
    entry = {"name": "Agis", "collection": "topozoo", "nodes": 25, "links": 30}
    assert json.loads(capsys.readouterr().out) == [entry]


def test_show(capsys, fixtures):
    assert istn("show", fixtures / "zoo.gml") == 0
    text = capsys.readouterr().out
    rows = [line.split() for line in text.splitlines()]
    assert "zoo: 3 sites, 2 links" in text
    assert ["1", "Paris", "48.86", "2.35", "2"] in rows
    assert ["0,1", "Köln", "Paris", "2.02", "10155"] in rows
    assert "dropped 1 node without coordinates" in text
    assert "●" in text


def test_labels_are_shown_as_text(capsys, save):
    path = save('source,target,delay_ms\n[red]x,"\x1b[2J\nb",1\n[red]x,[red]x,1\n')
    assert istn("show", "--topo", path) == 0
    text = capsys.readouterr().out
    assert "[red]x" in text
    assert r"\x1b[2J\nb" in text
    assert "\x1b" not in text


@pytest.mark.parametrize("delays", [[], ["--delays"]])
@pytest.mark.parametrize("form", ["graphml", "gml", "json", "csv", "two tables"])
def test_an_export_loads_as_the_same_network(awkward, tmp_path, form, delays):
    nodes = tmp_path / "nodes.csv" if form == "two tables" else None
    path = tmp_path / f"out.{'csv' if nodes else form}"
    assert istn("export", awkward, path, *delays, *(["--nodes-out", nodes] if nodes else [])) == 0
    before, after = load_network(awkward), load_network(path, nodes=nodes)
    assert before.node("# one").estimated
    assert (after.nodes, after.links, after.changes) == (before.nodes, before.links, ())


def test_other_programs_read_an_export(awkward, tmp_path):
    for form in ("graphml", "gml", "csv"):
        assert istn("export", "--topo", awkward, "--out", tmp_path / f"out.{form}") == 0
    labels = {node.id: node.label for node in load_network(awkward).nodes}
    for graph in nx.read_graphml(tmp_path / "out.graphml"), nx.read_gml(tmp_path / "out.gml", "id"):
        assert nx.get_node_attributes(graph, "label") == labels
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells
    assert not any(cell.startswith(("=", "@")) for cell in cells)


def test_moving_an_exported_node_changes_its_delay(tmp_path, capsys):
    assert istn("export", "Agis", "--format", "json") == 0
    document = json.loads(capsys.readouterr().out)
    document["nodes"][0] |= {key: document["nodes"][3][key] for key in ("lat", "lon")}
    (tmp_path / "moved").write_text(json.dumps(document))
    assert load_network(tmp_path / "moved").links[0] == Link("0", "3", 0.0)


def test_an_export_overwrites_nothing(save, tmp_path, capsys):
    mine = save("mine", "mine.csv")
    assert istn("export", "Agis", mine, "--nodes-out", tmp_path / "n.csv") == 2
    assert istn("export", "Agis", tmp_path / "l.csv", "--nodes-out", mine) == 2
    assert capsys.readouterr().err.count("never overwritten") == 2
    assert (mine.read_text(), list(tmp_path.iterdir())) == ("mine", [mine])


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["show"], "--topo"),
        (["show", "Agsi"], "did you mean Agis"),
        (["show", "Agis", "--topo", "ATT"], "keep one"),
        (["list", "chinanett"], "did you mean Chinanet"),
        (["export", "Agis", "net.xlsx"], "--format"),
        (["export", "Agis", "--format", "gml", "--nodes-out", "n.csv"], "CSV only"),
    ],
)
def test_bad_requests(capsys, args, cause):
    assert istn(*args) == 2
    assert cause in capsys.readouterr().err


def test_flags_reach_the_loader_and_changes_reach_standard_error(capsys, fixtures):
    parser = argparse.ArgumentParser()
    add_network_arguments(parser)
    topo = ["--topo", str(fixtures / "zoo.gml")]
    network = network_from_args(parser.parse_args([*topo, "--unlocated", "estimate"]))
    assert network.node("3").estimated
    output = capsys.readouterr()
    assert (output.out, output.err.splitlines()) == ("", [f"zoo: {c}" for c in network.changes])
    with pytest.raises(InputError, match="self-loop"):
        network_from_args(parser.parse_args([*topo, "--self-loops", "refuse"]))


def test_the_sketch_has_north_up_and_is_not_split_at_180():
    nodes = (Node("a", "West", 10, 170), Node("b", "East", 0, -170, estimated=True))
    lines = sketch(Network("n", nodes, (Link("a", "b", 1),)), columns=30, rows=20)
    assert lines[0].startswith("●West")
    assert lines[-1].endswith("East○")
    assert max(map(len, lines)) == 30


@pytest.mark.parametrize("points", [[(5, 5), (5, 5)], [(90, 0), (90, 90)], [(-90, 0), (90, 0)]])
def test_the_sketch_of_a_degenerate_network_fits(points):
    nodes = tuple(Node(key, key, *point) for key, point in zip("ab", points, strict=True))
    lines = sketch(Network("n", nodes, (Link("a", "b", 1),)), columns=20, rows=5)
    assert "●" in "".join(lines)
    assert len(lines) <= 5
    assert max(map(len, lines)) <= 20
