"""Element files: SGP4's own test vectors, the formats, and what is inferred and left out."""

import math
import pickle
import random
from importlib.resources import files

import numpy as np
import pytest
from sgp4.io import fix_checksum

from topologies import InputError
from topologies.orbits import geometry
from topologies.orbits.elements import propagate
from topologies.orbits.files import read_elements
from topologies.orbits.loading import load_constellation


def test_positions_agree_with_the_test_vectors_of_sgp4(save):
    lines = (files("sgp4") / "SGP4-VER.TLE").read_text().splitlines()
    # The file's invented satellites have no true checksums.
    sets = [fix_checksum(line) for line in lines if line[:2] in ("1 ", "2 ")]
    blocks = (files("sgp4") / "tcppver.out").read_text().split("xx")[1:]
    compared = 0
    for first, second, block in zip(sets[::2], sets[1::2], blocks, strict=True):
        if first[2:7] == "33334":  # Made to fail: its row repeats the one before.
            continue
        rows = [line.split()[:4] for line in block.splitlines() if len(line.split()) > 4]
        minutes, *teme_km = np.array(rows, dtype=float).T
        fleet = load_constellation(save(f"{first}\n{second}\n")).orbits
        found = propagate(fleet.satellites, fleet.epoch, minutes * 60)[1][:, 0]
        assert found == pytest.approx(np.transpose(teme_km), abs=1e-3), first
        compared += len(rows)
    assert compared > 600


def test_a_geostationary_satellite_stays_over_its_longitude(save, record):
    # At J2000, Greenwich is 280.46° east of the equinox.
    still = {"EPOCH": "2000-01-01T12:00:00", "MEAN_MOTION": 1.00273791, "INCLINATION": 0}
    constellation = load_constellation(save([record(1, anomaly=280.46 + 30, **still)]))
    longitudes = geometry.longitude_deg(constellation.positions_km([0, 20_000, 50_000]))
    assert longitudes == pytest.approx(30, abs=0.1)
    assert pickle.loads(pickle.dumps(constellation)) == constellation


def test_every_format_gives_the_same_elements(save, star, as_tle):
    records, tle = star[:3], as_tle(star[:3])
    table = "\n".join(",".join(map(str, row)) for row in [star[0], *(r.values() for r in records)])
    tags = ("".join(f"<{k}>{v}</{k}>" for k, v in r.items()) for r in records)
    expected = load_constellation(save(records))
    for text in (
        tle,
        "\ufeff# saved today\r\n\r\n" + tle.replace("\n", "  \r\n").replace("TEST", "0 TEST"),
        tle.replace("\n", "\r").replace(" ", "\xa0"),
        "\n".join(line for line in tle.split("\n") if "TEST" not in line),
        table,
        "My satellites\n" + table.replace(",", ";").replace(".", ",") + "\n;;;\n",
        "<ndm>" + "".join(f"<omm><segment>{t}</segment></omm>" for t in tags) + "</ndm>",
        "".join(f"{k} = {v}\n" for r in records for k, v in r.items()).replace(
            "\nMEAN_ANOMALY", " [deg]\nCOMMENT a = b\nMEAN_ANOMALY"
        ),
    ):
        found = load_constellation(save(text))
        assert found.ids == ("sat-100", "sat-101", "sat-102")
        assert found.positions_km(5000) == pytest.approx(expected.positions_km(5000), abs=1e-6)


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
    assert "left out 2 satellites" in said and "in its plane: TEST 1 " in said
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


def test_the_epoch_moves_time_zero(save, star):
    plain = load_constellation(save(star))
    later = load_constellation(save(star), epoch="2024-03-01T09:00+02:00")
    assert later.positions_km(0) == pytest.approx(plain.positions_km(3600), abs=1e-3)
    with pytest.raises(InputError, match=r"about 92 days .* use --epoch 2024-03-01"):
        load_constellation(save(star), epoch="2024-06-01")
    with pytest.raises(InputError, match="t = 2678400 s is over 30 days from the date"):
        plain.positions_km([0, 29 * 86_400, 31 * 86_400])


def test_old_and_decayed_satellites_are_named(save, star, record):
    fallen, old = record(1, MEAN_MOTION=17.5), record(2, EPOCH="2020-01-01T00:00:00")
    said = " ".join(load_constellation(save([*star, fallen, old])).notices)
    assert "decayed: TEST 1" in said and "from the epoch: TEST 2" in said
    with pytest.raises(InputError, match=r"TEST 1 \(1\) has decayed"):
        load_constellation(save([fallen]))
    falling = load_constellation(save([record(4, MEAN_MOTION=16.3, BSTAR=0.01)]))
    with pytest.raises(InputError, match=r"at t = 864000 s, TEST 4 \(4\) has decayed"):
        falling.positions_km([0, 864_000])


def test_a_decayed_satellite_never_comes_back(save, record):
    path = save([record(4, MEAN_MOTION=16, BSTAR=0.005)])
    falling = load_constellation(path)
    raw = falling.orbits.satellites[0].record()
    assert [bool(raw.sgp4_tsince(day * 1440)[0]) for day in (1, 10, 28)] == [False, True, False]
    with pytest.raises(InputError, match="has decayed"):
        falling.positions_km(28 * 86_400)
    with pytest.raises(InputError, match="has decayed"):
        load_constellation(path, epoch="2024-03-29")


def test_a_table_row_that_lacks_a_cell_is_refused(save, record):
    fields = record(1) | {"REV_AT_EPOCH": 48593}
    rows = [fields.keys(), [value for key, value in fields.items() if key != "BSTAR"]]
    with pytest.raises(InputError, match=f"line 2 has values for only {len(fields) - 1} of"):
        read_elements(save("\n".join(",".join(map(str, row)) for row in rows)))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace("86.4", "86.5"), "line 3: bad checksum"),
        (lambda text: text.replace("  ", " "), "line 2: a TLE line has 69 characters"),
        (lambda text: text[:-20], "line 6: a TLE line has 69"),
        (lambda text: text[:-70], "line 5: .* lacks its line 2"),
        (lambda text: "<html>Not found</html>", "holds no orbital elements"),
    ],
)
def test_a_damaged_tle_is_refused(save, star, as_tle, damage, cause):
    with pytest.raises(InputError, match=cause):
        read_elements(save(damage(as_tle(star[:2]))))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"INCLINATION": None}, "record 1 has no INCLINATION"),
        ({"MEAN_MOTION": math.nan}, "MEAN_MOTION is 'nan'"),
        ({"ECCENTRICITY": 2}, "eccentricity is 2"),
        ({"EPOCH": "01/03/2024 06:00"}, "EPOCH is"),
        ({"MEAN_ELEMENT_THEORY": "DSST"}, "give elements for SGP4"),
    ],
)
def test_a_damaged_omm_is_refused(save, record, change, cause):
    with pytest.raises(InputError, match=cause):
        read_elements(save([record(1, **change)]))
