"""What a placement problem states, as a frozen value. `placement.builder` makes and checks it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from placement.model.sky import GeoSky, MovingSky, SkyModel
from topologies.network import SATELLITE_ID, Network
from topologies.orbits.constellation import Constellation
from topologies.orbits.coverage import Span

RESPONSE_TIME = "response-time"
_LATENCIES = ("avg-latency", "max-latency")
OBJECTIVES = ("reliability", *_LATENCIES, RESPONSE_TIME)
PAPER_BOUND_MS = 10.0


@dataclass(frozen=True, kw_only=True)
class Statement:
    """Place `k` gateways and `m` controllers on `network`.

    Sites are ids. `notices` says what the builder decided on the user's behalf.
    """

    network: Network = field(repr=False)
    k: int
    m: int
    objective: str = "reliability"
    latency_bound_ms: float | None = None
    seed: int = 0
    sat_longitude: float | None = None
    capacity: int | None = None
    required_gateways: tuple[str, ...] = ()
    required_controllers: tuple[str, ...] = ()
    forbidden: tuple[str, ...] = ()
    forbidden_gateways: tuple[str, ...] = ()
    constellation: Constellation | None = None
    span: Span = field(default_factory=Span)
    load_per_s: float | None = None
    controller_rate_per_s: float | None = None
    notices: tuple[str, ...] = field(default=(), compare=False)
    # Gateways known to meet the bound: the last resort of a search that finds none by itself.
    _witness: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def satellites(self) -> tuple[str, ...]:
        return satellite_ids(self.constellation)

    @cached_property
    def positions(self) -> dict[str, int]:
        """A number for each ground node, and then for each satellite."""
        return {site: i for i, site in enumerate((*self.network.index, *self.satellites))}

    @cached_property
    def controllers_in_orbit(self) -> tuple[str, ...]:
        return tuple(c for c in self.required_controllers if c not in self.network.index)

    @property
    def crosses_sky(self) -> bool:
        """Whether a ground switch may have to reach its controller through a satellite."""
        return self.network.islands or bool(self.controllers_in_orbit)

    @property
    def counts_satellites(self) -> bool:
        """Whether the objective takes satellites for switches."""
        return self.constellation is not None and self.objective in _LATENCIES and self.m > 0

    @property
    def sky_in_objective(self) -> bool:
        return self.counts_satellites or (self.crosses_sky and self.m > 0)


def shares_sites(problem: Statement) -> bool:
    """Whether a controller may stand beside a gateway.

    In the paper it may not. But where there are no links, every site needs a gateway.
    """
    return not problem.network.links and problem.m > 0


def sky_of(problem: Statement) -> SkyModel:
    if problem.constellation is None:
        return GeoSky(problem.sat_longitude)
    return MovingSky(problem.constellation, problem.span)


def sites_in_view(problem: Statement) -> tuple[bool, ...]:
    """For each ground node, whether a gateway there would ever have a satellite."""
    return sky_of(problem).in_view(problem.network.nodes)


def satellite_ids(constellation: Constellation | None) -> tuple[str, ...]:
    return (SATELLITE_ID,) if constellation is None else constellation.ids
