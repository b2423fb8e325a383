"""The shells, planes and neighbours that are inferred from an element file."""

import random

import networkx as nx
import numpy as np
import pytest

from tests.orbits import fleets
from topologies import InputError
from topologies.orbits.files import read_elements
from topologies.orbits.loading import load_constellation
from topologies.orbits.shells import Orbits, find_shells


def made(kind, seed):
    make = fleets.Maker(seed)
    kind(make)
    return make


def planes_of(constellation):
    orbits = constellation.orbits
    return {frozenset(orbits.satellites[i].number for i in plane) for plane in orbits.planes}


def parts(constellation):
    """The sizes of the groups of satellites that links join."""
    graph = nx.empty_graph(len(constellation.ids))
    graph.add_edges_from(constellation.pairs.tolist())
    return sorted(map(len, nx.connected_components(graph)))


@pytest.mark.parametrize("kind", fleets.KINDS)
def test_the_shells_and_planes_of_untidy_fleets_are_found(save, kind):
    for seed in range(1, 4 if kind is fleets.close_shells else 13):
        make = made(kind, seed)
        make.random.shuffle(make.records)
        satellites = read_elements(save(make.records))
        found = [
            {frozenset(satellites[i].number for i in p) - make.either for p in shell.planes}
            for shell in find_shells(Orbits(satellites, fleets.NOW.isoformat()))
        ]
        assert found[0] == make.shells[0], seed
        assert all(shell in found for shell in make.shells), seed


@pytest.mark.parametrize("kind", fleets.KINDS)
def test_the_largest_shell_is_one_network_and_what_is_named_is_kept(save, kind):
    make = made(kind, 1)
    path = save(make.records)
    default = load_constellation(path)
    assert {plane - make.either for plane in planes_of(default)} == make.shells[0]
    assert parts(default) == [len(default.ids)]
    assert np.bincount(default.pairs.ravel()).max() <= 4
    for terms in ("all", "TEST*", "100..40000km"):
        named = load_constellation(path, satellites=terms)
        assert len(named.ids) == len(make.records)
        for shell in make.shells:
            assert all(any(plane <= found for found in planes_of(named)) for plane in shell)


def test_planes_at_their_own_heights_are_one_shell_with_a_notice_of_their_slip(save):
    make = fleets.Maker(0, days_old=0)
    make.shell([1180 + 8 * p for p in range(6)], 87.9, make.nodes(6, 30), [10] * 6, km=0, slot=0)
    found = load_constellation(save(make.records))
    assert planes_of(found) == make.shells[0] and len(found.pairs) == 60 + 50
    # The period grows with the radius to the power of 1.5: 1.5 × 8 / 7560 × 13.2 × 360° is 7.5°.
    assert "by up to 8° of their orbit in a day" in found.notices[0]


def test_a_shell_is_chosen_by_its_rank(save):
    make = fleets.Maker(0)
    make.shell([547] * 36, 53.05, make.nodes(36, 10), [3] * 36)
    make.shell([540] * 36, 53.2, make.nodes(36, 10), [2] * 36)
    make.strays(1, 400, 400, 53.2)
    path = save(make.records)
    listing = r"shell1 (108 at 547 km, 53.05°), shell2 (72 at 540 km, 53.20°)"
    assert listing in " ".join(load_constellation(path).notices)
    assert planes_of(load_constellation(path, satellites="shell2")) == make.shells[1]
    assert planes_of(load_constellation(path, satellites="300..544km,shell1")) == make.shells[1]
    assert parts(load_constellation(path, satellites="shell1,shell2")) == [72, 108]
    assert parts(load_constellation(path, satellites="all")) == [1, 72, 108]
    assert len(load_constellation(path, satellites="!test-1").ids) == 107
    with pytest.raises(InputError, match=r"no shell3; choose from shell1 \(108"):
        load_constellation(path, satellites="shell3")


def test_a_named_spare_joins_its_plane_unless_it_is_far_below(save, star, record):
    path = save([*star, record(1, 300, 50, MEAN_MOTION=14.43), record(2, 300, MEAN_MOTION=14.8)])
    assert parts(load_constellation(path)) == [66]
    assert parts(load_constellation(path, satellites="all")) == [1, 67]


def test_a_few_named_satellites_get_their_planes(save, star):
    found = load_constellation(save(star), satellites="100,101,200,300")
    assert planes_of(found) == {frozenset({100, 101}), frozenset({200}), frozenset({300})}
    assert parts(found) == [4]


