"""The moments at which a constellation is looked at, and which ground sites it serves then."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from topologies.errors import InputError
from topologies.network import Node
from topologies.orbits.constellation import NO_SATELLITE, Constellation

MAX_STEPS = 1_000_000
MAX_TIME_S = 1e9


@dataclass(frozen=True)
class Span:
    """The steps `start_s`, `start_s + step_s`, … below `start_s + horizon_s`."""

    start_s: float = 0.0
    horizon_s: float = 86_400.0
    step_s: float = 60.0

    def __post_init__(self) -> None:
        if not abs(self.start_s) <= MAX_TIME_S:
            raise InputError(
                f"the start must be within {MAX_TIME_S:,.0f} s of t = 0, not {self.start_s:g}"
            )
        for name, seconds in (("horizon", self.horizon_s), ("step", self.step_s)):
            if not 0 < seconds <= MAX_TIME_S:
                raise InputError(
                    f"the {name} must be above 0 and at most {MAX_TIME_S:,.0f} s, not {seconds:g}"
                )
        if self.horizon_s > MAX_STEPS * self.step_s:
            raise InputError(
                f"a horizon of {self.horizon_s:g} s in steps of {self.step_s:g} s is more than "
                f"{MAX_STEPS:,} steps; lengthen the step or shorten the horizon"
            )

    @property
    def times_s(self) -> np.ndarray:
        # The margin keeps rounding from adding a step that lies exactly on the horizon.
        steps = math.ceil(self.horizon_s / self.step_s * (1 - 1e-12))
        return self.start_s + self.step_s * np.arange(steps)

    def __str__(self) -> str:
        length = f"{self.horizon_s / 3600:g} h" if self.horizon_s % 3600 == 0 else None
        start = f" from t = {self.start_s:.10g} s" if self.start_s else ""
        return f"{length or f'{self.horizon_s:.10g} s'}{start} in steps of {self.step_s:g} s"


@dataclass(frozen=True)
class SiteCoverage:
    """What a gateway at one site would get. Delays are None if it never has a satellite."""

    id: str
    label: str
    coverage: float
    longest_gap_s: float
    handovers: int
    uplink_avg_ms: float | None
    uplink_max_ms: float | None


@lru_cache(maxsize=4)
def ever_covered(
    constellation: Constellation, span: Span, sites: tuple[Node, ...]
) -> tuple[bool, ...]:
    """Whether each site has a satellite at some step."""
    waiting = [site for site in sites if site.lat is not None]
    covered = set()
    for positions_km in constellation.batches(span.times_s):
        held, _ = constellation.uplinks(positions_km, waiting)
        covered |= {waiting[i].id for i in (held != NO_SATELLITE).any(axis=0).nonzero()[0]}
        waiting = [site for site in waiting if site.id not in covered]
        if not waiting:
            break
    return tuple(site.id in covered for site in sites)


def site_coverage(
    constellation: Constellation, span: Span, sites: Sequence[Node]
) -> list[SiteCoverage]:
    """Each site's share of steps with a satellite, and its changes from one straight to another."""
    batches = [constellation.uplinks(km, sites) for km in constellation.batches(span.times_s)]
    all_held, all_ms = (np.concatenate(arrays).T for arrays in zip(*batches, strict=True))
    rows = []
    for site, held, delay_ms in zip(sites, all_held, all_ms, strict=True):
        seen = held != NO_SATELLITE
        gaps = np.diff(np.r_[-1, seen.nonzero()[0], len(seen)]) - 1
        rows.append(
            SiteCoverage(
                site.id,
                site.label,
                coverage=float(seen.mean()),
                longest_gap_s=min(float(gaps.max() * span.step_s), span.horizon_s),
                handovers=int((seen[1:] & seen[:-1] & (held[1:] != held[:-1])).sum()),
                uplink_avg_ms=float(delay_ms[seen].mean()) if seen.any() else None,
                uplink_max_ms=float(delay_ms[seen].max()) if seen.any() else None,
            )
        )
    return rows
