"""Text that does not say what its layout is comes back as it was meant, or is refused."""

import random

import pytest

from tests.topologies import layouts
from topologies import InputError

ROUNDS = 40
# The least share of each layout that must be read, so that refusing everything cannot pass.
READ = {
    layouts.edge_list: 1,
    layouts.both_ways: 1,
    layouts.counted_list: 1,
    layouts.list_with_a_header: 1,
    layouts.pairs: 0.8,
    layouts.counted_pairs: 0.8,
    layouts.mixed_separators: 0.05,
    layouts.bandwidth_then_delay: 0,
    layouts.header_over_space_then_tabs: 1,
    layouts.numbered_rows: 0,
    layouts.tuples: 0.7,
    layouts.neighbours: 0.8,
    layouts.matrix: 0.8,
    layouts.adjacency_matrix: 1,
    layouts.measured_matrix: 0.7,
    layouts.named_matrix: 0.8,
    layouts.matrix_with_named_rows: 0.8,
    layouts.matrix_with_a_number_for_infinity: 0,
    layouts.triangle: 0.7,
    layouts.triangle_with_no_diagonal: 0,
    layouts.matlab: 0.8,
    layouts.inet: 1,
    layouts.each_part_counted: 1,
    layouts.nodes_then_links: 0.2,
    layouts.sections: 0.9,
    layouts.ndnsim: 1,
    layouts.stations: 0.8,
}


def delays(network):
    return {(link.a, link.b): link.delay_ms for link in network.links}


@pytest.mark.parametrize("write", READ, ids=lambda write: write.__name__)
def test_a_random_network_comes_back_or_is_refused(load, write):
    read = 0
    for seed in range(ROUNDS):
        case = write(layouts.Writer(random.Random(f"{write.__name__}{seed}")))
        flag = {"link_unit": "ms"} if any(case.delays.values()) else {"link_delay_ms": 0.5}
        try:
            network = load(case.text, disconnected="satellite", **flag)
        except InputError:
            continue
        read += 1
        found = {frozenset(pair): delay_ms for pair, delay_ms in delays(network).items()}
        assert found == {pair: ms or 0.5 for pair, ms in case.delays.items()}, case.text
        assert {node.id for node in network.nodes} == case.nodes, case.text
    assert read >= READ[write] * ROUNDS


SPACE_THEN_TABS = "Oslo Bergen\t1000\t4\nBergen Tromso\t1000\t9\nOslo Bodo\t1000\t6\n"
TWO_WAYS = "0 2 2\n2 1 3\n2 3 1\n"


@pytest.mark.parametrize(
    ("text", "question", "answer", "expected"),
    [
        (
            SPACE_THEN_TABS,
            "which of the numbers '1000 4' is the delay of 'Oslo'–'Bergen'?",
            "source target bandwidth_mbps delay_ms",
            {("Bergen", "Oslo"): 4, ("Bergen", "Tromso"): 9, ("Bodo", "Oslo"): 6},
        ),
        (TWO_WAYS, "in 2 ways", "matrix", {("0", "1"): 2, ("0", "2"): 2, ("1", "2"): 3}),
        (
            TWO_WAYS,
            "in 2 ways",
            "source target delay_ms",
            {("0", "2"): 2, ("1", "2"): 3, ("2", "3"): 1},
        ),
        ("0.2 31\n31 0.1\n", "looks like a value", "matrix", {("0", "1"): 31}),
        (
            "hub 1 5\nhub 2 6\n",
            "holds only numbers",
            "source target delay_ms",
            {("1", "hub"): 5, ("2", "hub"): 6},
        ),
        (
            "a b 1000\nb c 10000\n",
            "is '1000' a bandwidth?",
            "source target delay_ms",
            {("a", "b"): 1000, ("b", "c"): 10000},
        ),
    ],
)
def test_a_question_offers_a_first_line_that_settles_it(
    load, refusal, text, question, answer, expected
):
    message = refusal(text, link_unit="ms")
    assert question in message and answer in message
    assert delays(load(f"{answer}\n{text}", link_unit="ms")) == expected


@pytest.mark.parametrize(
    "text", [SPACE_THEN_TABS, "a b 1000\nb c 100\n", "0 120 840\n1 610 330\n2 905 770\n"]
)
def test_the_unit_is_not_asked_for_numbers_that_may_be_something_else(refusal, text):
    assert "--link-unit" not in refusal(text)


INET = "4 4\n0 120 840\n1 610 330\n2 905 770\n3 450 95\n0 1 707\n1 2 530\n2 3 814\n3 0 815\n"


@pytest.mark.parametrize(
    ("text", "unit", "notice"),
    [
        (INET, "km", "nodes and then links; the first link is '0'–'1', with a delay of 3.535 ms"),
        ("b a 2 1G\nb c 3\n", "ms", "links; the first link is 'b'–'a', with a delay of 2 ms and"),
        ("0.2 11 25\n11 0.3 14\n25 14 0.1\n", "ms", "a matrix; the first link is '0'–'1'"),
    ],
)
def test_a_guessed_layout_shows_its_first_link(load, text, unit, notice):
    assert notice in load(text, link_unit=unit).changes[0]


