"""What was done to the testbed, or noticed about it. `at` is in seconds since it was ready."""

from __future__ import annotations

import msgspec

from emulation.faults.fault import Fault
from emulation.results.instrument import WireCheck
from emulation.results.ping import Pinged
from emulation.results.rfc8456 import ControllerBenchmarks
from emulation.results.validation import Trial

Lateness = dict[int, int]
"""How many things came how many microseconds late."""


class Mark(msgspec.Struct, frozen=True, tag=True, tag_field="mark"):
    at: float


class Ready(Mark, frozen=True):
    """Probing begins. No switch goes longer than `interval_s` without an echo."""

    interval_s: float
    wires: WireCheck | None = None
    slow_motion: int = 1


class Finished(Mark, frozen=True):
    """The last mark of a run that was not killed."""


# The network


class Changed(Mark, frozen=True):
    """Faults, which have numbers, began or ended. That took from `at` to `completed_at`."""

    completed_at: float
    injected: dict[int, Fault] = {}
    healed: tuple[int, ...] = ()
    wires_at: float | None = None
    """When the last wire had its new setting."""


class Restored(Mark, frozen=True):
    """Masters and routes are right again, `after_s` since these faults were healed."""

    faults: tuple[int, ...]
    after_s: float


class ReloadBegun(Mark, frozen=True):
    """The controllers are about to be restarted, to run the user's edited app."""

    keep_flows: bool = False


class ReloadEnded(Mark, frozen=True):
    """The switches are back, or are waited for no longer."""


class Rerouted(Mark, frozen=True):
    """The kernels of these sites changed a route."""

    sites: tuple[str, ...]


class SkyStarted(Mark, frozen=True):
    started_at: float


class SkyChanged(Mark, frozen=True):
    """A phase of the timetable began. Links are given by their numbers in the plan."""

    t_s: float
    late_ms: float
    up: tuple[int, ...] = ()
    down: tuple[int, ...] = ()
    out_of_contact: tuple[str, ...] = ()


class DelaysSet(Mark, frozen=True):
    """The wires in the sky got their new delays."""

    late_ms: float


class Routed(Mark, frozen=True):
    """The way there and the way back that the routes gave the echo that was sent `at`."""

    switch: str
    paths: tuple[tuple[str, ...], tuple[str, ...]] | None


class CrossTrafficSent(Mark, frozen=True):
    """The frames that were due on a congested link so far, and those that were never sent."""

    link: int
    bandwidth_mbps: float
    queue_ms: float
    due: int
    missed: int


# The machine


class MachineRead(Mark, frozen=True):
    """How the machine did since the last such mark."""

    busy_ticks: int
    all_ticks: int
    wake_ups: Lateness = {}
    frames: dict[str, Lateness] = {}
    """By plane."""


class Waited(Mark, frozen=True):
    """Since the last such mark, the longest that one site's daemons queued for a processor."""

    since: float
    waited_ms: float
    computed_ms: dict[str, float] = {}
    """By the name of a site's switch. Only around a fault."""


class Stalled(Mark, frozen=True):
    """A thread woke this late, `at`. All but one stay on a `processor` of their own."""

    late_ms: float
    processor: int | None = None


# Measurements. Each has a number, which for a fault is the fault's own.


class Numbered(Mark, frozen=True):
    number: int


class LatencyBegun(Numbered, frozen=True):
    samples: int


class LoadBegun(Numbered, frozen=True):
    per_s: float
    duration_s: float


class ProcessorsUsed(Numbered, frozen=True):
    """The seconds of processor time that each controller took under a load."""

    used_s: dict[str, float]


class FaultArmed(Numbered, frozen=True):
    """Its probes start. A scenario says when it is `due_at`, and how long it is to last."""

    fault: Fault
    repeat: int = 0
    due_at: float | None = None
    duration_s: float | None = None


class Exposed(Numbered, frozen=True):
    """The switches whose master, or whose real path to it, the fault is about to strike."""

    switches: tuple[str, ...]


class Sampling(Numbered, frozen=True):
    """From now on a fault's echoes are slow enough to show their path's round trip."""


class Closed(Numbered, frozen=True):
    """What begins from now on is no part of this fault's figures, though it stays in force."""


class WatchBegun(Numbered, frozen=True):
    """A moving sky is watched for `duration_s` of orbit."""

    from_at: float
    duration_s: float


class HandoverArmed(Numbered, frozen=True):
    """The probes start for a `handover`, by its place in the timetable, of a `watch`."""

    watch: int
    handover: int
    exposed: tuple[str, ...]


class StreamBegun(Numbered, frozen=True):
    """Between two sites' hosts, or with no `target` to the source's master and back."""

    stream: int
    source: str
    target: str | None
    loop_free_alternate: bool | None = None


class Ended(Numbered, frozen=True):
    interrupted: bool = False


class Benchmarked(Mark, frozen=True):
    """Hosts timed these packets one by one, so the times are stored as they were taken."""

    found: ControllerBenchmarks


class Tried(Mark, frozen=True):
    """The failures of one trial of `validate`, and the probes that they lost."""

    found: Trial


class PingEnded(Mark, frozen=True):
    """`ping` timed these packets, so the times are stored as they were taken."""

    found: Pinged


def kinds(of: type[Mark] = Mark) -> list[type[Mark]]:
    return [kind for each in of.__subclasses__() for kind in (each, *kinds(each))]
