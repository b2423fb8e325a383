"""A fault's window, and the silences that belong to it.

A window runs from a fault's injection to the next injection or healing. A silence belongs, whole,
to the window in which its first missing answer was due, however long it then lasts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

NOISE_S = 0.025
"""How late an answer may be with nothing wrong. benchmarks/testbed_outage.py checks it."""


class Silence(NamedTuple):
    due_at: float
    """When the first missing answer was due: one interval after the last that came."""
    ended_at: float
    interval_s: float

    @property
    def overdue_s(self) -> float:
        return max(0.0, self.ended_at - self.due_at)


@dataclass
class Window:
    """A moment that has not come yet is infinite. Set each before adding any later record."""

    noise_s: float = NOISE_S
    opens_at: float = math.inf
    completed_at: float = math.inf
    """When the injection ended. Only a request sent after this says anything about the fault."""
    closes_at: float = math.inf
    healed_at: float = math.inf
    previous_at: float = -math.inf
    was_healthy: bool = True
    closed_by_injection: bool = False
    _due_from: float = math.inf
    _due_until: float = math.inf

    def open(self, at: float, completed_at: float, previous_at: float, *, healthy: bool) -> None:
        """`previous_at` is the change before this one, and `healthy` whether it left no fault."""
        self.opens_at, self.completed_at = at, completed_at
        self.previous_at, self.was_healthy = previous_at, healthy
        self._due_from = previous_at if healthy else self._boundary(at, previous_at)

    def close(self, at: float, *, by_injection: bool = False) -> None:
        if self.closes_at == math.inf:
            self.closes_at, self.closed_by_injection = at, by_injection
            self._due_until = self._boundary(at, self.opens_at) if by_injection else at

    def _boundary(self, injected_at: float, previous_at: float) -> float:
        """An answer that was only a little late when a fault struck was lost to that fault."""
        return injected_at - min(self.noise_s, (injected_at - previous_at) / 2)

    def holds(self, due_at: float, ended_at: float) -> bool:
        if ended_at <= self.opens_at or due_at < self._due_from:
            return False
        return ended_at <= self.closes_at or due_at < self._due_until

    def since_opening_ms(self, moment: float | None) -> float | None:
        return None if moment is None else round((moment - self.opens_at) * 1000, 3)


class Silences:
    """Follows the answers of one switch or stream, and keeps the window's longest silence."""

    def __init__(self, window: Window, asked_from: float, interval_s: float) -> None:
        self._window = window
        self._current = Silence(asked_from + interval_s, math.inf, interval_s)
        self._longest: Silence | None = None
        self._inherited: Silence | None = None
        self.heard_at = -math.inf
        self.counts_from = -math.inf
        """The end of an earlier window's silence, if one reached into this window."""
        self.counts_until = -math.inf
        """The end of this window's last silence, which may come after the window has closed."""
        self._spanned_close = False

    def heard(self, at: float, interval_s: float, *, expected_by: float = -math.inf) -> None:
        """The next answer is due one interval later, or at `expected_by` if that is later."""
        if at < self.heard_at:  # Two controllers' records can cross.
            return
        window, silence = self._window, self._current._replace(ended_at=at)
        if window.holds(silence.due_at, at):
            self.counts_until = at
            if not self._longest or silence.overdue_s > self._longest.overdue_s:
                self._longest = silence
        elif silence.due_at < window.opens_at < at:
            self.counts_from, self._inherited = at, silence
        self._spanned_close |= self._spans_close(silence)
        self.heard_at = at
        self._current = Silence(max(at + interval_s, expected_by), math.inf, interval_s)

    @property
    def due_at(self) -> float:
        return self._current.due_at

    def answering(self, now: float) -> bool:
        return self.heard_at > -math.inf and now <= self.due_at + self._window.noise_s

    @property
    def waiting(self) -> bool:
        """Whether the next answer would still end a silence of this window."""
        return self._window.holds(self.due_at, math.inf)

    def overdue_s(self, now: float) -> float:
        return max(0.0, now - self.due_at) if self.waiting else 0.0

    def longest(self, now: float, *, dead_after_s: float) -> Silence | None:
        """One that is still going on, and overdue by more than `dead_after_s`, never ended."""
        if self.overdue_s(now) > dead_after_s:
            return self._current
        found = [self._longest, self._current._replace(ended_at=now) if self.waiting else None]
        return max(filter(None, found), key=lambda silence: silence.overdue_s, default=None)

    def spans(self, now: float) -> list[Silence]:
        """The window's longest silence, one that reached into it, and the one going on `now`."""
        known = self._longest, self._inherited, self._current._replace(ended_at=now)
        return [silence for silence in known if silence]

    def silent_at_close(self, now: float) -> bool:
        """Whichever window that silence belongs to."""
        return self._spanned_close or self._spans_close(self._current._replace(ended_at=now))

    def _spans_close(self, silence: Silence) -> bool:
        window = self._window
        closes_at = window.closes_at
        return silence.due_at < closes_at <= silence.ended_at and silence.overdue_s > window.noise_s
