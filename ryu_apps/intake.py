"""Packet-ins on their way in: queued at the controller's rate, counted, and handed on.

The requests of `--load` are answered here, and no app sees them. All other messages, heartbeats and
roles among them, pass this by.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping

from ryu_apps import load_requests
from ryu_apps.config import Config
from ryu_apps.connection import Connection
from ryu_apps.journal import TraceWriter
from ryu_apps.service import ServiceQueue

_COUNTS_EVERY_S, _FLOW_EVERY_S = 0.05, 1.0
_AT_ONCE = 16
"""After so many, the loop gets its turn, so that a backlog cannot hold up a heartbeat."""


class Intake:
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

    def chore(self, now: float) -> float:
        if now >= self._flow_at:
            # A user's app owns the tables, and may empty them at any time.
            self._flow_at = now + _FLOW_EVERY_S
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
