"""What one data stream went through in a fault's window, from the trace alone."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

from emulation.analysis.trace import LOST_AFTER_S, Datagram, milliseconds
from emulation.analysis.window import Silences, Window
from emulation.results import StreamOutcome


class Route(NamedTuple):
    """Between two sites' hosts, or with no `target` to the source's master and back."""

    source: str
    target: str | None
    loop_free_alternate: bool | None = None


class StreamHistory:
    """Takes one stream's datagrams in the order of sending. It keeps only what its figures need."""

    def __init__(self, window: Window, sent_from: float, interval_s: float) -> None:
        self._window, self._interval_s = window, interval_s
        self.silences = Silences(window, sent_from, interval_s)
        self._arrivals: list[float] = []
        self._sent = self._lost = 0
        self._counting = True
        self.known_until = -math.inf
        """When the last datagram whose fate is known was due."""
        self.arrived_from = -math.inf
        """When the last datagram that arrived was sent."""

    def add(self, datagram: Datagram) -> None:
        # Jitter reorders datagrams, but none that follows can come before this one was sent.
        self._hear_until(datagram.sent_at)
        if datagram.arrived_at is not None:
            heapq.heappush(self._arrivals, datagram.arrived_at)
            self.arrived_from = datagram.sent_at
        # Counting on past an unknown fate would take in the arrivals and leave out the losses.
        self._counting &= datagram.fate != "unknown"
        if self._counting:
            self.known_until = datagram.due_at
            lost = datagram.fate == "lost"
            if self._window.holds(datagram.due_at, math.inf if lost else datagram.due_at):
                self._sent += 1
                self._lost += lost

    def _hear_until(self, moment: float) -> None:
        while self._arrivals and self._arrivals[0] <= moment:
            self.silences.heard(heapq.heappop(self._arrivals), self._interval_s)

    def outcome(self, route: Route, number: int, now: float) -> StreamOutcome | None:
        """With the stream ending at `now`. None if an older fault kept it silent throughout."""
        self._hear_until(now)
        worst = self.silences.longest(now, dead_after_s=LOST_AFTER_S)
        if worst is None:
            return None
        gap_s = worst.overdue_s + self._interval_s
        return StreamOutcome(
            **route._asdict(),
            stream=number,
            interval_ms=milliseconds(self._interval_s),
            sent=self._sent,
            lost=self._lost,
            gap_ms=milliseconds(gap_s) if gap_s < math.inf else None,
            until_healed=self._lost > 0 and self._window.healed_at < worst.ended_at < math.inf,
        )
