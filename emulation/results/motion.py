"""What a testbed measured while its satellites moved. `t_s` is in seconds of orbit."""

from dataclasses import dataclass, field
from typing import TypedDict

from emulation.results import StreamOutcome, SwitchOutcome
from emulation.results.happenings import Happening
from emulation.results.values import Amount, Count, Number, SiteId


@dataclass(frozen=True, kw_only=True)
class Sample:
    """One echo round trip. `t_s` is when it was sent."""

    switch: SiteId
    controller: SiteId
    t_s: Number
    rtt_ms: Amount
    predicted_rtt_ms: Amount | None
    """The delay of the path that the routes gave it. None if they were changing just then."""
    least_rtt_ms: Amount | None = None
    """Over the least-delay path. None if its only path was an uplink's overlap."""
    fixed_rtt_ms: Amount | None = None
    """The same, had it kept the master that the placement gave it."""


# `from` cannot be the name of a dataclass's field.
_Ends = TypedDict("_Ends", {"from": SiteId | None, "to": SiteId | None})


class _Newer(TypedDict, total=False):
    measured: bool
    """False if no switch that was in contact used either uplink. `outage_ms` is then None."""
    interrupted: bool
    """Whether the run stopped before it was over. What had not come back by then still might."""


class Handover(_Ends, _Newer):
    """A gateway changed satellite. `from` or `to` is None where it had none in view."""

    gateway: SiteId
    t_s: Number
    outage_ms: Amount | None
    """Of its worst switch; None if one never answered again, or if none was `measured`."""
    lost: Count | None
    """Datagrams of its streams; None if no stream could cross it."""
    sent: Count
    master_changes: Count
    """Those that the timetable did not ask for."""
    switches: list[SwitchOutcome]
    streams: list[StreamOutcome]


@dataclass(frozen=True, kw_only=True)
class Outage:
    """A switch that had a path was silent, at a handover or at any other time."""

    switch: SiteId
    t_s: Number
    outage_ms: Amount | None
    """None if it never ended."""
    out_of_contact: bool = False
    """Whether it was still going on when the switch went out of contact, and so never ended."""


@dataclass(frozen=True, kw_only=True)
class OutOfContact:
    """By the timetable, a switch had no path to any controller. That is no failure."""

    switch: SiteId
    from_s: Number
    until_s: Number | None
    """None if it still had none when the watch ended."""
    regained_ms: Number | None
    """Measured: from `until_s` to its first answer to a master, not in time of orbit."""


@dataclass(frozen=True, kw_only=True)
class MasterChange:
    switch: SiteId
    t_s: Number
    old_master: SiteId
    new_master: SiteId
    planned: bool
    """Whether the timetable asked for it."""
    took_ms: Number | None = None
    """From the new master's claim to the switch's answer."""


@dataclass(frozen=True, kw_only=True)
class LinkChange:
    """A link in the sky came up or went down."""

    a: SiteId
    b: SiteId
    t_s: Number
    up: bool
    late_ms: Number
    """From its time until the wires, and any static routes, had been changed."""


@dataclass(frozen=True, kw_only=True)
class Watched:
    """The watch over a moving sky, from `start_s` to `end_s`."""

    start_s: Number
    end_s: Number
    speed: Amount
    handover: str
    assignment: str
    at_s: Number
    """When the sky was at `start_s`, counted from the moment that the testbed was ready."""
    unwatched_s: Amount = 0.0
    """The seconds of orbit between several watches, of which nothing is known."""
    samples: list[Sample] = field(default_factory=list)
    handovers: list[Handover] = field(default_factory=list)
    outages: list[Outage] = field(default_factory=list)
    out_of_contact: list[OutOfContact] = field(default_factory=list)
    master_changes: list[MasterChange] = field(default_factory=list)
    link_changes: list[LinkChange] = field(default_factory=list)
    delays_late_p99_ms: Number | None = None
    """How late the wires got their new delays."""
    echoes: Count = 0
    """How many were answered, by all switches. `samples` keeps only some."""
    rtt_max_ms: Amount | None = None
    """The longest round trip of all those echoes."""
    happenings: list[Happening] = field(default_factory=list, repr=False)
    """Only those of faults: what they had broken at its start, and what changed since."""
    busy: list[str] = field(default_factory=list)
    """Why the machine was too busy for these figures to be trusted; empty if it was not."""
