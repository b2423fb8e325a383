import math
import random

import pytest

from topologies import Node
from topologies import geography as geo


def test_haversine_agrees_with_the_angle_between_vectors():
    rng = random.Random(0)
    for _ in range(200):
        a, b = ((rng.uniform(-90, 90), rng.uniform(-180, 180)) for _ in range(2))
        chord = math.dist(geo.to_vector(*a), geo.to_vector(*b))
        assert geo.haversine_km(*a, *b) == pytest.approx(2 * 6371 * math.asin(chord / 2))
        assert geo.from_vector(*geo.to_vector(*a)) == pytest.approx(a)


@pytest.mark.parametrize(
    ("a", "b", "degrees"),
    [
        ((0, 0), (90, 0), 90),
        ((0, 179), (0, -179), 2),
        ((10, 20), (-10, -160), 180),
        ((5, 5), (5, 5), 0),
    ],
)
def test_known_arcs(a, b, degrees):
    assert geo.haversine_km(*a, *b) == pytest.approx(6371 * math.radians(degrees))


def test_fibre_delay():
    here, there = Node("a", "a", 0, 0), Node("b", "b", 0, 90)
    assert geo.delay_between_ms(here, there) == pytest.approx(10_007.543e3 / 2e8 * 1000)
    assert geo.delay_between_ms(here, Node("c", "c")) is None


def test_the_satellite_is_overhead_at_its_own_longitude():
    assert geo.slant_delay_ms(0, 13, 13) == pytest.approx(119.37, abs=0.005)
    assert geo.slant_delay_ms(0, 13, 13) == pytest.approx(geo.GEO_DELAY_MS)
    assert geo.elevation_deg(0, 13, 13) == pytest.approx(90)


def test_the_satellite_sets_where_its_line_of_sight_is_a_tangent():
    orbit_km = 6371 + 35_786
    edge = math.degrees(math.acos(6371 / orbit_km))
    assert geo.elevation_deg(edge, 0, 0) == pytest.approx(0, abs=1e-9)
    assert geo.elevation_deg(0, edge + 1, 0) < 0
    tangent_km = math.sqrt(orbit_km**2 - 6371**2)
    assert geo.slant_delay_ms(edge, 0, 0) == pytest.approx(tangent_km / 299.792458)
