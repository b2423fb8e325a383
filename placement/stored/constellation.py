"""A constellation inside a stored placement: whole, so that no element file is needed again."""

from __future__ import annotations

from dataclasses import dataclass

from placement.stored.json_object import JsonObject
from topologies.errors import InputError
from topologies.orbits.constellation import Constellation
from topologies.orbits.coverage import MAX_TIME_S, Span
from topologies.orbits.elements import Elements, Fleet
from topologies.orbits.files import RANGES, checked_epoch
from topologies.orbits.walker import MAX_SATELLITES, Walker

_MAX_ELEMENT_SETS = 5 * MAX_SATELLITES


@dataclass(frozen=True, kw_only=True)
class StoredConstellation:
    """One of `walker` and `fleet` is set."""

    name: str
    min_elevation_deg: float
    isl: str
    polar_cut_deg: float | None = None
    start_s: float = Span.start_s
    horizon_s: float = Span.horizon_s
    step_s: float = Span.step_s
    walker: Walker | None = None
    fleet: Fleet | None = None

    @staticmethod
    def of(constellation: Constellation, span: Span) -> StoredConstellation:
        orbits = constellation.orbits
        return StoredConstellation(
            name=constellation.name,
            min_elevation_deg=constellation.min_elevation_deg,
            isl=constellation.isl,
            polar_cut_deg=constellation.polar_cut_deg,
            walker=orbits if isinstance(orbits, Walker) else None,
            fleet=orbits if isinstance(orbits, Fleet) else None,
            **vars(span),
        )

    def constellation(self) -> Constellation:
        orbits = self.walker or self.fleet
        if orbits is None or (self.walker and self.fleet):
            raise InputError('a constellation needs either "walker" or "fleet"; give one of them')
        return Constellation(
            self.name, orbits, self.min_elevation_deg, self.isl, self.polar_cut_deg
        )

    def span(self) -> Span:
        return Span(self.start_s, self.horizon_s, self.step_s)


def read_constellation(stored: JsonObject) -> StoredConstellation:
    return StoredConstellation(
        name=stored.name("name", "constellation"),
        min_elevation_deg=stored.number("min_elevation_deg", 0, 90),
        isl=stored.name("isl"),
        polar_cut_deg=stored.number("polar_cut_deg", 0, 90, None),
        start_s=stored.number("start_s", -MAX_TIME_S, MAX_TIME_S, Span.start_s),
        horizon_s=stored.number("horizon_s", 0, MAX_TIME_S, Span.horizon_s),
        step_s=stored.number("step_s", 0, MAX_TIME_S, Span.step_s),
        walker=_walker(stored.child("walker")) if stored.has("walker") else None,
        fleet=_fleet(stored.child("fleet")) if stored.has("fleet") else None,
    )


def _walker(walker: JsonObject) -> Walker:
    return Walker(
        pattern=walker.name("pattern"),
        inclination_deg=walker.number("inclination_deg", 0, 180),
        total=walker.whole("total"),
        plane_count=walker.whole("plane_count"),
        phasing=walker.whole("phasing"),
        altitude_km=walker.number("altitude_km", 0, 1e9),
        plane_spacing_deg=walker.number("plane_spacing_deg", 0, 360, None),
    )


def _fleet(fleet: JsonObject) -> Fleet:
    satellites = tuple(
        Elements(
            number=satellite.whole("number"),
            name=satellite.name("name", ""),
            epoch=checked_epoch(satellite.name("epoch")),
            **{key: satellite.number(key, low, high) for key, (_, low, high) in RANGES.items()},
        )
        for satellite in fleet.children("satellites", _MAX_ELEMENT_SETS)
    )
    if not satellites or len({s.number for s in satellites}) < len(satellites):
        raise InputError("a fleet needs satellites, each with a number of its own")
    planes, across = (fleet.positions(key, len(satellites)) for key in ("planes", "across"))
    if any(len(pair) != 2 for pair in across):
        raise InputError('each entry of a fleet\'s "across" must be a pair of satellites')
    pairs = tuple((a, b) for a, b in across)
    return Fleet(checked_epoch(fleet.name("epoch")), satellites, planes, pairs)