@pytest.mark.parametrize("tilt", [5, 53, 90, 142])
@pytest.mark.parametrize("spread", [180, 360])
def test_a_designed_shell_comes_back_from_its_elements(save, spread, tilt):
    for count, size in ((1, 5), (2, 3), (6, 11), (24, 1), (72, 2)):
        make = fleets.Maker(1, days_old=0)
        nodes, tidy = make.nodes(count, spread / count), {"km": 0, "node": 0, "lean": 0, "slot": 0}
        make.shell([550] * count, tilt, nodes, [size] * count, **tidy)
        assert planes_of(load_constellation(save(make.records))) == make.shells[0], count


def test_a_close_pair_is_no_spare_where_slots_are_uneven(save, record):
    phases = [(0, 30, 135, 240)] * 5 + [(0, 30, 120, 150, 240)]
    gps = {"MEAN_MOTION": 2.0056, "INCLINATION": 55}
    planes = [(p, s, at) for p, plane in enumerate(phases) for s, at in enumerate(plane)]
    found = load_constellation(save([record(10 * p + s, 60 * p, at, **gps) for p, s, at in planes]))
    assert len(found.ids) == 25


def test_links_cross_the_hole_of_a_missing_plane(save):
    make = fleets.Maker(0)
    make.shell([550] * 17, 53, make.nodes(17, 20), [8] * 17)
    assert (
        "17 planes of 8, all round the Earth" in load_constellation(save(make.records)).notices[-1]
    )


def test_inclined_geostationary_satellites_join_the_ring_when_named(save, record):
    tilts = [0.02] * 9 + [1.2, 6, 14]
    ring = [
        record(s, 97 * s, 30 * s - 97 * s, INCLINATION=tilt, MEAN_MOTION=1.0027)
        for s, tilt in enumerate(tilts)
    ]
    assert parts(load_constellation(save(ring))) == [10]
    assert neighbours(load_constellation(save(ring), satellites="all")) == {
        frozenset((s, (s + 1) % 12)) for s in range(12)
    }


def test_no_planes_are_seen_in_nodes_drawn_at_random(save):
    for seed in range(5):
        make = fleets.Maker(seed)
        make.strays(150, 549, 551, 53)
        found = load_constellation(save(make.records))
        assert (len(found.ids), len(found.pairs)) == (150, 0)


def neighbours(constellation):
    numbers = np.array([s.number for s in constellation.orbits.satellites])
    return {frozenset(pair) for pair in numbers[constellation.pairs].tolist()}


def test_planes_are_inferred_and_spares_left_out(save, star, record):
    spare, parked = record(1, 300, 4), record(2, 300, 50, MEAN_MOTION=14.43)
    mixed = [*star, spare, parked, record(3, INCLINATION=53), star[0]]
    random.Random(0).shuffle(mixed)
    found = load_constellation(save(mixed))
    slots = [(100 * p + 100, s) for p in range(6) for s in range(11)]
    grid = {frozenset((p + s, p + (s + 1) % 11)) for p, s in slots}
    grid |= {frozenset((p + s, p + s + 100)) for p, s in slots if p < 600}
    assert len(found.ids) == 66 and neighbours(found) == grid
    said = " ".join(found.notices)
    assert "left out 2 satellites" in said and "in its plane: TEST 1;" in said
    assert "6 planes of 11, with a seam" in said
    assert len(load_constellation(save(mixed), satellites="all").ids) == 69
    assert load_constellation(save(mixed), satellites="test 3").ids == ("sat-3",)
    assert load_constellation(save(mixed), satellites="700..760km").ids == ("sat-2",)
    assert len(load_constellation(save(mixed), satellites="TEST 2??,!205").ids) == 10


def test_a_delta_closes_and_an_equatorial_ring_is_one_plane(save, record):
    delta = [record(10 * p + s, 45 * p, 60 * s, INCLINATION=52) for p in range(8) for s in range(6)]
    assert len(load_constellation(save(delta)).pairs) == 96
    ring = [record(s, 97 * s, 30 * s - 97 * s, INCLINATION=0.05) for s in range(12)]
    assert neighbours(load_constellation(save(ring))) == {
        frozenset((s, (s + 1) % 12)) for s in range(12)
    }


def test_inclined_planes_are_linked_between_the_satellites_that_stay_nearest(save, record):
    slots = [(p, s) for p in range(8) for s in range(6)]
    delta = [record(10 * p + s, 45 * p, 60 * s + 15 * p, INCLINATION=52) for p, s in slots]
    found = load_constellation(save(delta))
    km = found.positions_km(np.linspace(0, found.period_s, 50))
    for west, east in found.orbits.across:
        [plane] = (plane for plane in found.orbits.planes if east in plane)
        assert east == min(
            plane, key=lambda s: np.linalg.norm(km[:, s] - km[:, west], axis=1).sum()
        )
    assert len(found.orbits.across) == 48
