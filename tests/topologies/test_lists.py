"""Edge lists, matrices, Rocketfuel and REPETITA, and the check of delays against light."""

import random

import pytest

from topologies import InputError, load_network

TRIANGLE = {("A", "B"): 2.0, ("A", "C"): 4.5, ("B", "C"): 1.5}


def delays(network):
    return {(link.a, link.b): link.delay_ms for link in network.links}


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("A B 2\nA C 4.5\nB C 1.5\n", "ms"),
        ("A B 400\nA C 900\nB C 300", "km"),
        ("# a b km\n# of three towns\n3\n3\nA B 400\nA C 900\nB C 300\n", "km"),
        ("3 3\nA\tB\t2000\nA\tC\t4500\nB\tC\t1500\n", "us"),
        ("My network\n\nA,B,2\nA,C,4.5\nB,C,1.5\n", "ms"),
        ("A;B;2;;\nA;C;4,5;;\nB;C;1,5;;\n", "ms"),
        ("A B 2\nA C 4,5  # the long way\n% note\nB C 1,5\n", "ms"),
        ("A B 2ms\nA C 900 km\nB C 1500 us\n", None),
        ("u v km\nA B 400\nA C 900\nB C 300\n", None),
        ("one other Delay (ms) bw\nA B 2 10\nA C 4.5 10\nB C 1.5 10\n", None),
        ("# from to length_km\nA B 400\nA C 900\nB C 300\n", None),
        ("Town,Neighbour,delay_ms\nA,B,2\nA,C,4.5\nB,C,1.5\n", None),
        ("A B delay=2ms\nA C delay=4.5ms\nB C length_km=300\n", None),
        ("A B {'weight': 2, 'c': 'x y'}\nA C {'weight': 4.5}\nB C {'weight': 1.5}\n", "ms"),
        ("source,target,weight\nA,B,400\nA,C,900\nB,C,300\n", "km"),
        (",A,B,C\nA,0,2,4.5\nB,2,0,1.5\nC,4.5,1.5,0\n", "ms"),
        ("Distances\nkm;A;B;C\nA;-;400;900\nB;;-;300\nC;;;-\n", None),
        ("  A B C\nA 0 2 4.5\nB 2 0 1.5\nC 4.5 1.5 0\n", "ms"),
        ("A B C\n0 2 4.5\n2 0 1.5\n4.5 1.5 0\n", "ms"),
        ("a,b,delay_ms\nA,B,2\nA,C,4.5\nB,C,1.5\n", None),
        ("A 0 2 4.5\nB 2 0 1.5\nC 4.5 1.5 0\n", "ms"),
        ("ms A B C\nA 0\nB 2 0\nC 4.5 1.5 0\n", None),
        ("ms A B C\nA  0 2 4.5\nB    0 1.5\nC      0\n", None),
        ("A 0\nB 2 0\nC 4.5 1.5 0\n", "ms"),
        ("A B C\n0\n2 0\n4.5 1.5 0\n", "ms"),
    ],
)
def test_every_layout_gives_the_same_triangle(load, text, unit):
    assert delays(load(text, link_unit=unit)) == TRIANGLE


@pytest.mark.parametrize(
    "text",
    [
        "4\n0 7 inf 0\n7 0 3 -1\ninf 3 0 5\n0 -1 5 0\n",
        ",0,1,2,3\n0,0,7,,\n1,7,0,3,\n2,,3,0,5\n3,,,5,0\n",
        "[[0, 7, 0, 0], [7, 0, 3, 0], [0, 3, 0, 5], [0, 0, 5, 0]]",
        "[[ 0.  7. inf inf]\n [ 7.  0.  3. inf]\n [inf  3.  0.  5.]\n [inf inf  5.  0.]]\n",
        "[0 7 0 0;\n7 0 3 0;\n0 3 0 5;\n0 0 5 0];\n",
        "0\n7 0\n0 3 0\n0 0 5 0\n",
        "4\n0 7 0 0\n  0 3 0\n    0 5\n      0\n",
        "0 1 7\n1 2 3\n2 3 5\n",
        "0 1 7\n1 0 7\n1 2 3\n2 1 3\n2 3 5\n3 2 5\n",
    ],
)
def test_numbered_nodes_in_a_matrix_or_a_list(load, text):
    assert delays(load(text, link_unit="ms")) == {("0", "1"): 7, ("1", "2"): 3, ("2", "3"): 5}


@pytest.mark.parametrize("diagonal", ["0", "-", ""])
def test_a_matrixs_first_row_is_not_taken_for_names(load, diagonal):
    text = "*,4,2,9\n4,*,3,0\n2,3,*,0\n9,0,0,*\n".replace("*", diagonal)
    expected = {("0", "1"): 4, ("0", "2"): 2, ("0", "3"): 9, ("1", "2"): 3}
    assert delays(load(text, link_unit="ms")) == expected


