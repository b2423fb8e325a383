"""Packet-ins on their way in: queued at the controller's rate, counted, and handed on.

The requests of `--load` are answered here, and no app sees them. All other messages, heartbeats and
roles among them, pass this by.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from typing import Generic, TypeVar

from ryu_apps.config import LOAD_FLOW_EVERY_S, Config
from ryu_apps.measurement import load_requests
from ryu_apps.measurement.journal import TraceWriter
from ryu_apps.switches.connection import Connection

T = TypeVar("T")

QUEUE_S = 1.0
"""The queue holds as many requests as are served in this time."""
_COUNTS_EVERY_S = 0.05
_AT_ONCE = 16
"""After so many, the loop gets its turn, so that a backlog cannot hold up a heartbeat."""


class ServiceQueue(Generic[T]):
    """A controller's capacity: one request at a time, in order, each for the same time. Pure.

    Each end of service is fixed on arrival, so a late wake-up does not lower the rate.
    """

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


class PacketIns:
    def __init__(
        self,
        config: Config,
        connections: Mapping[str, Connection],
        trace: TraceWriter,
        handle: Callable[[Connection, bytes], None],
    ) -> None:
        self._connections, self._trace, self._handle = connections, trace, handle
        rate = config.rate_per_s
        self._queue = ServiceQueue[tuple[Connection, bytes]](rate) if rate else None
        self._counts: Counter[str] = Counter()
        self._counts_at = 0.0
        self._flow_at = 0.0 if config.apps and config.answers_load else math.inf

    def add(self, connection: Connection, message: bytes, now: float) -> None:
        if self._queue is None:
            self._serve(connection, message)
        elif not self._queue.add((connection, message), now):
            self._counts["dropped"] += 1

    def _serve(self, connection: Connection, message: bytes) -> None:
        if answer := load_requests.answer(connection, message):
            connection.send(answer)
        elif connection.is_active:
            self._handle(connection, message)

    def run_due(self, now: float) -> float:
        if now >= self._flow_at:
            # A user's app owns the tables, and may empty them at any time.
            self._flow_at = now + LOAD_FLOW_EVERY_S
            for connection in list(self._connections.values()):
                connection.send(load_requests.flow(connection))
        if self._queue is None:
            return self._flow_at
        for request in itertools.islice(self._queue.done(now), _AT_ONCE):
            self._serve(*request)
            self._counts["served"] += 1
        if self._counts and now >= self._counts_at:
            self._counts_at = now + _COUNTS_EVERY_S
            for what, amount in self._counts.items():
                self._trace.write("event", what, now, {"amount": amount})
            self._counts.clear()
        counts_at = self._counts_at if self._counts else math.inf
        return min(self._queue.next_done_at, counts_at, self._flow_at)
