import json

import pytest
from sgp4 import exporter, omm
from sgp4.api import Satrec


def _record(number, node=0.0, anomaly=0.0, **changes):
    return {
        "OBJECT_NAME": f"TEST {number}",
        "OBJECT_ID": "2024-001A",
        "EPOCH": "2024-03-01T06:00:00.000000",
        "MEAN_MOTION": 14.34,
        "ECCENTRICITY": 0.0002,
        "INCLINATION": 86.4,
        "RA_OF_ASC_NODE": round(node % 360, 4),
        "ARG_OF_PERICENTER": 0.0,
        "MEAN_ANOMALY": round(anomaly % 360, 4),
        "EPHEMERIS_TYPE": 0,
        "CLASSIFICATION_TYPE": "U",
        "NORAD_CAT_ID": number,
        "ELEMENT_SET_NO": 999,
        "REV_AT_EPOCH": 1,
        "BSTAR": 0.00001,
        "MEAN_MOTION_DOT": 0,
        "MEAN_MOTION_DDOT": 0,
    } | changes


def _as_tle(records):
    lines = []
    for fields in records:
        satellite = Satrec()
        omm.initialize(satellite, fields)
        lines += [fields["OBJECT_NAME"], *exporter.export_tle(satellite)]
    return "\n".join(lines) + "\n"


@pytest.fixture
def record():
    """Makes the OMM fields of one invented satellite."""
    return _record


@pytest.fixture
def as_tle():
    return _as_tle


@pytest.fixture
def star():
    """Six planes of eleven, 31.6° apart. Satellite 100p + s + 100 is slot s of plane p."""
    return [
        _record(100 * p + s + 100, 300 + 31.6 * p, 360 * (s + p / 2) / 11)
        for p in range(6)
        for s in range(11)
    ]


@pytest.fixture
def save(tmp_path):
    """Writes text, or records as JSON, and returns the file."""

    def write(content, name="fleet.txt"):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return write