@pytest.mark.parametrize("text", ["source target delay_ms\na b 2\n", "ms,A,B\nA,0,2\nB,2,0\n"])
def test_a_stated_layout_needs_no_notice(load, text):
    assert not any("read the file as" in change for change in load(text).changes)


@pytest.mark.parametrize(
    "text",
    [
        "# Latencies in US\n1 2 4\n2 3 7\n",
        "# i j s\n1 2 4\n2 3 7\n",
        "%%MatrixMarket matrix coordinate real symmetric\n% by hand\n3 3 2\n2 1 4\n3 2 7\n",
        "source target delay\n1,2,4\n2,3,7\n",
        "Router A,Router B,delay\n1,2,4\n2,3,7\n",
        "source\ttarget\t\tdelay\n1\t2\t\t4\n2\t3\t7\n",
    ],
)
def test_what_stands_above_the_links_does_not_change_them(load, text):
    network = load(text, link_unit="ms")
    assert delays(network) == {("1", "2"): 4, ("2", "3"): 7}
    assert not any("dropped" in change for change in network.changes)


@pytest.mark.parametrize("names", [("site1", "site2", "site3"), ("1.1", "1.2", "2.1")])
def test_names_that_look_like_a_header_or_like_values(load, names):
    network = load("{0},{1}\n{1},{2}\n".format(*names), link_delay_ms=1)
    assert delays(network) == {names[:2]: 1, names[1:]: 1}


def test_a_measured_matrix_says_that_its_diagonal_went_unused(load):
    network = load("0.2 11 25\n11 0.3 14\n25 14 0.1\n", link_unit="ms")
    assert delays(network) == {("0", "1"): 11, ("0", "2"): 25, ("1", "2"): 14}
    assert "ignored the diagonal" in network.changes[1]


def test_remarks_beside_a_matrix_are_left_out_and_named(load):
    network = load("ms,A,B,C,Notes\nA,0,2.3,6,capital\nB,2.3,0,0,\nC,6,0,0,\n")
    assert delays(network) == {("A", "B"): 2.3, ("A", "C"): 6}
    assert "'Notes'" in network.changes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (INET.rpartition("3 0")[0], "announces 4 links, and has 3"),
        (INET.replace("2 3 814", "2 9 814"), "line 8: unknown node '9'"),
        ("2 3\na b 1\nb c 2\nc d 3\n", "do not count the 4 nodes"),
        ("3 2\na b 1\nb c 2\nc a 3\na d 4\n", "announces 2 links and has 4"),
        ("A,B,NaN\nA,C,4\nB,C,1\nC,D,3\n", "line 1: cannot read"),
        ("ms,A,B,C\nA,#REF!,2,4\nB,2,0,1\nC,4,1,0\n", "'#REF!' is not a number"),
        ("M = inf;\nD = [0 M 3; M 0 2; 3 2 0];\n", "holds 'M'"),
        ("0 M 300 100\nM 0 200 70\n300 200 0 50\n100 70 50 0\n", "line 1"),
        ("E = [(1, 2, 3), (2, 3, 4)]\nE.append((3, 4, 5))\n", "goes on to work with its array E"),
        ("D =\n1.0e+03 *\n0 1.1 2.8\n1.1 0 0.6\n2.8 0.6 0\n", "multiplied by 1.0e+03"),
        ("5\n0 1 2 4\n1 0 3 5\n2 3 0 6\n4 5 6 0\n", "announces 5 nodes, and the matrix has 4"),
        ("City A,City B,RTT (ms)\na,b,40\nb,c,30\n", "'RTT (ms)' holds round trips"),
        ("0 5 9999\n5 0 3\n9999 3 0\n", "does '9999' mean that there is no link?"),
        ("Nodes: (3)\na\nb\nEdges: (1)\na b 1\n", "line 1: 'Nodes: (3)' has 2 rows"),
        ("nodes\na\nb\nlinks\na c 1\n", "line 5: unknown node 'c'"),
        ("nodes\na\nb\na\nlinks\na b 1\n", "line 4: the id 'a' is already used"),
        ("nodes\na 59.9 10.7\nb 60.4 5.3\nlinks\na b\n", "degrees or positions in a drawing"),
        ("L = [0 1 2; 1 0 3; 2 3 0] * 5;\n", "goes on to work with its array L"),
        ("L = [0 1 2; 1 0 3; 2 3 0];\nL(1, 2) = 7;\n", "goes on to work with its array L"),
        ("L = [0 1 2; 1 0 3; 2 3", "cut off"),
    ],
)
def test_a_file_that_contradicts_its_reading_is_refused(refusal, text, cause):
    assert cause in refusal(text, link_unit="ms")
