"""The `istn-placement` format, as types.

The types are plain dataclasses: msgspec can embed them in a result, and `place` need not load it.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from placement.metrics import Metrics
from placement.stored.constellation import StoredConstellation
from topologies.network import Link, Node

FORMAT, VERSION = "istn-placement", 1
SITE_LISTS = ("required_gateways", "required_controllers", "forbidden", "forbidden_gateways")


@dataclass(frozen=True)
class StoredTopology:
    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    changes: tuple[str, ...] = ()
    islands: bool = False
    """Whether only satellites join its parts."""


@dataclass(frozen=True)
class StoredConstraints:
    capacity: int | None = None
    required_gateways: tuple[str, ...] = ()
    required_controllers: tuple[str, ...] = ()
    forbidden: tuple[str, ...] = ()
    forbidden_gateways: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class StoredPlacement:
    """A problem, with its whole network, and one solution of it. Sites are ids."""

    format: str = FORMAT
    version: int = VERSION
    topology: StoredTopology
    algorithm: str = "given"
    """`given` for the user's own sites, and `pareto` for a point of a front."""
    seed: int = 0
    objective: str | None = None
    latency_bound_ms: float | None = None
    sat_longitude: float | None = None
    constellation: StoredConstellation | None = None
    """None for the GEO satellite."""
    load_per_s: float | None = None
    controller_rate_per_s: float | None = None
    constraints: StoredConstraints = StoredConstraints()
    gateways: tuple[str, ...]
    uplink_delay_ms: dict[str, float] = field(default_factory=dict)
    """By gateway, one way. Under a constellation it is the mean."""
    controllers: tuple[str, ...]
    assignment: dict[str, str] = field(default_factory=dict)
    """Each ground switch's controller."""
    satellite_assignment: dict[str, str] = field(default_factory=dict)
    """The planned master of each satellite of a constellation."""
    metrics: Metrics = field(default_factory=Metrics)
    proven_optimal: bool = False
    objective_bound: float | None = None
    """The bound of an `exact` that ran out of time."""
    solve_ms: float = 0.0
    """The search alone: not imports, loading or the path tables."""
    notices: tuple[str, ...] = ()
    """What was decided for the user, such as a relaxed bound."""
