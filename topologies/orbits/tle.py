"""Two-line element sets, with or without a line that names each satellite.

The fast reader of `sgp4` checks nothing: it reads a shifted column as another number, and gives 0
for all that follows a field that it cannot read. Its strict reader refuses much that people write.
So the fields are read here, as loosely as the fast reader allows where a checksum vouches for the
line, and by their columns where none does.
"""

from __future__ import annotations

import math
import re
from datetime import datetime, timedelta

from sgp4.alpha5 import from_alpha5
from sgp4.io import compute_checksum

from topologies.errors import InputError
from topologies.orbits.elements import Elements, Entry, not_sgp4

_START = re.compile(r"[12] +[0-9A-Z]\d{0,4}[A-Za-z ] (?=.{30}).*\d\.\d")
_LENGTH = 69
_CATALOGUE = r"(?P<number>[A-Z]\d{4}|(?= *\d)[ \d]{5})"
_NUMBER = r"[-+]?(?:0*\d{1,3}\.\d*|\.\d+|\d{1,3})"
_FIELDS = {
    "1": re.compile(
        rf"1 {_CATALOGUE}.{{10}}\S? +(?P<year>\d\d)(?P<day> *\d{{1,3}}\.\d*) *(?<=^.{{32}})"
        r"[- +].{19}[- +](?P<bstar>.{8})(?: (?P<type>[ \d]).*)? ?"
    ),
    "2": re.compile(
        rf"2 {_CATALOGUE} +(?P<inclination>{_NUMBER}) +(?P<node>{_NUMBER}) *(?<=^.{{25}})[ .]"
        rf"(?P<eccentricity>[ \d]{{7}}) +(?P<perigee>{_NUMBER}) +(?P<anomaly>{_NUMBER}) +"
        r"(?P<motion>\d\d\.\d{0,8}|\d\.\d{0,8})(?: *(?<=^.{63})|(?<=\.\d{8}))[ \d]*"
    ),
}
_COLUMNS = {
    "1": re.compile(r"1 .{6} .{8} .{5}\..{8} .{10} .{8} .{8}.*"),
    "2": re.compile(r"2 .{5} .{8} .{8}[ .].{7} .{8} .{8} .{10}\d.*"),
}
# Five digits after an unwritten point, and a power of ten. A power of two digits takes the sign's
# column.
_DRAG = re.compile(r"([-+ 0]?)([ \d]{5})([-+ 0]\d|(?<=^\d{5})-\d\d)")


def recognises(text: str) -> bool:
    return any(_START.match(line) for _, line in _lines(text))


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered lines, without comments."""
    lines = enumerate((line.strip() for line in text.split("\n")), 1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def read(source: str, text: str) -> list[Entry]:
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
        second_where = f"{source}, line {next_number}"
        found.append(_entry(where, name, _fields(where, line), _fields(second_where, second)))
        # A last digit may be the checksum, after the loss of a digit from the mean motion.
        if len(line) >= _LENGTH and len(second) == _LENGTH - 1 and second[-6:].isdigit():
            raise _misfit(second_where, second)
        name = ""
    return found


def _misfit(where: str, line: str) -> InputError:
    if len(line) == _LENGTH:
        return InputError(
            f"{where}: a number of this TLE line is damaged or out of its columns; correct it, or "
            "download the file again"
        )
    return InputError(
        f"{where}: a TLE line has {_LENGTH} characters in fixed columns, and this line of "
        f"{len(line)} does not fit them; copy it with all its spaces, or download the file again"
    )


def _fields(where: str, line: str) -> dict[str, str]:
    body, checksum = line[: _LENGTH - 1], line[_LENGTH - 1 : _LENGTH].strip()
    fields = _FIELDS[line[0]].fullmatch(body)
    # Some programs write more after a space. Another digit means that the line has grown.
    grown = line[_LENGTH : _LENGTH + 1].isdigit()
    in_columns = checksum or _COLUMNS[line[0]].fullmatch(body)
    if not fields or grown or not in_columns or not line[:_LENGTH].isascii():
        raise _misfit(where, line)
    if checksum and checksum != str(compute_checksum(line)):
        raise InputError(
            f"{where}: bad checksum: the line ends in {checksum}, and its digits give "
            f"{compute_checksum(line)}; download the file again, or if you changed the line "
            f"yourself, end it in {compute_checksum(line)}"
        )
    return fields.groupdict("")


def _entry(where: str, name: str, first: dict[str, str], second: dict[str, str]) -> Entry:
    number, other = (from_alpha5(line["number"].replace(" ", "0")) for line in (first, second))
    if number != other:
        raise InputError(
            f"{where}: line 1 is of satellite {number}, and line 2 of {other}; "
            "download the file again"
        )
    if first["type"] == "4":
        raise not_sgp4(where, "the ephemeris type in column 63 is 4")
    year, day = int(first["year"]), float(first["day"])
    if day >= 367:
        raise InputError(f"{where}: no year has a day {int(day)}; correct the epoch")
    # The first satellite flew in 1957.
    epoch = datetime(year + (2000 if year < 57 else 1900), 1, 1) + timedelta(days=day - 1)
    elements = Elements(
        number=number,
        name=name,
        epoch=epoch.isoformat(),
        revolutions_per_day=float(second["motion"]),
        eccentricity=float("." + second["eccentricity"].replace(" ", "0")),
        inclination_deg=float(second["inclination"]),
        node_deg=_angle(second["node"]),
        perigee_deg=_angle(second["perigee"]),
        mean_anomaly_deg=_angle(second["anomaly"]),
        bstar=_drag(where, first["bstar"]),
    )
    return Entry(where, elements, has_bstar=bool(first["bstar"].strip()))


def _angle(text: str) -> float:
    return math.fmod(float(text), 360)


def _drag(where: str, text: str) -> float:
    if not text.strip(" +-.0"):
        return 0.0
    if not (parts := _DRAG.fullmatch(text)):
        raise InputError(
            f"{where}: the drag term in columns 54 to 61 is {text!r}; "
            "write 0.00012345 as ' 12345-3'"
        )
    sign, digits, power = parts.groups()
    return float(f"{sign.strip()}.{digits.replace(' ', '0')}e{power.strip()}")
