"""Two-line element sets, with or without a line that names each satellite."""

from __future__ import annotations

import math
import re

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from topologies.errors import InputError
from topologies.orbits.elements import Elements, from_julian

_START = re.compile(r"[12] +[0-9A-Z]\d{0,4}[A-Z ] .*\d\.\d{4}")
_ANGLE, _POWER = r"[ \d]{3}\.\d{4}", r"[-+ 0][ \d]{5}[-+ 0]\d"
# The fast reader of `sgp4` checks nothing, and reads a shifted column as another number.
_COLUMNS = {
    "1": re.compile(rf"1 .{{15}} \d\d[ \d]{{3}}\.\d{{8}} .\.\d{{8}} .{{8}} {_POWER} . .{{5}}"),
    "2": re.compile(
        rf"2 .{{5}} {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}.{{6}}"
    ),
}


def recognises(text: str) -> bool:
    return any(_START.match(line) for _, line in _lines(text))


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered lines, without comments. A copy from a web page has no-break spaces."""
    lines = enumerate((line.strip() for line in text.replace("\xa0", " ").split("\n")), 1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def read(source: str, text: str) -> list[tuple[str, Elements]]:
    """Each satellite, after the place in the file where it stands."""
    found, name = [], ""
    lines = iter(_lines(text))
    for number, line in lines:
        where = f"{source}, line {number}"
        if not _START.match(line) and not re.match(r"[12] \d{5}", line):
            name = line.removeprefix("0 ").strip()
            continue
        next_number, second = next(lines, (number, ""))
        if line[0] == "2" or not second.startswith("2 "):
            raise InputError(
                f"{where}: this line of an element set lacks its line {3 - int(line[0])}; "
                "copy both lines, or download the file again"
            )
        first, second = _checked(where, line), _checked(f"{source}, line {next_number}", second)
        if first[2:7] != second[2:7]:
            raise InputError(
                f"{where}: line 1 is of satellite {first[2:7]}, and line 2 of {second[2:7]}; "
                "download the file again"
            )
        found.append((where, _elements(where, name, first, second)))
        name = ""
    return found


def _checked(where: str, line: str) -> str:
    # Some programs write more after column 69.
    if line[69:70].strip() or not line.isascii() or not _COLUMNS[line[0]].fullmatch(line[:69]):
        raise InputError(
            f"{where}: a TLE line has 69 characters in fixed columns, and this line of {len(line)} "
            "does not fit them; copy it with all its spaces, or download the file again"
        )
    if line[68] != str(compute_checksum(line)):
        raise InputError(
            f"{where}: bad checksum: the line ends in {line[68]}, and its digits give "
            f"{compute_checksum(line)}; it was changed or damaged, so download the file again"
        )
    return line[:69]


def _elements(where: str, name: str, first: str, second: str) -> Elements:
    record = Satrec.twoline2rv(first, second)
    if not 1 <= record.epochdays < 367:
        raise InputError(f"{where}: no year has a day {first[20:23]}; correct the epoch")
    # Rounding gives back the file's own digits, which the change of units has blurred.
    return Elements(
        number=record.satnum,
        name=name,
        epoch=from_julian(record.jdsatepoch, record.jdsatepochF).isoformat(),
        revolutions_per_day=round(record.no_kozai * 1440 / math.tau, 8),
        eccentricity=record.ecco,
        inclination_deg=round(math.degrees(record.inclo), 4),
        node_deg=round(math.degrees(record.nodeo), 4),
        perigee_deg=round(math.degrees(record.argpo), 4),
        mean_anomaly_deg=round(math.degrees(record.mo), 4),
        bstar=record.bstar,
    )