@pytest.mark.parametrize("text", ["A,B\nB,C\n", "C,B\nA,B\n", "a,b\nA,B\nB,C\n"])
def test_a_link_from_a_to_b_is_not_taken_for_a_header(load, text):
    network = load(text, "id,lat,lon\nA,0,0\nB,0,1\nC,0,3\n")
    assert list(delays(network)) == [("A", "B"), ("B", "C")]


def test_a_first_link_with_a_space_in_a_name_is_not_taken_for_a_title(load):
    with pytest.raises(InputError, match=r"line 1: .*quotation marks around a name"):
        load("New York Chicago 5ms\nChicago Denver 6ms\nDenver Reno 7ms\n")
    assert len(load("Links of our network 2024\nChicago Denver 6ms\nDenver Reno 7ms\n").links) == 2


@pytest.mark.parametrize(
    ("above", "warned"), [("RTT (ms)", True), ("Round-trip times\n", True), ("Delays\n", False)]
)
def test_a_matrix_of_round_trips_is_not_silently_taken_for_one_way(load, above, warned):
    network = load(f"{above},A,B,C\nA,0,2,4.5\nB,2,0,1.5\nC,4.5,1.5,0\n", link_unit="ms")
    assert delays(network) == TRIANGLE
    assert any("halve" in change for change in network.changes) == warned


def test_a_matrix_that_names_its_unit_may_have_times_on_its_diagonal(load):
    assert delays(load("ms,A,B,C\nA,0.2,2,4.5\nB,2,0.1,1.5\nC,4.5,1.5,0.3\n")) == TRIANGLE


def test_a_capital_m_is_megabits_and_a_small_one_metres(load):
    first, second = load("a b 5ms 10M\nb c 2000m 1G\n").links
    assert (first.delay_ms, first.bandwidth_mbps) == (5, 10)
    assert (second.delay_ms, second.bandwidth_mbps) == (pytest.approx(0.01), 1000)


def test_every_layout_of_random_networks_gives_their_delays(load):
    chance = random.Random(0)
    for _ in range(40):
        size = chance.randint(3, 7)
        names = chance.choice(["ABCDEFG", "0123456", "1234567"])[:size]
        pairs = {(chance.randrange(n), n) for n in range(1, size)}
        pairs |= {tuple(sorted(chance.sample(range(size), 2))) for _ in range(size)}
        ms = {pair: chance.choice([chance.randint(1, 9), 2.5]) for pair in sorted(pairs)}
        square = [[ms.get((min(a, b), max(a, b)), 0) for b in range(size)] for a in range(size)]
        beside = [[name, *row] for name, row in zip(names, square, strict=True)]
        layouts = [
            ([[names[a], names[b], value] for (a, b), value in ms.items()], names),
            ([["ms", *names], *beside], names),
            (square, "0123456"),
        ]
        for rows, called in layouts:
            between = chance.choice(" ,;\t")
            text = "".join(between.join(map(str, row)) + "\n" for row in rows)
            expected = {(called[a], called[b]): value for (a, b), value in ms.items()}
            assert delays(load(text, link_unit="ms")) == expected, text


def test_names_with_spaces_and_values_with_units(load):
    network = load('"New York" Boston 1.5ms 10 Gbps\nBoston Albany 1ms\n')
    assert [node.id for node in network.nodes] == ["Albany", "Boston", "New York"]
    assert [link.bandwidth_mbps for link in network.links] == [None, 10_000]


@pytest.mark.parametrize("top", ["", "from to\n", "3 2\n", "3\n2\n"])
def test_pairs_take_their_delays_from_a_table_of_nodes(load, top):
    network = load(f"{top}x y\ny z\n", "id,lat,lon\nx,0,0\ny,0,1\nz,0,3\n")
    assert list(delays(network).values()) == pytest.approx([0.556, 1.112], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3\n3\nA B 1\nB C 2\n", "announces 3 links and has 2"),
        ("A B 1\nB C 2\nC D", "cut off"),
        ("A B 1 10\nB C 2 10\n", "names the columns"),
        ("A B 1\nB C 1\nNew York A 2\nC D 1\n", "line 3: cannot read"),
        ("A B x1\nB C 1\nA C 2\nC D 1\n", "line 1: cannot read"),
        ("A B -1\nB C 2\n", "is negative"),
        (",A,B,C,D\nA,0,1,1,1\nB,1,0,1,1\nC,1,1,0,1\n", "4 columns and 3 rows"),
        (",A,B,C,D\nA,0,1,1,1\nB,1,0,1,1\nC,1,1,0,1\nE,1,1,1,0\n", "row 4 is called 'E'"),
        (",A,B,C\nA,0,1,1\nB,1,0,far\nC,1,1,0\n", "'far' is not a number"),
    ],
)
def test_a_broken_list_or_matrix_is_refused(refusal, text, cause):
    assert cause in refusal(text, link_unit="ms")


