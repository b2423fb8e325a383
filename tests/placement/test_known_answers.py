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
# OS3E's cities, by airport code, where Heller's geocoder put them (as listed in
# spirosmastorakis/FSP_Engine at be06e76).
CITIES = """
    ABQ 35.084180 -106.648639  ATL 33.748315 -84.391109   BNA 36.167783 -86.778365
    BOS 42.358635 -71.056699   BTR 30.443335 -91.186994   BUF 42.885440 -78.878464
    CHI 41.884150 -87.632409   CLE 41.504365 -81.690459   DAL 32.778155 -96.795404
    DEN 39.740010 -104.992259  ELP 31.759165 -106.487494  HOU 29.760450 -95.369784
    IAD 39.051631 -77.483151   IND 39.766910 -86.149964   JAN 32.298690 -90.180489
    JAX 30.331380 -81.655799   LAX 34.053490 -118.245319  MEM 35.149680 -90.048929
    MIA 25.728985 -80.237419   MKC 39.102960 -94.583062   MSO 46.872780 -113.996234
    MSP 44.979035 -93.264929   NUQ 37.371612 -122.038258  NYC 40.714550 -74.007124
    PDX 45.511795 -122.675629  PHL 39.952270 -75.162369   PIT 40.438335 -79.997459
    RDU 35.785510 -78.642669   SDF 38.254860 -85.766404   SEA 47.603560 -122.329439
    SLC 40.759505 -111.888229  TUS 32.221553 -110.969754  WAS 38.890370 -77.031959
    YVR 49.260440 -123.114034
"""
ROUTES = (
    "YVR SEA MSO MSP CHI CLE BUF BOS NYC PHL WAS RDU ATL JAX MIA",
    "SEA PDX NUQ LAX TUS ELP HOU BTR JAX",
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
    assert miles == pytest.approx(HELLER_MILES[kind], abs=0.001)
