"""Requests and packets that were lost, beside how many were sent."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from emulation.results import FaultReport, StreamOutcome
from emulation.results.congestion import RoundTrips
from emulation.results.load import FlowCount, SwitchLoad
from emulation.results.motion import Handover
from emulation.results.periods import Period
from istn.figures import periods
from istn.figures.aggregates import Missing, Reading, Spread
from istn.figures.source import RunResult


class Losses(NamedTuple):
    lost: int
    sent: int
    left_out: Mapping[Missing, int]
    """More that were lost, for want of contact or power. They are in `sent` but not in `lost`."""

    @property
    def every(self) -> int:
        return self.lost + sum(self.left_out.values())

    @property
    def any(self) -> bool:
        return bool(self.every)


def _total(parts: Iterable[tuple[Sequence[Reading], int]]) -> Losses:
    """Each part is its readings, and how many it sent."""
    every = list(parts)
    found = Spread(reading for readings, _ in every for reading in readings)
    return Losses(int(found.total or 0), sum(sent for _, sent in every), found.left_out)


def requests(counts: Iterable[FlowCount | SwitchLoad]) -> Losses:
    return _total((periods.unanswered(each), each.sent) for each in counts)


def requests_in_faults(faults: Iterable[FaultReport]) -> Losses:
    return requests(fault.flows for fault in faults if fault.flows)


def requests_in(spans: Iterable[Period]) -> Losses:
    return _total((periods.unanswered_in(each), each.flows_sent) for each in spans)


def requests_of(run: RunResult) -> Losses:
    """A result with no periods counted only those of its loads and faults."""
    if run.periods:
        return requests_in(run.periods)
    in_faults = (fault.flows for fault in run.faults if fault.flows)
    return requests([*(row for held in run.load for row in held.switches), *in_faults])


def _streams(lost: int, sent: int, streams: Sequence[StreamOutcome]) -> tuple[list[Reading], int]:
    apart, off = sum(s.out_of_contact for s in streams), sum(s.powered_off for s in streams)
    return periods.excusing(lost + apart + off, apart, off), sent + apart + off


def packets(streams: Iterable[StreamOutcome]) -> Losses:
    return _total(_streams(each.lost, each.sent, [each]) for each in streams)


def packets_in(spans: Iterable[Period]) -> Losses:
    """Of those whose fate is known."""
    return _total(
        (
            periods.excusing(p.datagrams_lost, p.datagrams_out_of_contact, p.datagrams_powered_off),
            p.datagrams_sent - p.datagrams_unknown,
        )
        for p in spans
    )


def at_handovers(handovers: Iterable[Handover]) -> Losses:
    return _total(_streams(each["lost"] or 0, each["sent"], each["streams"]) for each in handovers)


def echoes(rows: Iterable[RoundTrips]) -> Losses:
    return _total(([row.unanswered], row.answered + row.unanswered) for row in rows)
