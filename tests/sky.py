"""The small constellation that motion is tested on: 12 satellites over Iberia and the Azores.

The Azores are an island, with a gateway at Ponta Delgada. That gateway hands over at t = 524 s,
and the mainland's, at Porto, at 539 s. Two links between planes go off at 519 s.
"""

import networkx

import istn
from tests import ring
from topologies.orbits.snapshot import snapshot

FILE = ring.ROOT / "examples/networks/azores.csv"
SHELL = "delta:45:12/2/1:4000"
GATEWAYS, CONTROLLERS = ["Porto", "Ponta Delgada"], ["Lisboa", "Madrid"]
HANDOVERS = [("Ponta Delgada", 524, "sat-1-2", "sat-1-1"), ("Porto", 539, "sat-1-2", "sat-0-0")]
FLAGS = ["--topo", FILE, "--disconnected", "satellite", "--gateways", ",".join(GATEWAYS)]
FLAGS += ["--horizon", 6000, "--samples", 2]


def placement(shell=SHELL, start_s=480, controllers=CONTROLLERS, **rules):
    problem = istn.build_problem(
        istn.load_network(FILE, disconnected="satellite"),
        len(GATEWAYS),
        len(controllers),
        constellation=istn.load_constellation(shell, **rules),
        start_s=start_s,
        horizon_s=6000,
        required_controllers=[site for site in controllers if site.startswith("sat-")],
    )
    return istn.score(problem, gateways=GATEWAYS, controllers=controllers)


def graph_at(placed, t_s):
    """Ground and sky at one moment, worked out with none of the testbed's code."""
    network = placed.network
    sky = snapshot(placed.problem.constellation, t_s, [network.node(w) for w in placed.gateways])
    graph = networkx.empty_graph(placed.problem.satellites)
    graph.add_weighted_edges_from(
        (link.a, link.b, link.delay_ms) for link in (*network.links, *sky.links, *sky.uplinks)
    )
    return graph


def least_rtt_ms(placed, t_s, a, b):
    return 2 * networkx.dijkstra_path_length(graph_at(placed, t_s), a, b)
