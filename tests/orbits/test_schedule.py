"""Walker geometry and the contact schedule, against answers worked out by hand."""

import math
import pickle

import numpy as np
import pytest

from topologies import InputError, Node
from topologies.orbits import geometry
from topologies.orbits.loading import load_constellation
from topologies.orbits.schedule import contact_schedule

R, MU, SPIN, C = 6378.137, 398600.4418, 7.2921159e-5, 299.792458


def links_at(schedule, t_s):
    return [(c.a, c.b) for c in schedule.contacts if c.start_s <= t_s < c.end_s]


def links(constellation, t_s):
    on, delays = constellation.links(constellation.positions_km(t_s))
    ends = [frozenset(constellation.ids[i] for i in pair) for pair in constellation.pairs[on]]
    return dict(zip(ends, delays[on], strict=True))


def test_a_walker_satellite_is_where_three_rotations_put_it():
    from scipy.spatial.transform import Rotation

    shell, t_s, radius = load_constellation("delta:53:24/4/3:600"), 1234.5, R + 600
    along = math.tau * (5 * 4 / 24 + 2 * 3 / 24) + t_s * math.sqrt(MU / radius**3)
    turn = Rotation.from_euler("ZXZ", [math.pi - SPIN * t_s, math.radians(53), along])
    found = shell.positions_km(t_s)[shell.index["sat-2-5"]]
    assert found == pytest.approx(turn.apply([radius, 0, 0]), abs=1e-6)


def test_the_ellipsoid_has_its_two_radii_and_its_normal():
    assert geometry.ground_km(0, 90) == pytest.approx([0, R, 0], abs=1e-9)
    assert geometry.ground_km(90, 0)[2] == pytest.approx(6356.752314, abs=1e-6)
    north = geometry.ground_km(45.001, 7) - geometry.ground_km(44.999, 7)
    assert north @ geometry.vertical(45, 7) == pytest.approx(0, abs=1e-9)


def test_a_delta_closes_with_a_shift_and_a_star_has_a_seam():
    delta = links(load_constellation("delta:53:120/10/3:1200"), 0)
    assert len(delta) == 240 and {"sat-9-10", "sat-0-1"} in map(set, delta)
    chord_ms = 2 * (R + 1200) * math.sin(math.pi / 12) / C
    assert delta[frozenset({"sat-0-0", "sat-0-11"})] == pytest.approx(chord_ms)
    assert len(links(load_constellation("iridium", polar_cut_deg="none"), 0)) == 66 + 55
    assert not links(load_constellation("iridium", isl="none"), 0)


@pytest.mark.parametrize(("above_km", "count"), [(79, 0), (81, 6)])
def test_a_link_is_off_below_80_km(above_km, count):
    altitude = (R + above_km) / math.cos(math.pi / 6) - R
    assert len(links(load_constellation(f"delta:0:6/1/0:{altitude}"), 0)) == count


def test_handovers_under_an_equatorial_ring_come_when_geometry_says():
    ring = load_constellation("o3b")
    slot_s = math.tau / 20 / (math.sqrt(MU / (R + 8062) ** 3) - SPIN)
    schedule = contact_schedule(ring, [Node("q", "Q", 0, 0), Node("p", "Pole", 89, 0)], 0, 2000)
    assert [(h.gateway, h.old, h.new) for h in schedule.handovers] == [
        ("q", "sat-0-0", "sat-0-19"),
        ("q", "sat-0-19", "sat-0-18"),
    ]
    assert [h.t_s for h in schedule.handovers] == pytest.approx(
        [slot_s / 2, slot_s * 1.5], abs=1e-3
    )
    assert schedule.delays_ms([0, slot_s]).diagonal() == pytest.approx(8062 / C)
    assert links_at(schedule, 1999) == [("q", "sat-0-18")]


def test_a_gateway_loses_a_lone_satellite_at_the_least_elevation():
    lone, low = load_constellation("delta:0:1/1/0:1000", min_elevation_deg=20), math.radians(20)
    angle = math.acos(R / (R + 1000) * math.cos(low)) - low
    (lost,) = contact_schedule(lone, [Node("q", "Q", 0, 0)], 0, 900).handovers
    assert lost.new is None
    assert lost.t_s == pytest.approx(angle / (math.sqrt(MU / (R + 1000) ** 3) - SPIN), abs=1e-3)


def test_links_between_planes_go_off_twice_an_orbit():
    iridium = load_constellation("iridium")
    schedule = pickle.loads(pickle.dumps(contact_schedule(iridium, [], 7, iridium.period_s)))
    ends = [c for c in schedule.contacts if c.end_s < schedule.end_s]
    assert len(ends) == 2 * 55
    for contact in ends[::9]:
        where = iridium.positions_km(contact.end_s)[
            [iridium.index[s] for s in (contact.a, contact.b)]
        ]
        assert np.abs(geometry.latitude_deg(where)).max() == pytest.approx(60, abs=1e-4)
    for t_s in (7, 1000.3, 5000):
        on = links_at(schedule, t_s)
        found = dict(zip(map(frozenset, on), schedule.delays_ms(t_s, on), strict=True))
        assert found == pytest.approx(links(iridium, t_s))


def test_nothing_happens_under_a_geostationary_satellite():
    still = load_constellation("delta:0:1/1/0:35786.03")
    schedule = contact_schedule(still, [Node("q", "Q", 40, 10)], 0, 3600)
    assert not schedule.handovers and len(schedule.contacts) == 1
    assert np.ptp(schedule.delays_ms([0, 3600])) < 1e-4


@pytest.mark.parametrize(
    ("spec", "options", "cause"),
    [
        ("irridium", {}, "use iridium, globalstar"),
        ("star:86.4:66/6:780", {}, "not a Walker shell"),
        ("star:86.4:66/7/2:780", {}, "shared evenly"),
        ("star:86.4:66/0/0:780", {}, "shared evenly"),
        ("star:86.4:66/6/6:780", {}, "from 0 to P − 1 = 5"),
        ("rose:86.4:66/6/2:780", {}, "delta or star"),
        ("star:86.4:66/6/2:-5", {}, "altitude"),
        ("iridium", {"min_elevation_deg": math.nan}, "least elevation"),
        ("iridium", {"polar_cut_deg": "high"}, "polar cut"),
        ("iridium", {"epoch": "2024-01-01"}, "for element files"),
        ("missing.tle", {}, "does not exist"),
    ],
)
def test_bad_input_names_its_cause(spec, options, cause):
    with pytest.raises(InputError, match=cause):
        load_constellation(spec, **options)
