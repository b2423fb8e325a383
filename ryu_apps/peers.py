"""The sockets between controllers.

Heartbeats go by UDP, where a lost one holds up no other. Beside them each controller keeps an idle
TCP connection to each peer: a crashed peer's kernel closes it, which tells sooner than a timeout.
"""

from __future__ import annotations

import contextlib
import errno
import json
import random
import socket
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass

from ryu_apps.config import PEER_PORT, Config
from ryu_apps.loop import Loop

_SO_TIMESTAMPNS = 35


@dataclass(frozen=True)
class Heartbeat:
    peer: str
    age_s: float
    """How long it lay in the queue."""
    incarnation: int
    sequence: int
    term: int
    links_down: list[int]


class PeerSockets:
    def __init__(self, config: Config, loop: Loop, on_death: Callable[[str], None]) -> None:
        self._loop, self._on_death = loop, on_death
        self._address = config.controllers[config.site]
        self._peers = {s: a for s, a in config.controllers.items() if s != config.site}
        self._by_address = {address: site for site, address in self._peers.items()}
        self.incarnation = random.getrandbits(48)
        self._sequence = 0
        self._listener = socket.create_server((self._address, PEER_PORT))
        loop.watch(self._listener, self._accept)
        # The loop does not wake for heartbeats. The kernel notes when each came.
        self._datagrams = socket.socket(type=socket.SOCK_DGRAM)
        self._datagrams.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self._datagrams.bind((self._address, PEER_PORT))
        self._datagrams.setblocking(False)
        self._accepted: dict[str, socket.socket] = {}
        self._watched: dict[str, tuple[socket.socket, int]] = {}

    def beat(self, term: int, links_down: frozenset[int]) -> None:
        self._sequence += 1
        payload = json.dumps([self.incarnation, self._sequence, term, sorted(links_down)]).encode()
        for address in self._peers.values():
            with contextlib.suppress(OSError):  # There may be no route just now.
                self._datagrams.sendto(payload, (address, PEER_PORT))

    def heartbeats(self) -> list[Heartbeat]:
        """Every heartbeat that is queued."""
        found: list[Heartbeat] = []
        while True:
            try:
                payload, ancillary, _, (address, _) = self._datagrams.recvmsg(65535, 64)
            except OSError:
                return found
            seconds, nanoseconds = struct.unpack("ll", ancillary[0][2])
            age_s = max(0.0, time.time() - seconds - nanoseconds / 1e9)
            with contextlib.suppress(KeyError, TypeError, ValueError):  # Not from a controller.
                found.append(Heartbeat(self._by_address[address], age_s, *json.loads(payload)))

    def watch(self, peer: str, incarnation: int) -> None:
        """Have a connection to this life of the peer."""
        if peer in self._watched:
            if self._watched[peer][1] == incarnation:
                return
            self._loop.close(self._watched.pop(peer)[0])
        sock = socket.socket()
        sock.setblocking(False)
        sock.bind((self._address, 0))
        if sock.connect_ex((self._peers[peer], PEER_PORT)) in (0, errno.EINPROGRESS):
            self._watched[peer] = sock, incarnation
            self._loop.watch(sock, lambda: self._ended(peer))
        else:
            sock.close()

    def is_connected(self, peer: str) -> bool:
        try:
            return bool(self._watched[peer][0].getpeername())
        except (KeyError, OSError):
            return False

    def _accept(self) -> None:
        sock, (address, _) = self._listener.accept()
        # A peer connects anew only after it has let go of its last connection.
        if address in self._accepted:
            self._accepted[address].close()
        self._accepted[address] = sock

    def _ended(self, peer: str) -> None:
        """Only the peer's own kernel can tell of its death; an unreachable peer may be alive."""
        sock, _ = self._watched.pop(peer)
        error = sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        self._loop.close(sock)
        if error in (0, errno.ECONNRESET, errno.ECONNREFUSED):
            self._on_death(peer)
