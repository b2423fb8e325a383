"""What one fault did to data packets, to requests for new flows, and to a congested link."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Iterator

from emulation.results import FaultReport
from emulation.results.congestion import Congestion
from emulation.results.load import LoadSlice
from istn.figures import faults, losses, responses
from istn.figures.aggregates import NEVER, Missing, Spread, median
from istn.figures.catalogue import spread
from istn.words import Names, by_reason, duration, lost_of

_NOTICEABLE_PAUSE_MS, _AT_THE_END_S = 50, 1.0


def packets(fault: FaultReport) -> Iterator[str]:
    # Where control was lost, the headline has told of this already.
    to_master = losses.packets(stream for stream in fault.streams if stream.target is None)
    if to_master.any and not faults.had_to_recover(fault):
        yield f"Packets to a master and back: {lost_of(to_master, 'lost')}"
    if not (streams := faults.data_streams(fault)):
        return
    found, pause_ms = losses.packets(streams), spread("data_gap_ms", [fault]).worst
    if not found.sent:
        yield "Data traffic: not measured, since the time was too short"
        return
    line = f"Data traffic: {lost_of(found, 'packets lost')}"
    usual_ms = max(stream.interval_ms for stream in streams) + _NOTICEABLE_PAUSE_MS
    if pause_ms and pause_ms != NEVER and (found.lost or pause_ms > usual_ms):
        line += f"; its longest pause was {duration(pause_ms)}"
    yield line


def requests(fault: FaultReport, names: Names) -> Iterator[str]:
    after = [each for each in fault.load if each.at_s >= 0]
    if fault.flows and fault.flows.sent:
        found = losses.requests([fault.flows])
        fate = lost_of(found, "not answered")
        line = f"Requests for new flows: {fate if found.any else f'all {found.sent:,} answered'}"
        if dropped := Spread(each.dropped for each in after).total:
            line += f"; full queues dropped {dropped:,}"
        if fault.flows.longest_ms is not None:
            line += f"; the slowest answer took {duration(fault.flows.longest_ms)}"
        yield line
    if not (after := [each for each in after if each.sent]):
        return
    # One slice alone may hold too few requests.
    from_s = max(each.at_s + each.length_s for each in after) - _AT_THE_END_S
    last_ms = _medians_ms(each for each in after if each.at_s + each.length_s > from_s)
    slowest = max(last_ms, key=last_ms.__getitem__)
    before_ms = _medians_ms(s for s in fault.load if s.at_s < 0 and s.sent).get(slowest)
    before = "" if before_ms is None else f" ({duration(before_ms)} before the fault)"
    yield (
        f"Slowest controller at the end: {names[slowest]}, median response "
        f"{duration(last_ms[slowest])}{before}"
    )


def _medians_ms(slices: Iterable[LoadSlice]) -> dict[str, float]:
    """By controller: the median of its slices, each counted once for each of its requests."""
    return {
        controller: statistics.median_high(
            responses.slice_median_ms(each) for each in own for _ in range(each.sent)
        )
        for controller, own in responses.slices_by_controller(slices).items()
    }


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def congestion(fault: FaultReport) -> Iterator[str]:
    if not (found := fault.congestion):
        return
    control = {
        "in-band": "control shares it",
        "prioritised": "control goes first",
    }.get(found.control_plane, "control has links of its own")
    yield (
        f"{found.offered_mbps:.3g} Mbit/s each way on a link of {found.bandwidth_mbps:g} Mbit/s, "
        f"whose queue holds {duration(found.queue_ms)}; {control}"
    )
    if count := found.takeovers_from_running:
        yield f"A switch was taken over from a controller that had not failed: {_times(count)}"
    if count := found.false_suspicions:
        yield f"Late or lost heartbeats made a running controller seem dead: {_times(count)}"
    if found.link_taken_for_dead:
        yield "Lost frames made the link seem down for a time, so traffic may have taken a detour"
    if found.round_trips:
        yield from _congested_round_trips(found)


def _congested_round_trips(found: Congestion) -> Iterator[str]:
    start = "Round trip to the master during the congestion"
    worst, usual = faults.congested_rtts_ms(found.round_trips)
    if not worst.values:
        yield f"{start}: {Missing.NOT_MEASURED.value}, since no echo was sent in that time"
        return
    idle_ms = median(row.propagation_ms for row in found.round_trips)
    left_out = f"; switches left out: {by_reason(worst.left_out)}" if worst.left_out else ""
    slowest, middle = (
        "no answer" if ms == NEVER else duration(ms, 1) for ms in (worst.worst, usual.median)
    )
    yield (
        f"{start}: worst {slowest}, median switch {middle} "
        f"(on idle links: {duration(idle_ms, 1)}){left_out}"
    )
    if (echoes := losses.echoes(found.round_trips)).lost:
        yield f"{echoes.lost} of {echoes.sent} echoes had no answer when the measurement ended"
