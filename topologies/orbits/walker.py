"""Walker shells: circular two-body orbits, evenly spread over evenly spaced planes."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from topologies.errors import InputError
from topologies.orbits.geometry import EARTH_RAD_PER_S, EQUATOR_KM, period_s, turned

FORM = "PATTERN:INCLINATION:T/P/F:ALTITUDE_KM, as in star:86.4:66/6/2:780"
MAX_SATELLITES = 20_000
_NUMBER, _WHOLE = r"([-+]?(?:\d+\.?\d*|\.\d+))", r"(\d{1,9})"
_WRITTEN = re.compile(rf"(\w+):{_NUMBER}°?:{_WHOLE}/{_WHOLE}/{_WHOLE}:{_NUMBER}(?:km)?")


@dataclass(frozen=True)
class Walker:
    """`total` satellites in `plane_count` planes. `phasing` is Walker's F.

    A `delta` spreads its planes over 360°, and a `star` over 180°, unless `plane_spacing_deg`
    says otherwise.
    """

    pattern: str
    inclination_deg: float
    total: int
    plane_count: int
    phasing: int
    altitude_km: float
    plane_spacing_deg: float | None = None

    def __post_init__(self) -> None:
        total, planes = self.total, self.plane_count
        if self.pattern not in ("delta", "star"):
            cause = "the pattern must be delta or star"
        elif not 0 <= self.inclination_deg <= 180:
            cause = "the inclination must be from 0 to 180 degrees"
        elif not 1 <= total <= MAX_SATELLITES:
            cause = f"T, the number of satellites, must be from 1 to {MAX_SATELLITES:,}"
        elif planes < 1 or total % planes:
            cause = f"{total} satellites (T) cannot be shared evenly among {planes} planes (P)"
        elif not 0 <= self.phasing < planes:
            cause = f"F, the shift from plane to plane, must be from 0 to P − 1 = {planes - 1}"
        elif not 100 <= self.altitude_km <= 400_000:
            cause = "the altitude must be from 100 to 400,000 km"
        else:
            return
        raise InputError(f"in the Walker shell {self}, {cause}; write {FORM}")

    def __str__(self) -> str:
        counts = f"{self.total}/{self.plane_count}/{self.phasing}"
        return f"{self.pattern}:{self.inclination_deg:.10g}:{counts}:{self.altitude_km:.10g}"

    @property
    def slots(self) -> int:
        return self.total // self.plane_count

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(f"sat-{p}-{s}" for p in range(self.plane_count) for s in range(self.slots))

    @property
    def planes(self) -> tuple[tuple[int, ...], ...]:
        """Each plane's satellites in the order of their slots, as positions in `ids`."""
        firsts = range(0, self.total, self.slots)
        return tuple(tuple(range(first, first + self.slots)) for first in firsts)

    @property
    def across(self) -> tuple[tuple[int, int], ...]:
        """The neighbours in adjacent planes. A star has none across its seam."""
        last = self.total - self.slots
        pairs = [(i, i + self.slots) for i in range(last)]
        if self.pattern == "delta" and last:
            pairs += [(last + s, (s + self.phasing) % self.slots) for s in range(self.slots)]
        return tuple(pairs)

    def positions_km(self, t_s: np.ndarray) -> np.ndarray:
        """An array of time × satellite × 3."""
        plane, slot = np.divmod(np.arange(self.total), self.slots)
        spread_deg = 360 if self.pattern == "delta" else 180
        node = plane * np.radians(self.plane_spacing_deg or spread_deg / self.plane_count)
        radius_km, tilt = EQUATOR_KM + self.altitude_km, np.radians(self.inclination_deg)
        turns = slot / self.slots + plane * self.phasing / self.total
        angle = 2 * np.pi * (turns + t_s[:, None] / period_s(radius_km))
        along, out = radius_km * np.cos(angle), radius_km * np.sin(angle)
        from_node = np.stack([along, out * np.cos(tilt), out * np.sin(tilt)], axis=-1)
        return turned(from_node, EARTH_RAD_PER_S * t_s[:, None] - node)


def parse_walker(text: str) -> Walker:
    match = _WRITTEN.fullmatch("".join(text.lower().split()))
    if not match:
        raise InputError(f"{text!r} is not a Walker shell; write {FORM}")
    pattern, inclination, total, planes, phasing, altitude = match.groups()
    return Walker(
        pattern, float(inclination), int(total), int(planes), int(phasing), float(altitude)
    )
