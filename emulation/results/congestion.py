"""What was measured while a link was congested."""

from __future__ import annotations

from dataclasses import dataclass

from emulation.results.values import Amount, Count, SiteId


@dataclass(frozen=True, kw_only=True)
class RoundTrips:
    """Every echo that a switch's masters sent in the fault's window, to 0.1 ms.

    An unanswered echo counts as infinite, and a figure that is infinite is None.
    """

    switch: SiteId
    propagation_ms: Amount | None
    """The round trip of an idle network, to the master that it had before the fault."""
    answered: Count
    unanswered: Count
    least_ms: Amount | None
    median_ms: Amount | None
    worst_ms: Amount | None


@dataclass(frozen=True, kw_only=True)
class Congestion:
    control_plane: str
    bandwidth_mbps: Amount
    offered_mbps: Amount
    """The cross traffic that was really sent, each way."""
    queue_ms: Amount
    """How long a frame waits when the link's queue is full, each way."""
    false_suspicions: Count
    """How often a controller took a running peer for dead."""
    takeovers_from_running: Count
    """The changes of master in which the old master was still running."""
    round_trips: tuple[RoundTrips, ...]
    link_taken_for_dead: bool = False
    """Whether so many of the switches' checks were lost that a controller took it to be down."""
