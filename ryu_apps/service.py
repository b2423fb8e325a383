"""A controller's capacity: one packet-in at a time, in order, each for the same time. Pure."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

T = TypeVar("T")

QUEUE_S = 1.0
"""The queue holds as many requests as are served in this time."""


class ServiceQueue(Generic[T]):
    """Each end of service is fixed on arrival, so a late wake-up does not lower the rate."""

    def __init__(self, rate_per_s: float) -> None:
        self._service_s = 1 / rate_per_s
        self._room = max(1, round(rate_per_s * QUEUE_S))
        self._waiting: deque[tuple[float, T]] = deque()

    def add(self, request: T, now: float) -> bool:
        """False if the queue is full, and the request is dropped."""
        if len(self._waiting) >= self._room:
            return False
        starts_at = max(now, self._waiting[-1][0]) if self._waiting else now
        self._waiting.append((starts_at + self._service_s, request))
        return True

    @property
    def next_done_at(self) -> float:
        return self._waiting[0][0] if self._waiting else math.inf

    def done(self, now: float) -> Iterator[T]:
        while self.next_done_at <= now:
            yield self._waiting.popleft()[1]
