"""A constellation as a frozen value: its orbits, and the rules that make links of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from topologies.errors import InputError
from topologies.network import Node
from topologies.orbits import geometry
from topologies.orbits.elements import Fleet
from topologies.orbits.walker import Walker

ISL_CHOICES = ("grid", "none")
ATMOSPHERE_KM = 80.0
NO_SATELLITE = -1
_POSITIONS_PER_BATCH = 2**16


@dataclass(frozen=True)
class Constellation:
    """Make one with `load_constellation`. Satellites are positions in `ids`.

    `isl` says which links between satellites there are. `notices` says what was inferred from an
    element file, and what was left out.
    """

    name: str
    orbits: Walker | Fleet = field(repr=False)
    min_elevation_deg: float = 10.0
    isl: str = "grid"
    polar_cut_deg: float | None = None
    notices: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if not 0 <= self.min_elevation_deg < 90:
            raise InputError(
                "the least elevation must be from 0 to below 90 degrees, "
                f"not {self.min_elevation_deg:g}"
            )
        if self.polar_cut_deg is not None and not 0 <= self.polar_cut_deg <= 90:
            raise InputError(
                "the polar cut must be a latitude from 0 to 90 degrees, or none, "
                f"not {self.polar_cut_deg:g}"
            )
        if self.isl not in ISL_CHOICES:
            raise InputError(f"links between satellites cannot be {self.isl!r}; use grid or none")

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return self.orbits.ids

    @cached_property
    def index(self) -> dict[str, int]:
        """Each satellite's position in `ids`."""
        return {satellite: position for position, satellite in enumerate(self.ids)}

    @property
    def period_s(self) -> float:
        return geometry.period_s(geometry.EQUATOR_KM + self.orbits.altitude_km)

    @cached_property
    def _grid(self) -> dict[tuple[int, int], bool]:
        """Each link between satellites, and whether it joins two planes."""
        if self.isl == "none":
            return {}
        rings = (zip(plane, plane[1:] + plane[:1], strict=True) for plane in self.orbits.planes)
        links = [(a, b, False) for ring in rings for a, b in ring]
        links += [(a, b, True) for a, b in self.orbits.across]
        return {(min(a, b), max(a, b)): across for a, b, across in links if a != b}

    @cached_property
    def pairs(self) -> np.ndarray:
        """The two ends of every link between satellites, whether or not it is ever on."""
        return np.array(list(self._grid), dtype=np.int32).reshape(-1, 2)

    @cached_property
    def between_planes(self) -> np.ndarray:
        """Which of `pairs` join two planes."""
        return np.array(list(self._grid.values()), dtype=bool)

    def positions_km(self, t_s: ArrayLike) -> np.ndarray:
        """Earth-fixed positions: satellite × 3 for one time, time × satellite × 3 for many."""
        times = np.asarray(t_s, dtype=float)
        return self.orbits.positions_km(times.ravel()).reshape(*times.shape, len(self.ids), 3)

    def batches(self, t_s: np.ndarray) -> Iterator[np.ndarray]:
        """The positions at the times `t_s`, a few times at once, so that memory stays small."""
        size = max(1, _POSITIONS_PER_BATCH // len(self.ids))
        for first in range(0, len(t_s), size):
            yield self.positions_km(t_s[first : first + size])

    def links(self, positions_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether each of `pairs` is on, and its delay in ms."""
        a_km, b_km = (positions_km.take(end, axis=-2) for end in self.pairs.T)
        on = geometry.lowest_height_km(a_km, b_km) >= ATMOSPHERE_KM
        if self.polar_cut_deg is not None:
            # The margin keeps rounding from deciding for a satellite that is exactly on the cut.
            polar = np.abs(geometry.latitude_deg(positions_km)) > self.polar_cut_deg + 1e-9
            on &= ~(self.between_planes & polar[..., self.pairs].any(axis=-1))
        return on, geometry.delay_ms(a_km, b_km)

    def uplinks(
        self, positions_km: np.ndarray, sites: Sequence[Node]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The satellite that a gateway at each site would hold, and the delay to it in ms.

        It holds the highest, if that is high enough; else `NO_SATELLITE`, at an infinite delay.
        A site with no position holds none.
        """
        shape = (*positions_km.shape[:-2], len(sites))
        held, delay_ms = np.full(shape, NO_SATELLITE), np.full(shape, np.inf)
        squared = geometry.dot(positions_km, positions_km)
        least_sine = np.sin(np.radians(self.min_elevation_deg))
        for column, site in enumerate(sites):
            if site.lat is None or site.lon is None:
                continue
            site_km = geometry.ground_km(site.lat, site.lon)
            up = geometry.vertical(site.lat, site.lon)
            range_km = np.sqrt(squared - 2 * (positions_km @ site_km) + site_km @ site_km)
            sine = (positions_km @ up - site_km @ up) / range_km
            highest, seen = sine.argmax(axis=-1), sine.max(axis=-1) >= least_sine
            nearest_km = np.take_along_axis(range_km, highest[..., None], axis=-1)[..., 0]
            held[..., column] = np.where(seen, highest, NO_SATELLITE)
            delay_ms[..., column] = np.where(seen, nearest_km / geometry.LIGHT_KM_PER_MS, np.inf)
        return held, delay_ms

    def held(self, t_s: np.ndarray, sites: Sequence[Node]) -> np.ndarray:
        """The satellite of a gateway at each site, by time and site."""
        return np.concatenate([self.uplinks(batch, sites)[0] for batch in self.batches(t_s)])
