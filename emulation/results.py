"""What a testbed measured, as frozen values. Their fields are those of result.json.

Times of a fault are in milliseconds from its injection. None means that the thing did not happen.
"""

from __future__ import annotations

from dataclasses import dataclass

__all__ = ["FaultReport", "Latency", "StreamOutcome", "SwitchOutcome"]


@dataclass(frozen=True, kw_only=True)
class Latency:
    """Raw OpenFlow echo round trips between a switch and its master."""

    switch: str
    controller: str
    predicted_rtt_ms: float | None
    rtt_ms: tuple[float, ...]
    hops: int | None
    lost: int


@dataclass(frozen=True, kw_only=True)
class SwitchOutcome:
    """What became of a switch that lay on a fault's path, lost control or changed master."""

    switch: str
    old_master: str
    new_master: str | None
    """The same as `old_master` if that one kept it; None if it never recovered."""
    failover_ms: float | None
    floor_ms: float | None
    outage_ms: float | None
    """Its longest silence towards any master, less one probe interval; None if it never ended."""
    rerouting_ms: float | None
    predicted_rtt_ms: float | None
    rtt_ms: tuple[float, ...]
    takeovers: tuple[tuple[str, float], ...]
    """Every controller that became its master, and when."""
    first_answer_ms: float | None = None
    """Until the first answer to a request sent after the injection. It includes a round trip."""
    master_changes: int = 0
    """There and back is 2."""
    on_path: bool = True
    """Whether the fault lay on its master, or on its path to that master. That need do no harm."""
    lost_control: bool = False
    """Whether the outage never ended, or was longer than an undisturbed switch can show."""
    until_healed: bool = False
    """Whether it stayed silent until the fault had been healed."""
    interval_ms: float | None = None
    """The probe interval when its longest silence began: the outage is known to within that."""


@dataclass(frozen=True, kw_only=True)
class StreamOutcome:
    """Numbered datagrams between two sites' hosts, or with no `target` to the master and back."""

    source: str
    target: str | None
    interval_ms: float
    sent: int
    lost: int
    gap_ms: float | None
    """The longest silence at the receiver; None if the stream never came back."""
    loop_free_alternate: bool | None
    until_healed: bool = False
    """Whether nothing arrived until the fault had been healed."""
    stream: int | None = None
    """Its number in the trace."""


@dataclass(frozen=True, kw_only=True)
class FaultReport:
    kind: str
    target: str
    sites: tuple[str, ...]
    settings: dict[str, float]
    at_s: float
    """When it was injected, counted from the moment that the testbed was ready."""
    observed_s: float
    detection_ms: float | None
    """Until a controller suspected the failed one, or else until one knew of the failed link."""
    topology_change_ms: float | None
    rerouting_ms: float | None
    switches: tuple[SwitchOutcome, ...]
    streams: tuple[StreamOutcome, ...]
    stall_ms: float
    """The longest pause that a healthy controller noticed in itself meanwhile."""
    restored_s: float | None = None
    """From healing until every switch was back with its planned master, on its planned path."""
    repeat: int = 0
    window_s: float | None = None
    """From the injection to the next injection or healing, or else to the end of the watch."""
    total_loss: str | None = None
    """If every switch was without control at once: why, in words."""
    busy: tuple[str, ...] = ()
    """Why the machine was too busy for these figures to be trusted; empty if it was not."""
