import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

from topologies import InputError, catalogue, load_network


@pytest.mark.parametrize(
    ("name", "nodes", "links", "best_average_ms"),
    [
        ("Nsfnet", 13, 15, 8.3765),
        ("Aarnet", 19, 24, 6.8380),
        ("ATT", 25, 56, 7.9977),
        ("Agis", 25, 30, 10.7559),
        ("Geant", 37, 58, 6.0835),
        ("Chinanet", 38, 62, 7.4124),
    ],
)
def test_the_papers_networks(name, nodes, links, best_average_ms):
    """The averages, to the best single site, come from the Zoo's own unrounded coordinates."""
    network = load_network(name)
    assert (len(network.nodes), len(network.links)) == (nodes, links)
    graph = nx.Graph((link.a, link.b, {"weight": link.delay_ms}) for link in network.links)
    totals = (sum(row.values()) for _, row in nx.all_pairs_dijkstra_path_length(graph))
    assert min(totals) / nodes == pytest.approx(best_average_ms, abs=0.006)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        (" aGIS ", "Agis"),
        ("topozoo/agis", "Agis"),
        ("att", "AttMpls"),
        ("GEANT", "Geant2012"),
        ("sndlib/geant", "sndlib/geant"),
        ("Abilene", "Abilene"),
        ("germany50", "sndlib/germany50"),
        ("Backbone/Europe_NOSC", "backbone/europe_nosc"),
    ],
)
def test_spellings(typed, name):
    assert load_network(typed).name == name


def test_listed_networks_load_with_their_listed_sizes():
    entries = catalogue.entries()
    assert sum(entry.collection == "topozoo" for entry in entries) >= 203
    for entry in entries:
        if entry.nodes < 200:
            network = load_network(entry.name)
            assert (len(network.nodes), len(network.links)) == (entry.nodes, entry.links), entry


@pytest.mark.parametrize("name", ["gabriel/25/0", "sndlib/atlanta", "india35"])
def test_planar_networks_are_refused(name):
    with pytest.raises(InputError, match="planar positions"):
        load_network(name)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Agsi", "Agis"),
        ("chinanett", "Chinanet"),
        ("Garr", "Garr199901"),
        ("backbone/eurpe", "backbone/europe"),
    ],
)
def test_a_mistyped_name_gets_the_nearest(typed, meant):
    with pytest.raises(InputError, match=f"did you mean {meant}"):
        load_network(typed)


def test_names_come_before_files(save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("source,target,delay_ms\na,b,1\n", "Agis")
    save("", "mine.csv")
    assert len(load_network("Agis").nodes) == 25
    assert "./Agis" in load_network("Agis").changes[0]
    assert len(load_network("./Agis").nodes) == len(load_network(Path("Agis")).nodes) == 2
    with pytest.raises(InputError, match=r"mine\.csv"):
        load_network("mine")


def test_a_named_network_needs_no_heavy_import():
    code = (
        "import sys, topologies; topologies.load_network('Agis');"
        "print(sorted({'networkx', 'numpy', 'scipy'} & set(sys.modules)))"
    )
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root).strip() == b"[]"
