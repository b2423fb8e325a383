"""Timed OpenFlow echo requests to the switches that this controller is master of."""

from __future__ import annotations

import heapq
import itertools
import math
import random
import struct
import time
from collections.abc import Mapping

from os_ken.ofproto import ofproto_v1_3 as ofp

from ryu_apps.connection import Connection
from ryu_apps.journal import Journal

_MAX_UNANSWERED = 100_000


class Echoes:
    """`journal` gets [switch, sent, received] for each reply, in seconds of the monotonic clock."""

    def __init__(self, connections: Mapping[str, Connection]) -> None:
        self.journal = Journal()
        self._connections = connections
        self._sent_at: dict[tuple[str, int], float] = {}
        self._xids = itertools.count(1)
        self._intervals_s: Mapping[str, float] = {}
        self._queue: list[tuple[float, float, float, str]] = []

    def schedule(self, intervals_s: Mapping[str, float], count: int | None) -> None:
        """Replace the schedule: `count` requests to each switch, or no end of them if None."""
        if len(self._sent_at) > _MAX_UNANSWERED:
            self._sent_at = {}
        self._intervals_s, self._queue = intervals_s, []
        for switch in intervals_s:
            self._plan(switch, time.monotonic(), math.inf if count is None else count)

    def _plan(self, switch: str, slot_start: float, left: float) -> None:
        # Each request falls at a random point of its interval, so that no switch keeps meeting the
        # same heartbeat or the same other switch's request.
        if left > 0:
            gap_s = self._intervals_s[switch]
            entry = slot_start + random.random() * gap_s, slot_start + gap_s, left - 1, switch
            heapq.heappush(self._queue, entry)

    def chore(self, now: float) -> float:
        if self._queue and self._queue[0][0] <= now:
            _, slot_end, left, switch = heapq.heappop(self._queue)
            # After a pause, carry on from now rather than catch up in a burst.
            self._plan(switch, max(slot_end, now), left)
            self._send(switch)
        return self._queue[0][0] if self._queue else math.inf

    def _send(self, switch: str) -> None:
        connection = self._connections.get(switch)
        if connection and connection.is_master:
            xid = next(self._xids) % 2**32
            request = struct.pack("!BBHI", ofp.OFP_VERSION, ofp.OFPT_ECHO_REQUEST, 8, xid)
            self._sent_at[switch, xid] = time.monotonic()
            connection.send(request)

    def answered(self, switch: str, message: bytes, now: float) -> bool:
        """Record a message, and return True, if it is the reply to a request of ours."""
        if message[1] != ofp.OFPT_ECHO_REPLY:
            return False
        sent_at = self._sent_at.pop((switch, int.from_bytes(message[4:8], "big")), None)
        if sent_at is not None:
            self.journal.add((switch, sent_at, now))
        return sent_at is not None
