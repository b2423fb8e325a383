"""What congestion did to control, in words."""

from __future__ import annotations

from collections.abc import Iterator

from emulation.results.congestion import Congestion
from istn.figures.aggregates import NEVER, Spread, median
from istn.words import duration


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def during(found: Congestion) -> Iterator[str]:
    control = {
        "in-band": "control shares it",
        "prioritised": "control goes first",
    }.get(found.control_plane, "control is out of band")
    yield (
        f"{found.offered_mbps:.3g} Mbit/s each way on a link of {found.bandwidth_mbps:g} Mbit/s, "
        f"whose queue holds {duration(found.queue_ms)}; {control}"
    )
    if found.takeovers_from_running:
        yield (
            "a switch was taken over from a controller that had not failed: "
            f"{_times(found.takeovers_from_running)}"
        )
    if found.false_suspicions:
        yield (
            "late or lost heartbeats made a running controller seem dead: "
            f"{_times(found.false_suspicions)}"
        )
    if found.link_taken_for_dead:
        yield "lost frames made the link seem down for a time, so traffic may have taken a detour"
    if rows := found.round_trips:
        worst = Spread(NEVER if row.worst_ms is None else row.worst_ms for row in rows).worst
        usual = Spread(NEVER if row.median_ms is None else row.median_ms for row in rows).median
        idle = median(row.propagation_ms for row in rows)
        yield (
            f"control round trip during the congestion: worst {duration(worst, 1)}, "
            f"median switch {duration(usual, 1)} (propagation alone: {duration(idle, 1)})"
        )
        if unanswered := sum(row.unanswered for row in rows):
            sent = unanswered + sum(row.answered for row in rows)
            yield f"{unanswered} of {sent} echoes had no answer when the measurement ended"
