"""Timed OpenFlow echo requests to the switches that this controller is master of."""

from __future__ import annotations

import heapq
import itertools
import math
import random
import struct
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from os_ken.ofproto import ofproto_v1_3 as ofp

from ryu_apps.connection import Connection
from ryu_apps.journal import Journal, TraceWriter

_MOST_UNANSWERED = 2000
"""For each switch. The oldest is then forgotten."""


class _Slot(NamedTuple):
    send_at: float
    ends_at: float
    left: float
    switch: str


class Echoes:
    """`journal` gets [switch, sent, received] for each reply, in seconds of the monotonic clock."""

    def __init__(self, connections: Mapping[str, Connection], trace: TraceWriter) -> None:
        self.journal = Journal()
        self._connections, self._trace = connections, trace
        self._unanswered: dict[str, dict[int, tuple[float, float]]] = defaultdict(dict)
        self._xids = itertools.count(1)
        self._intervals_s: Mapping[str, float] = {}
        self._queue: list[_Slot] = []

    def schedule(self, intervals_s: Mapping[str, float], count: int | None) -> None:
        """Replace the schedule: `count` requests to each switch, or no end of them if None.

        Counted requests sample the round trip. Each falls at a random point of its interval, so
        that no switch keeps meeting the same heartbeat. Endless ones look for silences. They are
        evenly spaced, and a new schedule delays none, so that it makes no silence of its own.
        """
        now, planned = time.monotonic(), {slot.switch: slot.send_at for slot in self._queue}
        self._intervals_s, self._queue = intervals_s, []
        for switch, interval_s in intervals_s.items():
            if count is None:
                send_at = planned.get(switch, now + random.random() * interval_s)
                self._plan(
                    switch, min(send_at, now + random.uniform(0.5, 1) * interval_s), math.inf
                )
            else:
                self._plan(switch, now, count)

    def _plan(self, switch: str, start: float, left: float) -> None:
        if left > 0:
            interval_s = self._intervals_s[switch]
            send_at = start if left == math.inf else start + random.random() * interval_s
            heapq.heappush(self._queue, _Slot(send_at, start + interval_s, left - 1, switch))

    def chore(self, now: float) -> float:
        if self._queue and self._queue[0].send_at <= now:
            slot = heapq.heappop(self._queue)
            # After a pause, carry on from now rather than catch up in a burst.
            self._plan(slot.switch, max(slot.ends_at, now), slot.left)
            self._send(slot.switch)
        return self._queue[0].send_at if self._queue else math.inf

    def _send(self, switch: str) -> None:
        connection = self._connections.get(switch)
        # Echoes follow a claim at once. Waiting for its reply would add a round trip of silence.
        if not (connection and (connection.is_master or connection.claiming)):
            return
        xid, unanswered = next(self._xids) % 2**32, self._unanswered[switch]
        version = connection.ofproto.OFP_VERSION
        request = struct.pack("!BBHI", version, ofp.OFPT_ECHO_REQUEST, 8, xid)
        sent_at = time.monotonic()
        connection.send(request)
        unanswered[xid] = sent_at, self._intervals_s[switch]
        self._trace.write("sent", switch, "echo", *unanswered[xid])
        if len(unanswered) > _MOST_UNANSWERED:
            del unanswered[next(iter(unanswered))]

    def answered(self, switch: str, message: bytes, now: float) -> bool:
        """Record a message, and return True, if it is the reply to a request of ours."""
        if message[1] != ofp.OFPT_ECHO_REPLY:
            return False
        request = self._unanswered[switch].pop(int.from_bytes(message[4:8], "big"), None)
        if request is None:
            return False
        connection = self._connections.get(switch)
        as_master = bool(connection and connection.is_master)
        self.journal.add((switch, request[0], now))
        self._trace.write("answered", switch, "echo", *request, now, as_master)
        return True

    def role_confirmed(self, switch: str, asked_at: float, now: float) -> None:
        """A role reply that makes or keeps us master ends a silence, as an echo reply does."""
        if interval_s := self._intervals_s.get(switch):
            self._trace.write("answered", switch, "role", asked_at, interval_s, now, True)
