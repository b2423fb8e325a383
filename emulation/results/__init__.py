"""What a testbed measured, as frozen values. Their fields are those of result.json.

Times of a fault are in milliseconds from its injection. None means that the thing did not happen.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from emulation.results.congestion import Congestion
from emulation.results.happenings import Happening
from emulation.results.instrument import Instrument
from emulation.results.load import FlowCount, LoadSlice
from emulation.results.values import Amount, Count, Number, SiteId, SiteIds

__all__ = ["FaultReport", "Latency", "StreamOutcome", "SwitchOutcome"]


@dataclass(frozen=True, kw_only=True)
class Latency:
    """Raw OpenFlow echo round trips between a switch and its master."""

    switch: SiteId
    controller: SiteId
    predicted_rtt_ms: Amount | None
    rtt_ms: tuple[Amount, ...]
    hops: Count | None
    lost: Count


@dataclass(frozen=True, kw_only=True)
class SwitchOutcome:
    """What became of a switch that lay on a fault's path, lost control or changed master."""

    switch: SiteId
    old_master: SiteId
    new_master: SiteId | None
    """The same as `old_master` if that one kept it; None if it never recovered."""
    failover_ms: Number | None
    floor_ms: Number | None
    outage_ms: Amount | None
    """Its longest silence towards any master, less one probe interval; None if it never ended."""
    rerouting_ms: Number | None
    predicted_rtt_ms: Number | None
    rtt_ms: tuple[Number, ...]
    takeovers: tuple[tuple[SiteId, Number], ...]
    """Every controller that became its master, and when."""
    first_answer_ms: Number | None = None
    """Until the first answer to a request sent after the injection. It includes a round trip."""
    master_changes: Count = 0
    """There and back is 2."""
    on_path: bool = True
    """Whether the fault lay on its master, or on its path to that master. That need do no harm."""
    lost_control: bool = False
    """Whether the outage never ended, or was longer than an undisturbed switch can show."""
    until_healed: bool = False
    """Whether it stayed silent until the fault had been healed."""
    interval_ms: Number | None = None
    """The probe interval when its longest silence began: the outage is known to within that."""
    outage_from_ms: Number | None = None
    """When that silence began: when its first missing answer was due."""
    control_back_ms: Number | None = None
    """If it lost control as the fault struck: from the injection until that outage ended."""
    powered_off: bool = False
    """Whether its own site had no power. It then has no times, and belongs in no count."""
    out_of_contact: bool = False
    """Whether it had lost control, and the orbits took its last path before control came back."""


@dataclass(frozen=True, kw_only=True)
class StreamOutcome:
    """Numbered datagrams between two sites' hosts, or with no `target` to the master and back."""

    source: SiteId
    target: SiteId | None
    interval_ms: Amount
    sent: Count
    lost: Count
    gap_ms: Amount | None
    """The longest silence at the receiver; None if the stream never came back."""
    loop_free_alternate: bool | None
    until_healed: bool = False
    """Whether nothing arrived until the fault had been healed."""
    stream: int | None = None
    """Its number in the trace."""
    out_of_contact: Count = 0
    """More datagrams, lost while an end was out of contact. They are not in `sent` or `lost`."""
    powered_off: Count = 0
    """The same, for an end that had no power."""


@dataclass(frozen=True, kw_only=True)
class NamedFault:
    """How a result names a fault: all that is needed to inject it again."""

    kind: str
    target: str
    sites: SiteIds
    settings: dict[str, Number] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class LatencyRound:
    """One measurement of every switch that had a master."""

    at_s: Number
    """When it began, counted from the moment that the testbed was ready."""
    faults: list[NamedFault]
    """Those in force."""
    latency: list[Latency]
    instrument: Instrument
    out_of_contact: tuple[SiteId, ...] = ()
    """The switches to which a moving sky held no path. They have no row, and have not failed."""
    powered_off: tuple[SiteId, ...] = ()
    """Those whose site had no power. They have no row either."""


@dataclass(frozen=True, kw_only=True)
class FaultReport(NamedFault):
    at_s: Number
    """When it was injected, counted from the moment that the testbed was ready."""
    observed_s: Number
    detection_ms: Number | None
    """Until a controller suspected the failed one, or else until one knew of the failed link."""
    topology_change_ms: Number | None
    rerouting_ms: Number | None
    switches: tuple[SwitchOutcome, ...]
    streams: tuple[StreamOutcome, ...]
    stall_ms: Number
    """The longest pause that a healthy controller noticed in itself meanwhile."""
    restored_s: Number | None = None
    """From healing until every switch was back with its planned master, on its planned path."""
    repeat: Count = 0
    window_s: Number | None = None
    """The time that the figures cover: that in which it was the newest fault in force."""
    duration_s: Amount | None = None
    """How long a scenario kept it in force. The figures cover only `window_s` of that."""
    other_faults: Count = 0
    """How many others were in force in its window."""
    total_loss: str | None = None
    """If every switch was without control at once: why, in words."""
    busy: tuple[str, ...] = ()
    """Why the machine was too busy for these figures to be trusted; empty if it was not."""
    load: tuple[LoadSlice, ...] = ()
    """Response times from a little before the injection, if hosts were starting new flows."""
    flows: FlowCount | None = None
    controller_rate_per_s: Amount | None = None
    sky_changes: Count = 0
    """How often a constellation's timetable changed links, routes or masters in the window."""
    handovers: tuple[SiteId, ...] = ()
    """The gateways whose handover was among those changes."""
    congestion: Congestion | None = None
    """Only for `link-congest`."""
    out_of_contact: tuple[SiteId, ...] = ()
    """The switches to which a moving sky held no path, for some of the time."""
    already_silent: tuple[SiteId, ...] = ()
    """The switches that an earlier fault had left without control when this one came."""
    interrupted: bool = False
    """Whether the run stopped early. What had not recovered by then might have done so later."""
    injection_ms: Amount | None = None
    """Until the last of its wires had changed."""
    waited_ms: Amount | None = None
    """The most that waiting for a processor can have added to one of its times, roughly."""
    computed_ms: Amount | None = None
    """How long the busiest site computed until they ended, in the network's time."""
    orbit_s: tuple[Number, Number] | None = None
    """Under a moving sky, the seconds of orbit at the injection, and `observed_s` later."""
    before: tuple[Happening, ...] = field(default=(), repr=False)
    """Masters and links as they stood when it was injected."""
    happenings: tuple[Happening, ...] = field(default=(), repr=False)
    """What followed, message by message."""

    @property
    def has_outages(self) -> bool:
        """False in a result from before the trace, which has only the times to first answer."""
        return self.window_s is not None
