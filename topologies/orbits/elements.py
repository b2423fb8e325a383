"""Real satellites: mean orbital elements, which the `sgp4` library turns into positions."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec, SatrecArray
from sgp4.propagation import gstime

from topologies.errors import InputError
from topologies.orbits.geometry import EQUATOR_KM, MU_KM3_PER_S2, turned

DAY_S = 86_400
MAX_AGE_DAYS = 30
_DECAYED = 6  # SGP4's error code.
# SGP4 counts days from this moment.
_DAY_ZERO, _JULIAN_DAY_ZERO = datetime(1949, 12, 31), 2_433_281.5


def parse_utc(text: str) -> datetime:
    """An ISO 8601 date and time, in UTC unless it says otherwise. Raises `ValueError`.

    The date may be a day of the year, as in 2026-152T00:00:00.
    """
    # Python 3.10 reads neither a Z nor a fraction of any length.
    text = re.sub(r"\s*(Z|UTC)$", "", text.strip().upper())
    if ordinal := re.match(r"(\d{4})-(\d{3})(?!\d)", text):
        day = datetime(int(ordinal[1]), 1, 1) + timedelta(days=int(ordinal[2]) - 1)
        if day.year != int(ordinal[1]):
            raise ValueError(f"{ordinal[1]} has no day {ordinal[2]}")
        text = day.date().isoformat() + text[ordinal.end() :]
    moment = datetime.fromisoformat(re.sub(r"\.\d+", lambda m: f"{m[0]:0<7.7}", text))
    return moment.astimezone(timezone.utc).replace(tzinfo=None) if moment.tzinfo else moment


def not_sgp4(where: str, sign: str) -> InputError:
    """For SGP4-XP elements, which look like SGP4's and would give wrong positions."""
    return InputError(
        f"{where}: {sign}, so these elements are for SGP4-XP, and SGP4 would put the satellite in "
        "the wrong place; give elements for SGP4 (ephemeris type 0), or delete this satellite"
    )


@dataclass(frozen=True)
class Elements:
    """One satellite's orbit at `epoch` (UTC, ISO 8601), as a TLE or an OMM gives it."""

    number: int
    name: str
    epoch: str
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    bstar: float

    def __str__(self) -> str:
        return f"{self.name} ({self.number})" if self.name else f"satellite {self.number}"

    @property
    def altitude_km(self) -> float:
        """The mean height above the equatorial radius."""
        rad_per_s = self.revolutions_per_day * math.tau / DAY_S
        return (MU_KM3_PER_S2 / rad_per_s**2) ** (1 / 3) - EQUATOR_KM

    def record(self) -> Satrec:
        record = Satrec()
        # SGP4 uses neither the catalogue number nor the derivatives of the mean motion.
        record.sgp4init(
            WGS72,
            "i",
            0,
            (parse_utc(self.epoch) - _DAY_ZERO) / timedelta(days=1),
            self.bstar,
            0.0,
            0.0,
            self.eccentricity,
            math.radians(self.perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.mean_anomaly_deg),
            self.revolutions_per_day * math.tau / 1440,
            math.radians(self.node_deg),
        )
        return record


class Entry(NamedTuple):
    """An element set and its place in a file. Without a drag term there, its `bstar` is 0."""

    where: str
    elements: Elements
    has_bstar: bool


@lru_cache(maxsize=2)
def _records(satellites: tuple[Elements, ...]) -> SatrecArray:
    return SatrecArray([satellite.record() for satellite in satellites])


def _julian(epoch: str, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whole days and fractions apart, since one float would be exact only to 40 µs."""
    since = parse_utc(epoch) - _DAY_ZERO
    seconds = since.seconds + since.microseconds / 1e6 + t_s
    return np.full(len(t_s), _JULIAN_DAY_ZERO + since.days), seconds / DAY_S


@lru_cache(maxsize=2)
def _decayed_by(satellites: tuple[Elements, ...]) -> np.ndarray:
    """For each satellite, a Julian day by which it has decayed; infinite if none was found.

    SGP4 reports a decay only for a while: its drag term is squared, so later the orbit grows again.
    That takes about three times as long as the fall, so ages that are 1.4 times apart find it.
    """
    ages = 2 * MAX_AGE_DAYS / 1.4 ** np.arange(30)
    found = []
    for record in (satellite.record() for satellite in satellites):
        errors = record.sgp4_array(np.full(len(ages), record.jdsatepoch), record.jdsatepochF + ages)
        age = ages[errors[0] != 0].min(initial=np.inf)
        found.append(record.jdsatepoch + record.jdsatepochF + age)
    return np.array(found)


def propagate(
    satellites: tuple[Elements, ...], epoch: str, t_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """SGP4's error codes, and positions and velocities in its TEME frame, by time and satellite."""
    days, fractions = _julian(epoch, t_s)
    errors, km, km_per_s = _records(satellites).sgp4(days, fractions)
    errors[(errors == 0) & (days + fractions >= _decayed_by(satellites)[:, None])] = _DECAYED
    return errors.T, km.swapaxes(0, 1), km_per_s.swapaxes(0, 1)


def decay_message(satellite: Elements, error: int) -> str:
    return f"{satellite} has decayed, or its elements give no orbit (SGP4: {SGP4_ERRORS[error]})"


@dataclass(frozen=True)
class Fleet:
    """Real satellites, with the planes and the neighbours across planes that were inferred.

    t = 0 is `epoch`. `planes` and `across` hold positions in `satellites`.
    """

    epoch: str
    satellites: tuple[Elements, ...]
    planes: tuple[tuple[int, ...], ...] = ()
    across: tuple[tuple[int, int], ...] = ()

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(f"sat-{satellite.number}" for satellite in self.satellites)

    @property
    def altitude_km(self) -> float:
        return float(np.median([satellite.altitude_km for satellite in self.satellites]))

    @property
    def inclination_deg(self) -> float:
        return float(np.median([satellite.inclination_deg for satellite in self.satellites]))

    @cached_property
    def _measured_at_s(self) -> float:
        """The median moment of the elements."""
        since = (parse_utc(each.epoch) - parse_utc(self.epoch) for each in self.satellites)
        return float(np.median([each.total_seconds() for each in since]))

    def positions_km(self, t_s: np.ndarray) -> np.ndarray:
        """An array of time × satellite × 3."""
        if (far_s := t_s[np.abs(t_s - self._measured_at_s) > MAX_AGE_DAYS * DAY_S]).size:
            raise InputError(
                f"t = {far_s[0]:.0f} s is over {MAX_AGE_DAYS} days from the date of the elements, "
                "where positions are not reliable; use a nearer time, a shorter horizon, or "
                "elements from that time"
            )
        errors, teme_km, _ = propagate(self.satellites, self.epoch, t_s)
        if errors.any():
            step, satellite = np.argwhere(errors)[0]
            cause = decay_message(self.satellites[satellite], errors[step, satellite])
            raise InputError(
                f"at t = {t_s[step]:.0f} s, {cause}; use an earlier time or newer elements, "
                "or leave it out with --satellites"
            )
        sidereal = [gstime(day) for day in np.add(*_julian(self.epoch, t_s))]
        return turned(teme_km, np.array(sidereal)[:, None])
