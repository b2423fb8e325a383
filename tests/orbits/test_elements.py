"""Element files: SGP4's own test vectors, the formats, and the age of elements."""

import json
import math
import pickle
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


def omm_forms(records):
    """The same records as JSON, CSV, XML and KVN."""
    rows = [records[0], *(r.values() for r in records)]
    tags = ("".join(f"<{k}>{v}</{k}>" for k, v in r.items()) for r in records)
    return (
        json.dumps(records),
        "\n".join(",".join(map(str, row)) for row in rows),
        "<ndm>" + "".join(f"<omm><segment>{t}</segment></omm>" for t in tags) + "</ndm>",
        "".join(f"{k} = {v}\n" for r in records for k, v in r.items()),
    )


def test_every_format_gives_the_same_elements(save, star, as_tle):
    records, tle = star[:3], as_tle(star[:3])
    _, table, xml, kvn = omm_forms(records)
    expected = load_constellation(save(records))
    for text in (
        tle,
        "\ufeff# saved today\r\n\r\n" + tle.replace("\n", "  \r\n").replace("TEST", "0 TEST"),
        tle.replace("\n", "\r").replace(" ", "\xa0"),
        "\n".join(line for line in tle.split("\n") if "TEST" not in line),
        table,
        "My satellites\n" + table.replace(",", ";").replace(".", ",") + "\n;;;\n",
        xml,
        kvn.replace("\nMEAN_ANOMALY", " [deg]\nCOMMENT a = b\nMEAN_ANOMALY"),
        *(f"```text\n{form}\n```\n" for form in omm_forms(records)),
        # 2024 is a leap year.
        *(form.replace("2024-03-01T", "2024-061T") for form in omm_forms(records)),
    ):
        found = load_constellation(save(text))
        assert found.ids == ("sat-100", "sat-101", "sat-102")
        assert found.positions_km(5000) == pytest.approx(expected.positions_km(5000), abs=1e-6)


def test_a_missing_drag_term_is_zero_with_a_notice(save, record):
    absent = {key: value for key, value in record(1).items() if key != "BSTAR"}
    for text in (*omm_forms([absent]), *omm_forms([record(1, BSTAR="")])):
        found = load_constellation(save(text))
        assert found.orbits.satellites[0].bstar == 0
        assert "(BSTAR) is given for TEST 1, so used 0" in found.notices[0]
    assert "BSTAR" not in str(load_constellation(save([record(1, BSTAR=0)])).notices)


@pytest.mark.parametrize(
    "sign",
    [
        {"EPHEMERIS_TYPE": 4},
        {"EPHEMERIS_TYPE": "4.0"},
        {"MEAN_ELEMENT_THEORY": "SGP4-XP"},
        {"BSTAR": "", "BTERM": 0.02, "AGOM": 0.01},
    ],
)
def test_elements_for_sgp4_xp_are_refused_in_every_form(save, record, sign):
    plain = record(1, MEAN_ELEMENT_THEORY="SGP4", BTERM="", AGOM="")
    for text in omm_forms([plain, plain | {"NORAD_CAT_ID": 2} | sign]):
        with pytest.raises(InputError, match="these elements are for SGP4-XP"):
            read_elements(save(text))


def test_two_satellites_with_one_number_are_refused_even_without_names(save, record):
    twins = [record(1, anomaly=anomaly, OBJECT_NAME="") for anomaly in (0, 30)]
    with pytest.raises(InputError, match="the same catalogue number"):
        load_constellation(save(twins))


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
    ("change", "cause"),
    [
        ({"INCLINATION": None}, "record 1 has no INCLINATION"),
        ({"MEAN_MOTION": math.nan}, "MEAN_MOTION is 'nan'"),
        ({"ECCENTRICITY": 2}, "eccentricity is 2"),
        ({"EPOCH": "01/03/2024 06:00"}, "EPOCH is"),
        ({"EPOCH": "2023-366T06:00:00"}, "EPOCH is"),
        ({"EPOCH": "2024-000T06:00:00"}, "EPOCH is"),
        ({"MEAN_ELEMENT_THEORY": "DSST"}, "give elements for SGP4"),
    ],
)
def test_a_damaged_omm_is_refused(save, record, change, cause):
    with pytest.raises(InputError, match=cause):
        read_elements(save([record(1, **change)]))
