"""Timed OpenFlow echo requests to the switches that this controller is master of."""

from __future__ import annotations

import heapq
import itertools
import random
import struct
import threading
import time
from collections.abc import Mapping

from os_ken.ofproto import ofproto_v1_3 as ofp

from ryu_apps.connection import Connection
from ryu_apps.journal import Journal

__all__: list[str] = []

_MAX_UNANSWERED = 100_000


class Echoes:
    """`journal` gets [switch, sent, received] for each reply, in seconds of the monotonic clock."""

    def __init__(self, connections: Mapping[str, Connection]) -> None:
        self.journal = Journal()
        self._connections = connections
        self._sent_at: dict[tuple[str, int], float] = {}
        self._xids = itertools.count(1)
        self._stop = threading.Event()

    def schedule(self, intervals_s: Mapping[str, float], count: int | None) -> None:
        """Replace the schedule: `count` requests to each switch, or no end of them if None."""
        self._stop.set()
        self._stop = threading.Event()
        if len(self._sent_at) > _MAX_UNANSWERED:
            self._sent_at = {}
        arguments = intervals_s, count, self._stop
        threading.Thread(target=self._run, args=arguments, daemon=True).start()

    def _run(self, intervals_s: dict[str, float], count: int | None, stop: threading.Event) -> None:
        # Each request falls at a random point of its interval, so that no switch keeps meeting the
        # same heartbeat or the same other switch's request.
        start = time.monotonic()
        queue = [(start + random.random() * gap, 0, switch) for switch, gap in intervals_s.items()]
        heapq.heapify(queue)
        while queue:
            due, number, switch = heapq.heappop(queue)
            if stop.wait(max(0.0, due - time.monotonic())):
                return
            # After a pause, carry on from now rather than catch up in a burst.
            start += max(0.0, time.monotonic() - due - intervals_s[switch])
            self._send(switch)
            if count is None or number + 1 < count:
                due = start + (number + 1 + random.random()) * intervals_s[switch]
                heapq.heappush(queue, (due, number + 1, switch))

    def _send(self, switch: str) -> None:
        connection = self._connections.get(switch)
        if connection and connection.is_master:
            xid = next(self._xids) % 2**32
            request = struct.pack("!BBHI", ofp.OFP_VERSION, ofp.OFPT_ECHO_REQUEST, 8, xid)
            self._sent_at[switch, xid] = time.monotonic()
            connection.send(request)

    def answered(self, switch: str, xid: int, now: float) -> bool:
        """Record a reply. Return False if the request was not ours."""
        sent_at = self._sent_at.pop((switch, xid), None)
        if sent_at is not None:
            self.journal.add((switch, sent_at, now))
        return sent_at is not None
