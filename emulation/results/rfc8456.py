"""What the controller benchmarks adapted from RFC 8456 measured."""

from __future__ import annotations

from dataclasses import dataclass

from emulation.results.values import Count, Number, SiteId


@dataclass(frozen=True, kw_only=True)
class MessageProcessing:
    """Packet-in to packet-out, seen from the host at `switch`."""

    controller: SiteId
    switch: SiteId
    time_ms: list[Number]
    rate_per_s: Count


@dataclass(frozen=True, kw_only=True)
class PathProvisioning:
    """How long the first packet of a new flow took, and the second, which found the path made."""

    source: SiteId
    target: SiteId
    first_packet_ms: Number | None
    second_packet_ms: Number | None
    predicted_delay_ms: Number | None


@dataclass(frozen=True, kw_only=True)
class ControllerBenchmarks:
    message_processing: list[MessageProcessing]
    path_provisioning: list[PathProvisioning]
