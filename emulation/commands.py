"""All that can be asked of a running testbed. Commands are data, and may overlap.

Each is a `Command` of the type that it returns. What it measures also comes as news.
"""

from __future__ import annotations

import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from emulation.faults.fault import Fault, Timeline
from emulation.plan.options import require_load_duration
from emulation.results import FaultReport, LatencyRound
from emulation.results.load import LoadRound
from emulation.results.motion import Watched
from emulation.results.ping import Pinged
from placement.model.queueing import require_rate
from topologies.errors import InputError

T = TypeVar("T")

SAMPLES, MAX_SAMPLES = 30, 10_000


class Command(Generic[T]):
    pass


@dataclass(frozen=True)
class MeasureLatency(Command[LatencyRound]):
    samples: int = SAMPLES

    def __post_init__(self) -> None:
        if not 1 <= self.samples <= MAX_SAMPLES:
            raise InputError(
                f"cannot take {self.samples} samples a switch; give 1 to {MAX_SAMPLES:,}"
            )


@dataclass(frozen=True)
class MeasureControllers(Command[None]):
    """The benchmarks adapted from RFC 8456."""


@dataclass(frozen=True)
class MeasureLoad(Command[LoadRound]):
    per_s: float
    duration_s: float

    def __post_init__(self) -> None:
        require_rate("the load", self.per_s)
        require_load_duration(self.duration_s)


@dataclass(frozen=True)
class StartSky(Command[None]):
    """Start the satellites, if there are any that move and they are still waiting."""


@dataclass(frozen=True)
class Watch(Command[Watched]):
    duration_s: float | None = None
    """Seconds of orbit; by default, the plan's."""


@dataclass(frozen=True)
class Inject(Command[FaultReport]):
    """Inject a fault, measure it, and leave it in place."""

    fault: Fault
    repeat: int = 0


@dataclass(frozen=True)
class Change(Command[None]):
    """Inject and heal at once, with no waiting. Only the periods tell what that did."""

    inject: tuple[Fault, ...] = ()
    heal: tuple[Fault, ...] = ()


@dataclass(frozen=True)
class Heal(Command[float | None]):
    """Heal one fault, or all. It gives the seconds that recovery took, if the network recovered."""

    fault: Fault | None = None
    number: int | None = None
    """Its number in the trace, which tells two equal faults apart."""


@dataclass(frozen=True)
class Play(Command[list[FaultReport]]):
    timeline: Timeline
    repeat: int = 0


class Reloaded(NamedTuple):
    after_s: float | None
    """From the restart until every switch that can had its master again, if that came."""
    masterless: tuple[str, ...]
    """The switches to which faults or the orbits leave no controller."""


@dataclass(frozen=True)
class Reload(Command[Reloaded]):
    """Restart the controllers, with users' apps as their files are now. It overlaps no other act.

    Apps that fail to load change nothing. Faults stay in place.
    """

    keep_flows: bool = False


@dataclass(frozen=True)
class RunTrials(Command[None]):
    """Those of `istn validate`."""

    count: int


@dataclass(frozen=True)
class RunAt(Command[subprocess.CompletedProcess[str]]):
    """A program, beside a site's switch or on its host."""

    site: str
    words: tuple[str, ...]
    on_host: bool = False
    timeout_s: float = 60


class Roles(NamedTuple):
    """By the controllers' own account."""

    masters: Mapping[str, str]
    held: Mapping[str, Mapping[str, str]]
    """For each controller that answers, its role on each switch that it reaches."""


@dataclass(frozen=True)
class AskRoles(Command[Roles]):
    pass


@dataclass(frozen=True)
class Follow(Command[None]):
    """From now on the news also has what a live map needs, and comes sooner."""


class SiteState(NamedTuple):
    """Read from the running site. None stands for what could not be read."""

    roles: Mapping[str, str | None]
    """Of each of its controllers, by that controller's own account."""
    control_path: tuple[str, ...] | None
    """From its master to it, by the kernels' routes."""
    path_back: tuple[str, ...] | None
    flows: tuple[str, ...] | None
    groups: tuple[str, ...] | None


@dataclass(frozen=True)
class InspectSite(Command[SiteState]):
    site: str


class LinkState(NamedTuple):
    """What its wires are set to, each way."""

    delay_ms: float
    jitter_ms: float
    loss: float
    bandwidth_mbps: float | None
    control_of: tuple[str, ...]
    """The switches whose routes to or from their masters cross it."""


@dataclass(frozen=True)
class InspectLink(Command[LinkState]):
    number: int


@dataclass(frozen=True)
class Ping(Command[Pinged]):
    """From one site's host to another's."""

    source: str
    target: str


@dataclass(frozen=True)
class Finish(Command[list[str]]):
    """End the trace. It gives what the user should know about how the machine ran the plan."""

    hurry: bool = False
    """Whether to wait less for silent switches, and not at all for captures."""