@pytest.mark.parametrize("text", ["A B 400\nB C 900\n", "0 4 9\n4 0 2\n9 2 0\n"])
def test_a_bare_number_needs_the_flag(refusal, text):
    assert "--link-unit km" in refusal(text)


def test_the_flag_never_overrules_a_stated_unit(load):
    network = load("source,target,delay_ms\nA,B,2\n", link_unit="s")
    assert delays(network) == {("A", "B"): 2}
    assert "ignored --link-unit s" in network.changes[0]


MATRIX = "ms,A,B,C\nA,0,2,4.5\nB,2,0,1.5\nC,4.5,1.5,0\n"


def test_a_matrix_may_type_a_name_or_a_zero_in_two_ways(load):
    text = MATRIX.replace("\nA,0", "\na,０").replace("\nC,", "\nc,")
    assert delays(load(text)) == TRIANGLE


def test_a_bad_cell_of_a_matrix_is_named(refusal):
    assert "'#DIV/0!' is not a number" in refusal(MATRIX.replace("0,2,", "0,#DIV/0!,"))


def test_a_matrix_whose_columns_are_in_another_order_is_not_misread(refusal):
    # Only A–B and A–C are links. Read without the header, 4.5 would belong to A–B.
    swapped = "ms,A,C,B\nA,0,4.5,2\nB,2,0,0\nC,4.5,0,0\n"
    assert "with the same name and in the same order" in refusal(swapped, link_unit="ms")


def test_rocketfuel_latencies_are_in_ms_and_its_weights_are_not(save):
    text = "Old+Port,+XY1 Hill,+XY2 7\nHill,+XY2 Old+Port,+XY1 7\n"
    text += "Hill,+XY2 Bay3 12\nBay3 Hill,+XY2 12\n"
    network = load_network(save(text, "latencies.intra"))
    assert [node.label for node in network.nodes] == ["Bay3", "Hill, XY2", "Old Port, XY1"]
    assert list(delays(network).values()) == [12, 7]
    with pytest.raises(InputError, match="--link-unit"):
        load_network(save(text, "weights.intra"))


REPETITA = """NODES 3
label x y
0_Lisboa -9.14 38.72
1_Madrid -3.70 40.42
2_Not_known 0.0 0.0

EDGES 4
label src dest weight bw delay
edge_0 0 1 10 1000000 2520
edge_1 1 0 10 1000000 2520
edge_2 1 2 10 2500 90
edge_3 2 1 10 2500 90
"""


def test_repetita_is_in_microseconds_and_kilobits(load, refusal):
    network = load(REPETITA)
    assert [(node.label, node.lat) for node in network.nodes] == [
        ("Lisboa", 38.72),
        ("Madrid", 40.42),
        ("Not known", None),
    ]
    assert [(k.delay_ms, k.bandwidth_mbps) for k in network.links] == [(2.52, 1000), (0.09, 2.5)]
    assert "announces EDGES 4 and has 3" in refusal(REPETITA.rpartition("edge_3")[0])
    in_ms = REPETITA.replace("2520", "3")
    assert "add --link-unit ms" in " ".join(load(in_ms).changes)
    assert load(in_ms, link_unit="ms").links[0].delay_ms == 3


def iberia(column, first, second):
    """The links are 503 and 274 km long: 2.52 and 1.37 ms of fibre."""
    return (
        f"source,target,source_lat,source_lon,target_lat,target_lon,{column}\n"
        f"Lisboa,Madrid,38.72,-9.14,40.42,-3.70,{first}\n"
        f"Porto,Lisboa,41.15,-8.61,38.72,-9.14,{second}\n"
    )


def test_an_assumed_unit_that_beats_light_is_refused(load, refusal):
    text = iberia("delay", 0.00252, 0.00137)
    assert "probably in seconds: add --link-unit s" in refusal(text)
    network = load(text, link_unit="s")
    assert (network.links[0].delay_ms, network.changes) == (2.52, ())
    assert "no usual one fits" in refusal(iberia("delay", 0.1, 0.1))


@pytest.mark.parametrize(
    ("text", "unit", "warning"),
    [
        (iberia("delay_ms", 0.00252, 0.00137), None, "2 links are faster than light"),
        (iberia("delay", 0.00252, 0.00137), "ms", "2 links are faster than light"),
        (iberia("delay", "0.1ms", "0.1ms"), None, "2 links are faster than light"),
        (iberia("delay", 2.52, 0.1), None, "1 link is faster than light: 'Porto'–'Lisboa'"),
        (iberia("delay", 2520, 1370), None, "probably in microseconds"),
    ],
)
def test_other_doubtful_delays_get_a_warning(load, text, unit, warning):
    assert warning in load(text, link_unit=unit).changes[-1]


def test_a_microwave_link_at_the_speed_of_light_passes(load):
    assert load(iberia("delay_ms", 1.68, 0.92)).changes == ()
