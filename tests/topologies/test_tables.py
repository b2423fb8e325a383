import pytest

from topologies import InputError, load_network

CLEAN = """\
source,target,source_lat,source_lon,target_lat,target_lon
Köln,Paris,50.94,6.96,48.86,2.35
Paris,Madrid,48.86,2.35,40.42,-3.7
"""
HEADER, *ROWS = CLEAN.splitlines(keepends=True)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  ,  ").replace("Paris", "Paris\xa0", 1),
        "sep=;\n" + CLEAN.replace(",", ";"),
        '[Draft] "Backbone, from source to target\nExported 1.2.2024,,,\n\n' + CLEAN,
        HEADER + "\n,,,,,\n" + ROWS[0] + "# north, then south\n" + HEADER + ROWS[1] + " \n",
        "".join(f",{line},\n" for line in CLEAN.splitlines()),
        "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
        "From,To,From Latitude,FROM-LNG,Lat (to),toLong\n" + "".join(reversed(ROWS)),
        CLEAN.replace("-3.7", "−3.7").replace("50.94", "'50.94").replace("6.96", '"6,96"'),
        CLEAN.replace("-3.7", "3°42′ W").replace("50.94", "50.94N"),
        CLEAN.replace("Paris,Madrid,48.86,2.35", "Paris,Madrid,,"),
    ],
)
def test_ordinary_tables_equal_the_clean_one(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("column", "cell", "delay_ms"),
    [
        ("delay_ms", "0", 0),
        ("Latency (µs)", "1500", 1.5),
        ("Delay [s]", "2e-3", 2),
        ("delay", "5ms", 5),
        ("delay_ms", "1.234", 1.234),
        ("length_km", "1 200", 6),
        ("length_km", '"1,200.0"', 6),
        ("length_km", '"1.200,0"', 6),
        ("Distance (miles)", "100", 0.804672),
    ],
)
def test_units(load, column, cell, delay_ms):
    network = load(f"source,target,{column}\na,b,{cell}\n")
    assert network.links[0].delay_ms == pytest.approx(delay_ms)
    assert (network.nodes[0].lat, network.changes) == (None, ())


def test_the_files_own_values_win(load):
    network = load(
        HEADER.strip() + ",length_km,delay_ms,bandwidth,failure_probability\n"
        f"{ROWS[0].strip()},1000,7,2.5 Gbit/s,7%\n{ROWS[1].strip()},4000,,,0\n"
    )
    values = [(k.delay_ms, k.bandwidth_mbps, k.failure_probability) for k in network.links]
    assert values == [(7, 2500, 0.07), (20, None, 0)]


def test_assumptions_are_reported(load):
    assert load("source,target,delay,rtt_ms\na,b,1,2\n").changes == (
        "took 'delay' to be in ms, one way",
        "ignored unknown columns: 'rtt_ms'",
    )


def test_other_numbers_settle_what_a_thousands_mark_means(load, refusal):
    def first_km(content):
        return load(content).links[0].delay_ms * 200

    assert first_km("from;to;length_km\na;b;1.200\nb;c;80,5\n") == pytest.approx(1200)
    assert first_km("from;to;length_km\na;b;1.200\nb;c;80.5\n") == pytest.approx(1.2)
    assert first_km("from;to;length_km\na;b;1,200\n") == pytest.approx(1.2)
    assert first_km('from,to,length_km\na,b,"1,200"\nb,c,80.5\n') == pytest.approx(1200)
    assert "could be 1.200 or 1200" in refusal('from,to,length_km\na,b,"1,200"\n')
    assert "could be 1.200 or 1200" in refusal("from;to;length_km\na;b;1.200\nb;c;80\n")


def test_two_spellings_are_one_node_only_at_one_position(load):
    network = load(CLEAN.replace("Paris,Madrid", "paris.,Madrid"))
    assert (network.nodes, network.links) == (load(CLEAN).nodes, load(CLEAN).links)
    assert network.changes == ("took 'Paris' and 'paris.' to be one node",)
    network = load("source,target,delay_ms\na,b,1\nb,A,1\n")
    assert (len(network.nodes), network.changes) == (3, ("took 'A' and 'a' to be different nodes",))


NODES = "Sites\nID;Name;LAT;LNG;failure_probability\n1;Köln;50,94;6,96;0,1\n2;Paris;48,86;2,35;\n"


@pytest.mark.parametrize("row", ["1,2", "1.0,2.0", "köln,Paris"])
def test_links_name_a_tables_nodes_by_id_or_label(load, row):
    network = load(f"source,target\n{row}\n", nodes=NODES)
    nodes = [(node.id, node.label, node.lat, node.failure_probability) for node in network.nodes]
    assert nodes == [("1", "Köln", 50.94, 0.1), ("2", "Paris", 48.86, None)]
    assert network.links[0].delay_ms == load(CLEAN).links[0].delay_ms


def test_a_table_of_nodes_amends_a_named_network(save):
    network = load_network("Agis", nodes=save("label,failure_probability\nMiami,0.5\n"))
    assert [node.failure_probability for node in network.nodes[:2]] == [0.5, None]
    with pytest.raises(InputError, match=r"line 2: unknown node 'Maimi'.*did you mean 'Miami'"):
        load_network("Agis", nodes=save("label,failure_probability\nMaimi,0.5\n"))


@pytest.mark.parametrize(
    ("content", "nodes", "cause"),
    [
        (CLEAN.replace("50.94", "50,94"), None, "line 2: the row has 7 cells"),
        (CLEAN[:-12], None, "line 3: the file is cut off"),
        (CLEAN.replace("Köln", '"Köln'), None, "line 2: a quotation mark is not closed"),
        (CLEAN.replace("Madrid,48.86", "Madrid,41"), None, "line 3: node 'Paris' has lat 41.0"),
        (CLEAN.replace("Madrid", ""), None, "line 3: this link has no target"),
        (CLEAN.replace("50.94", "50.94E"), None, "with a sign, N or S"),
        (CLEAN.replace("6.96", "186.96"), None, "not a longitude"),
        (HEADER, None, "has no links"),
        ("source,target,source\na,b,c\n", None, "two columns are called 'source'"),
        ("source,target,delay_ms\na,b,1\nb,c,\n", None, "line 3: link 'b'–'c' has no delay"),
        ("source,target,delay_ms\na,b,1e9\n", None, "above the limit"),
        ("source,target,delay_ms\na,b,1.2.3\n", None, "not a number"),
        ("source,target,length_km\na,b,-5\n", None, "is negative"),
        ("source,target,delay_ms,bw\na,b,1,0\n", None, "is no bandwidth"),
        ("source,target,delay_ms,bw\na,b,1,5 MB/s\n", None, "unit that is not understood"),
        ("source,target,delay_ms,p_fail\na,b,1,-0.1\n", None, "outside 0–1"),
        ("source,target\n1,2\n2,Pariss\n", NODES, "line 3: unknown node 'Pariss'"),
        ("source,target\n1,2\n", NODES + "2;Lyon;45;4;\n", "line 5: the id '2' is already used"),
        ("source,target\n1,Paris\n", NODES + "3;Paris;33;-95;\n", "ids: '2', '3'"),
        ("source,target\n1,2\n", CLEAN, "goes with --topo"),
    ],
)
def test_a_fault_is_named_with_its_place(refusal, content, nodes, cause):
    assert cause in refusal(content, nodes=nodes)
