"""What controllers record. Times are seconds on the monotonic clock, which all processes share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    controller: str
    event: str
    at: float
    switch: str | None = None
    generation: int | None = None
    peer: str | None = None
    down: Sequence[int] = ()
    duration_ms: float = 0.0
    asked_at: float = 0.0


@dataclass(frozen=True)
class Echo:
    controller: str
    switch: str
    sent_at: float
    received_at: float

    @property
    def rtt_ms(self) -> float:
        return milliseconds(self.received_at - self.sent_at)


def milliseconds(seconds: float) -> float:
    """To the microsecond."""
    return round(seconds * 1000, 3)
