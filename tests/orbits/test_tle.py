"""TLEs as people write them are read as `sgp4` reads them, and damaged ones are refused."""

import random
from dataclasses import replace

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from topologies import InputError
from topologies.orbits import tle
from topologies.orbits.files import read_elements
from topologies.orbits.loading import load_constellation

FIRST = "1 90001U 26001A   26152.50000000  .00000100  00000+0  10203-3 0  999"
SECOND = "2 90001 103.0500 110.2030 0010200 190.0405 270.1002 15.0506070812345"


def written(rng):
    """Two lines in one of the many styles of the programs that make TLEs."""
    pick = rng.choice

    def number(value, width=8):
        decimals = min(pick([1, 2, 4, 4, 5, 6]), width - 1 - len(f"{value:.0f}"))
        return format(value, f"{pick(['>', '>', '<', '0'])}{width}.{decimals}f")

    catalogue = pick(["00005", "    5", "44057", "A0123", "T9999"])
    day = format(rng.uniform(1, 366), pick(["012.8f", "12.8f", "012.8f"]))
    day = pick([day, day, day[:8].ljust(12)])
    drag = pick([" 00000-0", " 00000+0", " 00000 0", "+12345-4", "-11606-4", "012345-3"])
    first = (
        f"1 {catalogue}{pick('UCS u')} {pick(['26001A', '98067ABC', '']):8} "
        f"{pick(['26', '00', '99'])}{day} "
        f"{pick([' .00000100', '-.00002182', '+.00000000', '0.00000000', ' 0.0000010'])} "
        f"{pick([' 00000-0', '+00000+0', '-12345-6', ' 00000 0'])} {drag} {pick('0 2')} "
        f"{pick([' 999', '0001', '    '])}"
    )
    angles = [number(rng.uniform(*pick([(0, 360), (0, 360), (-90, 0), (360, 700)]))) for _ in "abc"]
    motion = format(pick([1.0027, 2.0056, 13.1, 15.05]) + rng.random() / 100, "11.8f")
    second = (
        f"2 {catalogue} {number(rng.uniform(1, 120))} {angles[0]} "
        f"{format(rng.randrange(20_000), pick(['07', '7']))} {angles[1]} {angles[2]} "
        f"{motion}{pick(['12345', '    1', '00001', '     '])}"
    )
    end = pick([fix_checksum, fix_checksum, str, lambda line: fix_checksum(line) + "  0.0 1440.0"])
    return end(first), end(second)


def test_positions_are_those_of_sgp4s_own_reading():
    rng = random.Random(0)
    for _ in range(2000):
        lines = written(rng)
        [entry] = tle.read("f", "\n".join(lines))
        theirs = Satrec.twoline2rv(*lines)
        moment = theirs.jdsatepoch + 1, theirs.jdsatepochF
        error, km, _ = theirs.sgp4(*moment)
        assert (error, entry.elements.number) == (0, theirs.satnum), lines
        assert np.allclose(entry.elements.record().sgp4(*moment)[1], km, rtol=0, atol=0.01), lines


@pytest.mark.parametrize("revolutions", ["12345", "   12"])
def test_no_character_can_be_lost_added_or_changed_unnoticed(revolutions):
    """Whatever is not refused has the same orbit. A minus counts as 1, so no checksum sees that."""
    lines = [fix_checksum(FIRST), fix_checksum(SECOND[:63] + revolutions)]
    [right] = tle.read("f", "\n".join(lines))
    refused = 0
    for which, line in enumerate(lines):
        for at in range(2, len(line)):
            head, tail = line[:at], line[at + 1 :]
            damaged = [head, head + tail, *(head + c + line[at:] for c in "0 7.")]
            for text in damaged + [head + c + tail for c in "0 7.Oé"]:
                try:
                    [entry] = tle.read("f", "\n".join([*lines[:which], text, *lines[which + 1 :]]))
                except InputError:
                    refused += 1
                else:
                    assert entry.elements == right.elements, text
    assert refused > 1000


def test_an_angle_may_have_five_decimals(save):
    second = fix_checksum(SECOND.replace("103.0500", "53.00001"))
    [found] = read_elements(save(f"{fix_checksum(FIRST)}\n{second}"))
    assert found.inclination_deg == 53.00001


def test_the_drag_term_may_be_blank_or_have_a_long_power(save):
    [right] = read_elements(save(f"{FIRST}\n{SECOND}"))
    blank = load_constellation(save(f"{FIRST.replace('10203-3', ' ' * 7)}\n{SECOND}"))
    assert blank.orbits.satellites == (replace(right, bstar=0),) and "BSTAR" in blank.notices[0]
    [tiny] = read_elements(save(f"{FIRST.replace(' 10203-3', '87000-10')}\n{SECOND}"))
    assert (right.bstar, tiny.bstar) == (0.10203e-3, 0.87e-10)


@pytest.mark.parametrize("end", [fix_checksum, str])
def test_elements_for_sgp4_xp_are_refused(save, end):
    with pytest.raises(InputError, match=r"line 1: the ephemeris type .* is 4, .* SGP4-XP"):
        read_elements(save(f"{end(FIRST.replace(' 0  999', ' 4  999'))}\n{end(SECOND)}"))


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
