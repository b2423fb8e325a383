"""What the testbed measured under load.

A response time runs from a host's sending of a new flow's first packet until its switch has acted
on the master's answer.
"""

from __future__ import annotations

from dataclasses import dataclass

from emulation.results.values import Amount, Count, Number, SiteId

LOST_SHARE = 0.01
"""If more of the requests than this are lost outside the controllers' queues, a run says so."""


@dataclass(frozen=True, kw_only=True)
class SwitchLoad:
    switch: SiteId
    controller: SiteId
    sent: Count
    predicted_ms: Number | None
    """The round trip plus M/D/1. None if the model has its controller saturated, or no path."""
    response_ms: tuple[Number, ...]
    """Of every request that was answered, in the order of sending."""
    reachable: bool = True
    """False if the model has its controller dead, or has no path to it."""
    out_of_contact: Count = 0
    """The unanswered requests that were sent while the orbits left the switch no path."""
    powered_off: Count = 0
    """The unanswered requests that were due while its site had no power."""

    @property
    def unanswered(self) -> int:
        return self.sent - len(self.response_ms)


@dataclass(frozen=True, kw_only=True)
class ControllerLoad:
    controller: SiteId
    answered_per_s: Amount
    """The answers that reached its switches' hosts while the load lasted."""
    dropped: Count
    """Packet-ins that found its queue full."""
    utilisation: Amount | None
    """The share of the time that it spent serving. None with no controller rate."""
    predicted_utilisation: Amount | None
    cpu_percent: Amount | None = None
    """Of one real processor. This is the emulator's cost, not the emulated controller's."""


@dataclass(frozen=True, kw_only=True)
class SetUp:
    """A new flow from one controller's domain into another's."""

    source: SiteId
    target: SiteId
    setup_ms: Number | None
    """Until its first packet reached the target's host. None if it never did."""
    predicted_delay_ms: Number | None
    """What a packet takes once the path is set up."""


@dataclass(frozen=True, kw_only=True)
class LoadRound:
    """One rate of load, held for `duration_s`."""

    offered_per_s: Amount
    duration_s: Amount
    at_s: Number
    sent_per_s: Amount
    """What the hosts really sent in that time."""
    controller_rate_per_s: Amount | None
    saturation_per_s: Amount | None
    """The total load at which the model has the busiest controller saturated."""
    master_changes: Count
    switches: tuple[SwitchLoad, ...]
    controllers: tuple[ControllerLoad, ...]
    setups: tuple[SetUp, ...]
    busy: tuple[str, ...] = ()
    """How the emulator itself fell behind; empty if it did not, even if a controller was full."""


@dataclass(frozen=True, kw_only=True)
class LoadSlice:
    """The requests that one master's switches sent in a short time around a fault, unless
    they were powered off or out of contact."""

    controller: SiteId
    at_s: Number
    """Its start, counted from the injection."""
    length_s: Amount
    sent: Count
    unanswered: Count
    median_ms: Number | None
    """With unanswered requests as infinite; None if that is the median."""
    longest_ms: Number | None
    """Of those that were answered."""
    dropped: Count = 0
    """Packet-ins that found the controller's queue full in this time."""


@dataclass(frozen=True, kw_only=True)
class FlowCount:
    """The requests that were under way when a fault struck, or were sent in its window."""

    sent: Count
    unanswered: Count
    longest_ms: Number | None
    """Of those that were answered."""
    out_of_contact: Count = 0
    """The unanswered ones that were sent while the orbits left their switch no path."""
    powered_off: Count = 0
    """The unanswered ones that were due while their site had no power."""
