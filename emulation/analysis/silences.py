"""The one definition of silence: from when an answer was due until one came."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

NOISE_S = 0.025
"""How late an answer may be with nothing wrong. benchmarks/testbed_outage.py checks it."""
MOVING_NOISE_S = 0.15
"""The same where paths change by themselves: on a longer path, an answer is late by the difference.
A lost TCP segment, which costs 0.2 s, is still above it."""

Away = Literal["out of contact", "powered off"]


class Silence(NamedTuple):
    due_at: float
    """When the first missing answer was due: one interval after the last that came."""
    until: float
    interval_s: float
    ended_by: Literal["answer", "nothing yet"] | Away = "answer"
    sent_late_s: float = 0.0
    """How much of it was the controller's being late to ask."""

    @property
    def length_s(self) -> float:
        """Infinite if no answer ended it."""
        return self.until - self.due_at if self.ended_by == "answer" else math.inf


class Silences:
    """Follows the answers of one switch or stream."""

    def __init__(self, due_at: float, interval_s: float) -> None:
        self.due_at, self.interval_s = due_at, interval_s
        """`due_at` is infinite while no answer can be expected."""
        self.heard_at = -math.inf

    def heard(self, at: float, interval_s: float, *, extra: bool = False) -> Silence | None:
        """Return the silence that this ends. An `extra` answer makes the next due no sooner."""
        if at < self.heard_at or self.due_at == math.inf:  # Two controllers' records can cross.
            return None
        silence = Silence(min(self.due_at, at), at, self.interval_s)
        self.heard_at = at
        if not extra or at + interval_s > self.due_at:
            self.due_at, self.interval_s = at + interval_s, interval_s
        return silence

    def pause(self, at: float, why: Away, noise_s: float) -> Silence | None:
        """Return the silence that was going on. It will never have an end, and stays on record."""
        due_at, self.due_at = self.due_at, math.inf
        return Silence(due_at, at, self.interval_s, why) if at - due_at > noise_s else None

    def so_far(self, now: float, noise_s: float) -> Silence | None:
        """The one that is going on. One that is no longer than noise counts as over."""
        if now <= self.due_at:
            return None
        ended_by: Literal["answer", "nothing yet"] = "answer"
        if now - self.due_at > noise_s:
            ended_by = "nothing yet"
        return Silence(self.due_at, now, self.interval_s, ended_by)


def longest(*silences: Silence | None) -> Silence | None:
    return max(filter(None, silences), key=lambda silence: silence.length_s, default=None)
