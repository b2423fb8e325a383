"""How well the testbed itself worked while it measured."""

from __future__ import annotations

from dataclasses import dataclass

from emulation.results.values import Count, Number


@dataclass(frozen=True)
class WireCheck:
    """How far the quickest frame over each wire was from that wire's delay."""

    directions: Count = 0
    error_median_ms: Number = 0.0
    error_max_ms: Number = 0.0
    tolerance_ms: Number | None = None
    """How late a wire was allowed to be. Above the usual limit only if a wire needed that."""


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """The state of the machine while latency was measured."""

    wires: WireCheck | None = None
    zero_hop_rtt_ms: Number | None = None
    cpu_percent: Number | None = None
    wake_up_p90_ms: Number | None = None
    stalls: Count = 0
    longest_stall_ms: Number | None = None
    lateness_median_ms: Number | None = None
    lateness_p99_ms: Number | None = None
    busy: list[str]
    """Why the machine was too busy for the figures to be trusted; empty if it was not."""
