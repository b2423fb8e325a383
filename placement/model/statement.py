"""What a placement problem states, as a frozen value. `placement.builder` makes and checks it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from topologies.geography import GEO_DELAY_MS, MIN_ELEVATION_DEG, elevation_deg, slant_delay_ms
from topologies.network import SATELLITE_ID, Network, Node
from topologies.orbits.constellation import Constellation
from topologies.orbits.coverage import Span, ever_covered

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


def sites_in_view(problem: Statement) -> tuple[bool, ...]:
    """For each ground node, whether a gateway there would ever have a satellite."""
    nodes = problem.network.nodes
    if problem.constellation is None:
        return tuple(sees_satellite(node, problem.sat_longitude) for node in nodes)
    return ever_covered(problem.constellation, problem.span, nodes)


def satellite_ids(constellation: Constellation | None) -> tuple[str, ...]:
    return (SATELLITE_ID,) if constellation is None else constellation.ids


def sees_satellite(node: Node, sat_longitude: float | None) -> bool:
    """Whether a gateway at `node` could use the satellite. An unlocated site is not known to."""
    if sat_longitude is None:
        return True
    if node.lat is None or node.lon is None:
        return False
    return elevation_deg(node.lat, node.lon, sat_longitude) >= MIN_ELEVATION_DEG


def uplink_delay_ms(node: Node, sat_longitude: float | None) -> float:
    """L_sw of equation 1: over the slant range if the satellite has a place, else straight up."""
    if sat_longitude is None or node.lat is None or node.lon is None:
        return GEO_DELAY_MS
    return slant_delay_ms(node.lat, node.lon, sat_longitude)
