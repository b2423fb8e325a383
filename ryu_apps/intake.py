"""Packet-ins on their way in: queued at the controller's rate, counted, and handed on.

The requests of `--load` are answered here, as bytes. The framework's parser would be the limit long
before the emulated rate was. All other messages, heartbeats and roles among them, pass this by.
"""

from __future__ import annotations

import itertools
import math
import struct
from collections import Counter
from collections.abc import Callable, Mapping

from os_ken.ofproto import ofproto_v1_3 as ofp

from ryu_apps import tables
from ryu_apps.config import HOST_PORT, REFLECT_PORT, Config
from ryu_apps.connection import Connection
from ryu_apps.journal import TraceWriter
from ryu_apps.service import ServiceQueue

_COUNTS_EVERY_S, _FLOW_EVERY_S = 0.05, 1.0
_AT_ONCE = 16
"""After so many, the loop gets its turn, so that a backlog cannot hold up a heartbeat."""
_TO_HOST = struct.pack(
    "!IIH6xHHIH6x", ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, 16, ofp.OFPAT_OUTPUT, 16, HOST_PORT, 0
)
_REFLECT_PORT = REFLECT_PORT.to_bytes(2, "big")


def _load_request_in(message: bytes) -> bytes | None:
    """The frame in a packet-in, if it is UDP to the reflecting port of a `LOAD_NETWORK` address."""
    match_size = int.from_bytes(message[26:28], "big")
    frame = message[24 + (match_size + 7) // 8 * 8 + 2 :]
    is_udp = frame[12:15] == b"\x08\x00\x45" and frame[23:24] == b"\x11"
    is_ours = frame[30:32] == b"\x0a\x00" and b"\x80" <= frame[32:33] < b"\xff"
    is_ours &= message[0] == ofp.OFP_VERSION and frame[36:38] == _REFLECT_PORT
    return frame if is_udp and is_ours else None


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
        if frame := _load_request_in(message):
            body = _TO_HOST + tables.turned_round(frame)
            header = struct.pack("!BBHI", ofp.OFP_VERSION, ofp.OFPT_PACKET_OUT, 8 + len(body), 0)
            connection.send(header + body)
        elif connection.is_active:
            self._handle(connection, message)

    def chore(self, now: float) -> float:
        if now >= self._flow_at:
            # A user's app owns the tables, and may empty them at any time.
            self._flow_at = now + _FLOW_EVERY_S
            for connection in list(self._connections.values()):
                connection.send(tables.load_flow())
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
