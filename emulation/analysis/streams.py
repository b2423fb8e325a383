"""Follows one numbered stream of datagrams."""

from __future__ import annotations

import heapq
import math

from emulation.analysis.absences import Absences
from emulation.analysis.silences import Silence, Silences
from emulation.trace.marks import StreamBegun
from emulation.trace.records import Datagram


class StreamLog:
    """Takes its datagrams in the order of their sending."""

    def __init__(self, begun: StreamBegun, absences: Absences, noise_s: float) -> None:
        self.begun, self._absences, self._noise_s = begun, absences, noise_s
        self.silences = Silences(math.inf, 0.0)
        self.known_until = -math.inf
        """When the last datagram whose fate is known was due."""
        self.arrived_from = -math.inf
        """When the last datagram that arrived was sent."""
        self._arrivals: list[tuple[float, float]] = []

    def add(self, datagram: Datagram) -> tuple[str, list[Silence | None]]:
        """Return its fate, which may be `away`, and the silences that are now known."""
        # Jitter reorders datagrams, but none that follows can come before this one was sent.
        ended = []
        while self._arrivals and self._arrivals[0][0] <= datagram.sent_at:
            ended.append(self.silences.heard(*heapq.heappop(self._arrivals)))
        if datagram.fate == "unknown":
            return datagram.fate, ended
        self.known_until = datagram.due_at
        if datagram.fate == "lost" and self._an_end_is_away(datagram):
            if not self._arrivals:
                ended.append(self.silences.pause(datagram.due_at, "out of contact", self._noise_s))
            return "away", ended
        if self.silences.due_at == math.inf:
            self.silences = Silences(datagram.due_at, datagram.interval_s)
        if datagram.arrived_at is not None:
            heapq.heappush(self._arrivals, (datagram.arrived_at, datagram.interval_s))
            self.arrived_from = datagram.sent_at
        return datagram.fate, ended

    def _an_end_is_away(self, datagram: Datagram) -> bool:
        return any(
            self.arrived_from < absence.until
            for site in filter(None, (self.begun.source, self.begun.target))
            for absence in self._absences.excusing(site, datagram.sent_at, datagram.due_at)
        )

    def so_far(self, noise_s: float) -> Silence | None:
        if self._arrivals:
            return self.silences.so_far(self._arrivals[0][0], math.inf)
        return self.silences.so_far(self.known_until, noise_s)
