"""Files that need more than a parser: Excel workbooks and Mininet topologies. Also `demand`."""

import openpyxl
import pytest

import istn
from istn.cli import main
from topologies import InputError, load_network

LINKS = [
    ["Our links"],
    [],
    [None, "From", "To", "Delay (ms)"],
    [None, 1, 2, 1.234],
    [None, 2, 3, "2,5"],
]
NODES = [["id", "label", "demand"], [1, "Köln", 30], [2, "Paris", 0], [3, "Madrid"]]


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        workbook = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "net.xlsx")
        return tmp_path / "net.xlsx"

    return book


def test_a_workbook_gives_its_links_and_its_nodes(book):
    network = load_network(book(Notes=[["Measured in May"]], Sites=NODES, Links=LINKS))
    assert [(n.label, n.demand) for n in network.nodes] == [
        ("Köln", 30),
        ("Paris", 0),
        ("Madrid", None),
    ]
    assert [link.delay_ms for link in network.links] == [1.234, 2.5]
    assert network.changes == ("ignored the other sheets: 'Notes'",)


def test_one_of_several_sheets_must_be_chosen(book):
    path = book(Old=LINKS, New=[["km", "x", "y"], ["x", 0, 600], ["y", 600, 0]])
    with pytest.raises(InputError, match=r"choose one, as in .*net\.xlsx:Old"):
        load_network(path)
    network = load_network(f"{path}:new")
    assert (network.name, network.links[0].delay_ms) == ("net", 3)


def test_a_broken_workbook_is_refused_with_the_place(book):
    with pytest.raises(InputError, match=r"sheet 'L', line 6: .*'soon' is not a number"):
        load_network(book(L=[*LINKS, [None, 3, 4, "soon"]]))
    path = book(L=[*LINKS, [None, 3, 4, "=D4*2"]])
    with pytest.raises(InputError, match="cell D6: its formula was never worked out"):
        load_network(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut off"):
        load_network(path)


RING = """
from pathlib import Path
from mininet.topo import Topo

Path(__file__).with_suffix(".ran").touch()

class Ring(Topo):
    def build(self, size=4):
        print("building")
        ring = [self.addSwitch(f"s{n + 1}", demand=n) for n in range(size)]
        for n, switch in enumerate(ring):
            self.addLink(self.addHost(f"h{n + 1}"), switch, delay="50ms")
            self.addLink(switch, ring[n - 1], delay=f"{2 * (n + 1)}ms", bw=10, loss=1)

class Pair(Topo):
    def build(self):
        self.addLink(self.addSwitch("s1"), self.addSwitch("s2"))

topos = {"ring": Ring}
"""


def test_a_mininet_topology_gives_its_switches(save, capfd):
    network = load_network(save(RING, "ring.py"))
    assert [(k.a, k.b, k.delay_ms, k.bandwidth_mbps) for k in network.links] == [
        ("s1", "s2", 4, 10),
        ("s1", "s4", 2, 10),
        ("s2", "s3", 6, 10),
        ("s3", "s4", 8, 10),
    ]
    assert [node.demand for node in network.nodes] == [0, 1, 2, 3]
    assert network.changes[0].startswith("left out 4 hosts")
    assert network.changes[1].startswith("ports are numbered anew")
    assert network.changes[2] == "ignored the links' loss"
    assert capfd.readouterr() == ("", "")


def test_a_topology_is_chosen_as_with_mn(save):
    path = save(RING + "topos['pair'] = Pair\n", "two.py")
    with pytest.raises(InputError, match="it defines ring, pair; choose one"):
        load_network(path)
    assert len(load_network(f"{path}:ring,size=6").nodes) == 6
    pair = load_network(f"{path}:pair")
    assert pair.links[0].delay_ms == 0
    assert "take 0 ms as in Mininet" in pair.changes[0]


@pytest.mark.parametrize("name", ["ring.txt", "ring.py.csv", "ring"])
def test_only_a_name_that_ends_in_py_is_run(save, name):
    path = save(RING, name)
    with pytest.raises(InputError, match=r"ends in \.py"):
        load_network(path)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 / 0", "line 2: running it raised ZeroDivisionError"),
        ("print 'hello'", "line 2: .*Python 3"),
        ("Mininet(build=False)", "builds a network by itself"),
        ("pass", "defines no topology"),
    ],
)
def test_a_program_that_gives_no_topology_is_refused(save, line, cause):
    with pytest.raises(InputError, match=cause):
        load_network(save(f"from mininet.net import Mininet\n{line}\n", "bad.py"))


DEMANDS = "source,target,delay_ms,source_demand\nA,B,1,1200.5\nB,C,2,0\n"


@pytest.mark.parametrize("kind", ["graphml", "gml", "json", "csv"])
def test_demand_survives_an_export(save, tmp_path, kind):
    assert main(["topologies", "export", str(save(DEMANDS)), str(tmp_path / f"out.{kind}")]) == 0
    assert [n.demand for n in load_network(tmp_path / f"out.{kind}").nodes] == [1200.5, 0, None]


def test_demand_survives_a_stored_placement(load, tmp_path):
    path = tmp_path / "placement.json"
    istn.save_placement(istn.solve(istn.build_problem(load(DEMANDS), 1, 1)), path)
    for network in (istn.load_placement(path).problem.network, load_network(path)):
        assert [node.demand for node in network.nodes] == [1200.5, 0, None]


@pytest.mark.parametrize(("value", "cause"), [("-1", "is negative"), ("high", "is not a number")])
def test_a_bad_demand_is_refused(refusal, value, cause):
    assert cause in refusal(DEMANDS.replace("1200.5", value))


def test_a_mininet_link_may_give_its_values_for_each_end(tmp_path):
    (tmp_path / "ends.py").write_text(
        """
from mininet.topo import Topo
class Ends(Topo):
    def build(self):
        a, b, c = (self.addSwitch(name) for name in ("s1", "s2", "s3"))
        both = {"delay": "5ms", "bw": 10}
        self.addLink(a, b, params1=both, params2=both)
        self.addLink(b, c, bw=20, params1={"delay": "3ms"}, params2={"delay": "4ms"})
"""
    )
    network = load_network(tmp_path / "ends.py")
    assert [(link.delay_ms, link.bandwidth_mbps) for link in network.links] == [(5, 10), (3, 20)]
    assert any("two directions differ: s2–s3" in change for change in network.changes)
