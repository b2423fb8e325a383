"""Reads an element file, in whichever format."""

from __future__ import annotations

import re
from pathlib import Path

from topologies.errors import InputError
from topologies.orbits import choice, omm, tle
from topologies.orbits.elements import Elements, parse_utc
from topologies.text import read_text

RANGES = {
    "revolutions_per_day": ("mean motion", 0.001, 100),
    "eccentricity": ("eccentricity", 0, 0.9999999),
    "inclination_deg": ("inclination", 0, 180),
    "node_deg": ("ascending node", -360, 360),
    "perigee_deg": ("argument of perigee", -360, 360),
    "mean_anomaly_deg": ("mean anomaly", -360, 360),
    "bstar": ("drag term", -1000, 1000),
}


def read_elements(path: str | Path, notices: list[str] | None = None) -> list[Elements]:
    """Every element set in a TLE or OMM file, whatever the file's name. Adds to `notices`."""
    # A copy from a web page or a chat has no-break spaces, and may have Markdown's fences.
    text = re.sub(r"(?m)^```\w* *$", "", read_text(path).replace("\xa0", " "))
    # An OMM may quote the TLE's lines, so it is tried first.
    found = []
    if omm.recognises(text):
        found = omm.read(str(path), text)
    elif tle.recognises(text):
        found = tle.read(str(path), text)
    if not found:
        raise InputError(
            f"{path} holds no orbital elements; give a TLE file, or OMM as JSON, CSV, XML or KVN"
        )
    for where, satellite, _ in found:
        for field, (name, least, most) in RANGES.items():
            if not least <= getattr(satellite, field) <= most:
                raise InputError(
                    f"{where}: the {name} is {getattr(satellite, field):g}; it must be from "
                    f"{least:g} to {most:g}"
                )
    if notices is not None and (bare := [entry.elements for entry in found if not entry.has_bstar]):
        notices.append(
            f"no drag term (BSTAR) is given for {choice.listed(bare)}, so used 0; the air does not "
            "slow such a satellite"
        )
    return [entry.elements for entry in found]


def checked_epoch(text: str) -> str:
    try:
        return parse_utc(text).isoformat()
    except (ValueError, OverflowError):
        raise InputError(
            f"the epoch {text!r} is not a date and time; write it in UTC, as 2026-04-27T12:00:00"
        ) from None
