"""Follows one numbered stream of datagrams."""

from __future__ import annotations

import heapq
import math

from emulation.analysis.absences import Absences
from emulation.analysis.silences import Away, Silence, Silences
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
        """Return its fate, or how one of its ends was away, and the silences that are now known."""
        # Jitter reorders datagrams, but none that follows can come before this one was sent.
        ended = []
        while self._arrivals and self._arrivals[0][0] <= datagram.sent_at:
            ended.append(self.silences.heard(*heapq.heappop(self._arrivals)))
        if datagram.fate == "unknown":
            return datagram.fate, ended
        self.known_until = datagram.due_at
        if datagram.fate == "lost" and (why := self._excuse(datagram)):
            if not self._arrivals:
                ended.append(self.silences.pause(datagram.due_at, why, self._noise_s))
            return why, ended
        if self.silences.due_at == math.inf:
            self.silences = Silences(datagram.due_at, datagram.interval_s)
        if datagram.arrived_at is not None:
            heapq.heappush(self._arrivals, (datagram.arrived_at, datagram.interval_s))
            self.arrived_from = datagram.sent_at
        return datagram.fate, ended

    def _excuse(self, datagram: Datagram) -> Away | None:
        for site in filter(None, (self.begun.source, self.begun.target)):
            for absence in self._absences.excusing(site, datagram.sent_at, datagram.due_at):
                if self.arrived_from < absence.until:
                    return absence.why
        return None

    def so_far(self, noise_s: float) -> Silence | None:
        if self._arrivals:
            return self.silences.so_far(self._arrivals[0][0], math.inf)
        return self.silences.so_far(self.known_until, noise_s)
