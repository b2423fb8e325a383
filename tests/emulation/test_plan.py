import math
from dataclasses import replace

import networkx as nx
import pytest

import istn
from emulation.faults.catalogue import parse_fault
from emulation.network.daemons.controllers import controller_config
from emulation.network.daemons.ospf import ospfd_config
from emulation.plan import memory
from emulation.plan.options import Options
from emulation.plan.planner import make_plan
from emulation.plan.prediction import Prediction
from ryu_apps.config import Config
from tests import ring


def planned(name, k, m, options=None, **problem):
    problem = istn.build_problem(istn.load_network(name), k, m, **problem)
    placement = istn.solve(problem)
    return placement, make_plan(placement, options or Options())


def test_masters_standbys_and_round_trips_match_the_hand_calculation(plan):
    assert {site.id: site.master for site in plan.sites.values()} == ring.MASTERS
    assert plan.sites["C"].ranking == plan.sites["sat"].ranking == ("D", "A", "E")
    predicted = {site: Prediction(plan).rtt_ms(by, site) for site, by in ring.MASTERS.items()}
    assert predicted == pytest.approx(ring.RTT_MS)


@pytest.mark.parametrize("name", ["Aarnet", "Geant"])
@pytest.mark.parametrize("routing", ["ospf", "static"])
def test_predictions_agree_with_networkx(name, routing):
    placement, plan = planned(name, 3, 4, Options(routing=routing))
    graph = nx.Graph((k.a, k.b, {"weight": k.delay_ms}) for k in placement.network.links)
    graph.add_edges_from(((site, "sat") for site in placement.gateways), weight=ring.GEO_MS)
    for site in plan.sites.values():
        assert site.master == placement.assignment.get(site.id, site.master)
        for controller in site.ranking:
            rtt_ms = 2 * nx.dijkstra_path_length(graph, controller, site.id)
            assert Prediction(plan).rtt_ms(controller, site.id) == pytest.approx(rtt_ms, abs=1e-4)


def test_ospf_is_predicted_to_heal_and_static_routing_not(plan):
    damage = parse_fault(plan, "partition:F,G").damage
    assert Prediction(plan, damage).masters()["G"] == "D"
    assert Prediction(plan, damage).rtt_ms("D", "G") == pytest.approx(2 * (11 + 2 * ring.GEO_MS))
    static = replace(plan, options=Options(routing="static"))
    assert {"F", "G"}.isdisjoint(Prediction(static, damage).masters())


def test_a_satellites_longitude_gives_each_gateway_its_slant_range():
    placement, plan = planned("Agis", 3, 2, sat_longitude=-100)
    for gateway in map(placement.network.node, placement.gateways):
        lat, lon = math.radians(gateway.lat), math.radians(gateway.lon + 100)
        ground = math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
        km = math.dist([6371 * part for part in ground], (6371 + 35_786, 0, 0))
        assert plan.links_at["sat"][gateway.id].delay_ms == pytest.approx(km / 299.792458, abs=0.05)


def test_a_large_network_gets_fewer_standbys_slower_timers_and_valid_names(plan):
    _, large = planned("TataNld", 5, 8)
    assert {len(site.ranking) for site in large.sites.values()} == {3}
    assert large.timers.ospf_hello_s > plan.timers.ospf_hello_s
    ends = [(large.sites[s], k.port(s)) for k in large.links for s in (k.a, k.b)]
    names = [
        name for s, port in ends for name in (s.data_interface(port), s.control_interface(port))
    ]
    assert len(set(names)) == len(names)
    assert max(map(len, names)) <= 15


@pytest.mark.parametrize(
    ("scale", "dead"), [(1, "minimal hello-multiplier 4"), (3, "4"), (10, "12")]
)
def test_ospf_always_allows_for_three_lost_hellos(scale, dead):
    plan = make_plan(ring.placement(), Options(time_scale=scale))
    assert f" dead-interval {dead}\n" in ospfd_config(plan, "A")


def test_a_files_link_speed_wins_over_the_flag():
    network = istn.load_network(ring.FILE)
    links = (replace(network.links[0], bandwidth_mbps=2), *network.links[1:])
    placement = ring.placement(network=replace(network, links=links))
    speeds = [k.bandwidth_mbps for k in make_plan(placement, Options(bandwidth_mbps=50)).links]
    assert speeds == [2] + [50] * 9


def test_a_node_named_like_a_switch_keeps_that_name(tmp_path):
    (file := tmp_path / "gaps.csv").write_text("a,b,delay_ms\ns10,s2,1\ns2,core,2\ncore,s3,3\n")
    plan = make_plan(ring.placement(["s2"], ["s3"], istn.load_network(file)), Options())
    numbers = {id_: site.number for id_, site in plan.sites.items()}
    assert numbers == {"s10": 10, "s2": 2, "s3": 3, "core": 1, "sat": 4}
    assert all(plan.resolve(site.name) == id_ for id_, site in plan.sites.items())


def test_labels_reach_no_daemons_configuration_except_as_json_text():
    network, label = istn.load_network(ring.FILE), 'x"\nrouter bgp $(id)'
    nodes = tuple(replace(node, label=label + node.id) for node in network.nodes)
    plan = make_plan(ring.placement(network=replace(network, nodes=nodes)), Options())
    assert "bgp" not in ospfd_config(plan, "A")
    config = Config.from_json(controller_config(plan, "A").to_json())
    assert config.switches["B"].label == label + "B"


def test_a_machine_without_the_memory_is_refused(plan, monkeypatch):
    memory.require_memory(plan)
    monkeypatch.setattr(memory, "available_mb", lambda: 200)
    monkeypatch.setattr("istn.testbed.require_machine", lambda: None)  # This test needs no root.
    with pytest.raises(istn.InputError, match=r"needs about .* GB .*--routing static"):
        istn.deploy(ring.placement())
