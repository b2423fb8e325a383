"""Which of the hosts' requests a fault answers for, and what became of them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from emulation.analysis.load import BEFORE_S, took_ms
from emulation.analysis.trace import Flow, Record
from emulation.analysis.window import Window
from emulation.results.load import FlowCount


def _with(count: FlowCount, flows: Iterable[Flow]) -> FlowCount:
    times_ms = list(map(took_ms, flows))
    answered_ms = [ms for ms in (*times_ms, count.longest_ms) if ms is not None]
    return FlowCount(
        sent=count.sent + len(times_ms),
        unanswered=count.unanswered + times_ms.count(None),
        longest_ms=max(answered_ms, default=None),
    )


def _spans(flow: Flow, at: float) -> bool:
    return at - BEFORE_S <= flow.sent_at < at <= (flow.arrived_at or math.inf)


def _under_way(flow: Flow, at: float, answered: float, since: float, *, healthy: bool) -> bool:
    """Whether it could still have been answered when a fault struck, `at` that moment.

    `answered` is when its host sent the last request that had come back by then. Answers come in
    order, so an older request was lost already. So was any from a host that an earlier fault,
    `since` that moment, had left with no answers.
    """
    served = healthy or answered >= max(since, at - BEFORE_S)
    return served and _spans(flow, at) and flow.sent_at > max(answered, since)


class FaultFlows:
    """A request counts in the window of its sending, unless a fault struck while it was under way.

    A crash loses all that waits in its controller's queue, which is most of what it loses.
    """

    def __init__(self, window: Window) -> None:
        self._window = window
        self._count = FlowCount(sent=0, unanswered=0, longest_ms=None)
        self._at_an_end: list[Flow] = []
        self._answered_by_opening: dict[str, float] = {}
        self._answered_by_closing: dict[str, float] = {}

    def add(self, flow: Record) -> None:
        if not isinstance(flow, Flow) or flow.target is not None:
            return
        opens_at, closes_at = self._window.opens_at, self._window.closes_at
        ends = (opens_at, self._answered_by_opening), (closes_at, self._answered_by_closing)
        for at, answered in ends:
            if (flow.arrived_at or math.inf) < at:
                answered[flow.source] = max(flow.sent_at, answered.get(flow.source, -math.inf))
        if _spans(flow, opens_at) or _spans(flow, closes_at):
            self._at_an_end.append(flow)
        elif opens_at <= flow.sent_at < closes_at:
            self._count = _with(self._count, [flow])

    def _belongs(self, flow: Flow) -> bool:
        window = self._window
        opens_at, closes_at = window.opens_at, window.closes_at
        if flow.sent_at < opens_at:
            answered = self._answered_by_opening.get(flow.source, -math.inf)
            since, healthy = window.previous_at, window.was_healthy
            return _under_way(flow, opens_at, answered, since, healthy=healthy)
        answered = self._answered_by_closing.get(flow.source, -math.inf)
        passed_on = _under_way(flow, closes_at, answered, opens_at, healthy=False)
        return not (passed_on and window.closed_by_injection)

    def count(self) -> FlowCount | None:
        """None if it has no requests."""
        found = _with(self._count, filter(self._belongs, self._at_an_end))
        return found if found.sent else None
