"""Orbit Mean-Elements Messages (OMM), as JSON, CSV, XML or KVN (lines of KEY = value)."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Iterator
from typing import Any

from topologies.errors import InputError
from topologies.orbits.elements import Elements, Entry, not_sgp4, parse_utc

_NUMBERS = {
    "revolutions_per_day": "MEAN_MOTION",
    "eccentricity": "ECCENTRICITY",
    "inclination_deg": "INCLINATION",
    "node_deg": "RA_OF_ASC_NODE",
    "perigee_deg": "ARG_OF_PERICENTER",
    "mean_anomaly_deg": "MEAN_ANOMALY",
    "bstar": "BSTAR",
}
_ASSUMED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
# SGP4-XP has these in place of BSTAR and the second derivative of the mean motion.
_XP_TERMS = ("BTERM", "AGOM")
_KEYS = ("OBJECT_NAME", "NORAD_CAT_ID", "EPOCH", "EPHEMERIS_TYPE")
_KEYS_READ = (*_KEYS, *_NUMBERS.values(), *_ASSUMED, *_XP_TERMS)
Records = Iterator[tuple[str, dict[str, Any]]]


def recognises(text: str) -> bool:
    return bool(re.search(r"MEAN[_ ]MOTION", text, re.IGNORECASE))


def read(source: str, text: str) -> list[Entry]:
    reader = {"<": _xml, "[": _json, "{": _json}.get(text.lstrip()[0])
    reader = reader or (_kvn if re.search(r"MEAN_MOTION *=", text) else _csv)
    return [_entry(where, fields) for where, fields in reader(source, text)]


def _xml(source: str, text: str) -> Records:
    from topologies.formats import xmltree  # Slow to import: it brings every network format.

    for segment in xmltree.parse(source, text).below("segment"):
        yield f"{source}, line {segment.line}", {key: segment.text_of(key) for key in _KEYS_READ}


def _json(source: str, text: str) -> Records:
    try:
        records = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: broken JSON ({error}); download the file again") from None
    for number, record in enumerate(records if isinstance(records, list) else [records], 1):
        yield f"{source}, record {number}", record if isinstance(record, dict) else {}


def _kvn(source: str, text: str) -> Records:
    """A key that comes again starts the next satellite. A unit in brackets may follow a value."""
    start, fields = 1, dict[str, Any]()
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        if not equals or key.startswith("COMMENT"):
            continue
        if key in fields:
            yield f"{source}, line {start}", fields
            start, fields = number, {}
        fields[key] = value.partition("[")[0] if key in _NUMBERS.values() else value
    yield f"{source}, line {start}", fields


def _csv(source: str, text: str) -> Records:
    lines = text.split("\n")
    above = next(number for number, line in enumerate(lines) if recognises(line))
    delimiter = max(",;\t|", key=lines[above].count)
    table = io.StringIO("\n".join(lines[above:]))
    rows = csv.reader(table, delimiter=delimiter, skipinitialspace=True)
    try:
        header = next(rows)
        for row in rows:
            if any(map(str.strip, row)) and row != header and not row[0].startswith("#"):
                where = f"{source}, line {above + rows.line_num}"
                if any(map(str.strip, row[len(header) :])):
                    raise InputError(
                        f"{where} has {len(row)} values for {len(header)} columns; put quotes "
                        f"around a value that holds {delimiter!r}"
                    )
                if any(map(str.strip, header[len(row) :])):
                    raise InputError(
                        f"{where} has values for only {len(row)} of {len(header)} columns; "
                        "download the file again"
                    )
                yield where, dict(zip(header, row, strict=False))
    except csv.Error as error:
        raise InputError(f"{source}: broken CSV ({error}); download the file again") from None


def _entry(where: str, record: dict[str, Any]) -> Entry:
    fields = {
        "_".join(key.upper().split()): str(value).strip()
        for key, value in record.items()
        if value is not None
    }
    _check_theory(where, fields)
    has_bstar = bool(fields.get("BSTAR"))
    fields["BSTAR"] = fields.get("BSTAR") or "0"
    missing = [key for key in ("NORAD_CAT_ID", "EPOCH", *_NUMBERS.values()) if not fields.get(key)]
    if missing:
        raise InputError(f"{where} has no {', '.join(missing)}; download the file again, as OMM")
    try:
        epoch = parse_utc(fields["EPOCH"])
    except (ValueError, OverflowError):
        epoch = None
    # A spreadsheet may cut off the seconds, in each of which a satellite flies 7 km.
    if epoch is None or not re.search(r"\d\d:\d\d:\d\d", fields["EPOCH"]):
        raise InputError(
            f"{where}: EPOCH is {fields['EPOCH']!r}; write it as 2026-04-27T10:38:42.298, or use "
            "the file as it was downloaded"
        )
    number = re.fullmatch(r"\+?(\d{1,9})(\.0*)?", fields["NORAD_CAT_ID"])
    if not number:
        raise InputError(f"{where}: NORAD_CAT_ID is {fields['NORAD_CAT_ID']!r}; give a number")
    values = {name: _number(where, key, fields[key]) for name, key in _NUMBERS.items()}
    name = fields.get("OBJECT_NAME", "")
    return Entry(where, Elements(int(number[1]), name, epoch.isoformat(), **values), has_bstar)


def _check_theory(where: str, fields: dict[str, str]) -> None:
    if re.fullmatch(r"\+?0*4([.,]0*)?", fields.get("EPHEMERIS_TYPE", "")):
        raise not_sgp4(where, "EPHEMERIS_TYPE is 4")
    if "XP" in (theory := fields.get("MEAN_ELEMENT_THEORY", "")).upper():
        raise not_sgp4(where, f"MEAN_ELEMENT_THEORY is {theory!r}")
    if not fields.get("BSTAR") and (terms := [key for key in _XP_TERMS if fields.get(key)]):
        raise not_sgp4(where, f"there is {terms[0]} and no BSTAR")
    for key, accepted in _ASSUMED.items():
        if (fields.get(key) or accepted[0]).upper() not in accepted:
            raise InputError(f"{where}: {key} is {fields[key]!r}; give elements for {accepted[0]}")


def _number(where: str, key: str, text: str) -> float:
    try:
        # No element reaches a thousand, so a comma can only be a decimal comma.
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: {key} is {text!r}; give a number")
    return value
