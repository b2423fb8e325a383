"""What a placement problem states, as a frozen value. `placement.builder` makes and checks it."""

from __future__ import annotations

from dataclasses import dataclass, field

from topologies.geography import GEO_DELAY_MS, MIN_ELEVATION_DEG, elevation_deg, slant_delay_ms
from topologies.network import Network, Node

OBJECTIVES = ("reliability", "avg-latency", "max-latency")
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
    notices: tuple[str, ...] = field(default=(), compare=False)
    # Gateways known to meet the bound: the last resort of a search that finds none by itself.
    _witness: tuple[str, ...] = field(default=(), compare=False, repr=False)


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
