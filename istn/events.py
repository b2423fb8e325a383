"""A session's stream of events, for whoever wants to follow a run as it happens."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterable, Iterator

from emulation.analysis.findings import Finding
from emulation.measure.following import Seen
from emulation.trace.marks import Mark
from emulation.trace.records import Event

News = Mark | Event | Finding | Seen
"""What was done to the testbed, what a controller noticed, and each figure once it is known.

`Seen` comes only after the command `Follow`.
"""


class EventStream:
    """A reader that is slow never holds the testbed up. It misses the oldest events instead."""

    def __init__(self, most_waiting: int = 10_000) -> None:
        self.missed = 0
        self._waiting: deque[News] = deque(maxlen=most_waiting)
        self._changed = threading.Condition()
        self._closed = False

    def put(self, events: Iterable[News]) -> None:
        with self._changed:
            for event in events:
                self.missed += len(self._waiting) == self._waiting.maxlen
                self._waiting.append(event)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def __iter__(self) -> Iterator[News]:
        """It waits for each, and ends when the stream is closed."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
                event = self._waiting.popleft()
            yield event
