import itertools
import math

import numpy as np
import pytest
from matplotlib.path import Path

from istn.report.drawing.shapes import Line, Mark, Text, series_mark
from istn.report.export import unplaced
from istn.report.maps.land import land_rings
from istn.report.maps.network import network_map
from istn.report.maps.projection import View
from tests.report.opening import opened
from topologies import Link, Network, Node


def chain(*places, closed=False):
    nodes = [Node(f"n{n}", f"n{n}", *place) for n, place in enumerate(places)]
    pairs = itertools.pairwise(nodes + nodes[:1] * closed)
    links = tuple(Link(a.id, b.id, 1.0) for a, b in pairs)
    return unplaced(Network("chain", tuple(nodes), links))


def sites(drawing):
    return {s.tip[0]: s for s in drawing.shapes if isinstance(s, Mark) and s.tip}


def links(drawing, name):
    return [s for s in drawing.shapes if isinstance(s, Line) and s.tip and s.tip[0] == name]


@pytest.mark.parametrize(
    ("place", "lat", "lon", "land"),
    [
        ("Madrid", 40.4, -3.7, True),
        ("Alice Springs", -23.7, 133.9, True),
        ("Kansas", 38.5, -98.0, True),
        ("Chukotka, west of 180°", 67.0, 178.0, True),
        ("Chukotka, east of 180°", 67.0, -178.0, True),
        ("Antarctica", -80.0, 60.0, True),
        ("the Atlantic", 30.0, -40.0, False),
        ("the Bering Sea", 58.0, 179.9, False),
        ("the Caspian Sea", 42.0, 50.5, False),
        ("the Indian Ocean, level with Fiji", -16.5, 80.0, False),
    ],
)
@pytest.mark.parametrize("turn", [0, 360])
def test_land_is_where_an_atlas_has_it(place, lat, lon, land, turn):
    view = View(0, 0, 400, 300, (lon + turn + 5, lat - 3), (12, 12), True)
    point = view.pixels(np.array([lon + turn, lat]))
    rings = list(land_rings(view))
    assert sum(Path([*ring, ring[0]]).contains_point(point) for ring in rings) % 2 == land
    assert all(-1e-6 < x < 400.001 and -1e-6 < y < 300.001 for ring in rings for x, y in ring)


def test_a_network_across_the_meridian_is_drawn_in_one_piece(stored):
    drawing = network_map(opened(stored("deploy")).placement, 900)
    at = sites(drawing)
    west_to_east = ["Sydney", "Nouméa", "Auckland", "Suva", "Nuku'alofa", "Apia"]
    assert sorted(west_to_east, key=lambda name: at[name].x) == west_to_east
    meridian = next(s for s in drawing.shapes if isinstance(s, Text) and s.text == "180°")
    share = (meridian.x - at["Suva"].x) / (at["Apia"].x - at["Suva"].x)
    assert share == pytest.approx((180 - 178.44) / (360 - 171.76 - 178.44), abs=0.001)
    assert at["Apia"].y < at["Auckland"].y


def test_a_ring_round_the_earth_leaves_by_one_side_and_returns_by_the_other():
    ring = chain((50, 0), (20, 80), (35, 140), (35, -120), (40, -70), closed=True)
    drawing = network_map(ring, 900)
    assert sorted(line.points[1][0] for line in links(drawing, "n2 – n3")) == [1, 899]
    assert len(links(drawing, "n4 – n0")) == 1


def test_sites_on_one_spot_can_each_be_seen():
    at = sites(network_map(chain(*[(48.85, 2.35)] * 6, (52.5, 13.4)), 900)).values()
    assert len(at) == 7
    for a, b in itertools.combinations(at, 2):
        assert math.dist((a.x, a.y), (b.x, b.y)) >= a.radius + b.radius


@pytest.mark.parametrize(
    "places",
    [
        [(10, 20)],
        [(10, 20), (10, 20)],
        [(90, 0), (-90, 0)],
        [(0, 180), (0, -180), (1, 359)],
        [(50, 7), (50.001, 7.001)],
        [(50, 7), (None, None), (40, -3)],
        [(None, None)] * 5,
        [(None, None)],
    ],
)
def test_every_site_is_inside_the_drawing(places):
    drawing = network_map(chain(*places), 358)
    at = sites(drawing)
    assert len(at) == len(places)
    assert all(0 < s.x < drawing.width and 0 < s.y < drawing.height for s in at.values())


def test_each_switch_has_its_controllers_colour_and_shape(placed):
    placement = placed("Geant", 3, 4)
    at = sites(network_map(placement, 900))
    labels = {node.id: node.label for node in placement.topology.nodes}
    look = {site: (at[label].fill, at[label].shape) for site, label in labels.items()}
    assert all(look[site] == look[master] for site, master in placement.assignment.items())
    assert len({fill for fill, _ in look.values()}) == 4
    assert len({shape for _, shape in look.values()}) == 4


def test_many_domains_all_look_different():
    assert len({series_mark(n) for n in range(72)}) == 72


@pytest.mark.parametrize("width", [358, 672, 900])
@pytest.mark.parametrize(("network", "k", "m"), [("Agis", 3, 4), ("TataNld", 5, 8)])
def test_gateways_and_controllers_are_always_named(network, k, m, width, placed):
    drawing = network_map(placed(network, k, m), width)
    bold = [s for s in drawing.shapes if isinstance(s, Text) and s.bold and s.halo]
    assert len(bold) == k + m
    uplinks = [s for s in drawing.shapes if isinstance(s, Line) and s.tip and s.dash]
    assert len(uplinks) == k
