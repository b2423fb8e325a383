"""Optima that were found without this code."""

import itertools
import math

import pytest

from placement import build_problem, solve
from topologies import Link, Network, Node, load_network
from topologies.geography import delay_between_ms

# The least average latency for k = 1 to 5, by enumeration on the Topology Zoo's own files.
# topohub rounds coordinates to two decimals, which moves these by up to about 0.005 ms.
LOWEST_MS = {
    "Nsfnet": (8.3765, 5.1535, 3.6986, 2.6812, 2.2232),
    "Aarnet": (6.8380, 4.8276, 3.4541, 2.4109, 1.6865),
    "AttMpls": (7.9977, 4.6210, 3.2492, 2.6341, 2.1716),
    "Agis": (10.7559, 6.6059, 4.0459, 3.2465, 2.5500),
    "Geant2012": (6.0835, 4.9582, 4.3378, 3.9238, 3.5086),
    "Chinanet": (7.4124, 5.5157, 4.4186, 3.7637, 3.1288),
}
# Heller, Sherwood and McKeown, "The Controller Placement Problem", 2012 (brandonheller/cpp):
# Internet2's OS3E with 1 to 5 controllers, in miles on an Earth of radius 6370 km.
HELLER_MILES = {
    "avg": (957.6108, 663.2517, 498.0172, 378.9701, 313.6186),
    "max": (1772.2763, 1156.2523, 1065.8687, 879.3490, 708.7430),
}
MILES_PER_MS = 200 * 6370 / 6371 / 1.609344
# OS3E's cities, by airport code, at their centres to two decimals. Heller's geocoder put them up
# to a few miles away, hence the tolerance.
CITIES = """
    ABQ 35.08 -106.65  ATL 33.75 -84.39   BNA 36.16 -86.78   BOS 42.36 -71.06   BTR 30.45 -91.19
    BUF 42.89 -78.88   CHI 41.88 -87.63   CLE 41.50 -81.69   DAL 32.78 -96.80   DEN 39.74 -104.99
    ELP 31.76 -106.49  HOU 29.76 -95.37   IAD 39.04 -77.49   IND 39.77 -86.16   JAN 32.30 -90.18
    JAX 30.33 -81.66   LAX 34.05 -118.24  MEM 35.15 -90.05   MIA 25.76 -80.19   MKC 39.10 -94.58
    MSO 46.87 -113.99  MSP 44.98 -93.27   NUQ 37.37 -122.04  NYC 40.71 -74.01   PDX 45.52 -122.68
    PHL 39.95 -75.17   PHX 33.45 -112.07  PIT 40.44 -80.00   RDU 35.78 -78.64   SDF 38.25 -85.76
    SEA 47.61 -122.33  SLC 40.76 -111.89  WAS 38.90 -77.04   YVR 49.28 -123.12
"""
ROUTES = (
    "YVR SEA MSO MSP CHI CLE BUF BOS NYC PHL WAS RDU ATL JAX MIA",
    "SEA PDX NUQ LAX PHX ELP HOU BTR JAX",
    "SEA SLC DEN MKC CHI IND SDF BNA ATL",
    "NUQ SLC LAX",
    "DEN ABQ ELP",
    "MKC DAL HOU JAN MEM BNA",
    "CLE PIT IAD WAS",
)


def os3e():
    words = CITIES.split()
    places = zip(words[::3], words[1::3], words[2::3], strict=True)
    nodes = {code: Node(code, code, float(lat), float(lon)) for code, lat, lon in places}
    pairs = (pair for route in ROUTES for pair in itertools.pairwise(route.split()))
    links = tuple(Link(a, b, delay_between_ms(nodes[a], nodes[b])) for a, b in pairs)
    assert (len(nodes), len(links)) == (34, 42)
    return Network("OS3E", tuple(nodes.values()), links)


@pytest.mark.parametrize("algorithm", ["oea", "exact"])
@pytest.mark.parametrize("name", LOWEST_MS)
def test_lowest_gateway_latency(name, algorithm):
    network = load_network(name)
    problems = (build_problem(network, k, 0, latency_bound_ms=math.inf) for k in range(1, 6))
    found = [solve(p, algorithm=algorithm).metrics.gateway_latency_avg_ms for p in problems]
    assert found == pytest.approx(LOWEST_MS[name], abs=0.006)


@pytest.mark.parametrize("algorithm", ["oeaj", "exact"])
@pytest.mark.parametrize("kind", HELLER_MILES)
def test_hellers_controllers(kind, algorithm):
    problems = (build_problem(os3e(), 0, m, objective=f"{kind}-latency") for m in range(1, 6))
    metrics = (solve(problem, algorithm=algorithm).metrics for problem in problems)
    miles = [getattr(each, f"controller_latency_{kind}_ms") * MILES_PER_MS for each in metrics]
    assert miles == pytest.approx(HELLER_MILES[kind], abs=3)
