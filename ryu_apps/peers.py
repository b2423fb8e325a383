"""The sockets between controllers.

Heartbeats go by UDP, where a lost one holds up no other. Beside them each controller keeps an idle
TCP connection to each peer: a crashed peer's kernel closes it, which tells sooner than a timeout.
"""

from __future__ import annotations

import contextlib
import errno
import json
import random
import select
import socket
from dataclasses import dataclass

from ryu_apps.config import PEER_PORT, Config

__all__: list[str] = []


@dataclass(frozen=True)
class Heartbeat:
    peer: str
    incarnation: int
    sequence: int
    term: int
    links_down: list[int]


class PeerSockets:
    def __init__(self, config: Config) -> None:
        self._address = config.controllers[config.site]
        self._peers = {s: a for s, a in config.controllers.items() if s != config.site}
        self._by_address = {address: site for site, address in self._peers.items()}
        self.incarnation = random.getrandbits(48)
        self._sequence = 0
        self._listener = socket.create_server((self._address, PEER_PORT))
        self._datagrams = socket.socket(type=socket.SOCK_DGRAM)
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

    def wait(self, timeout_s: float) -> list[str]:
        """Sleep until something comes. Return the peers whose connection has closed."""
        watched = {sock: peer for peer, (sock, _) in self._watched.items()}
        ready, _, _ = select.select([self._datagrams, self._listener, *watched], [], [], timeout_s)
        if self._listener in ready:
            self._accept()
        return [watched[s] for s in ready if s in watched and self._has_died(watched[s])]

    def heartbeats(self) -> list[Heartbeat]:
        """Every heartbeat that is queued."""
        found = []
        while True:
            try:
                payload, (address, _) = self._datagrams.recvfrom(65535)
            except OSError:
                return found
            with contextlib.suppress(KeyError, TypeError, ValueError):  # Not from a controller.
                found.append(Heartbeat(self._by_address[address], *json.loads(payload)))

    def watch(self, peer: str, incarnation: int) -> None:
        """Have a connection to this life of the peer."""
        if peer in self._watched:
            if self._watched[peer][1] == incarnation:
                return
            self._watched.pop(peer)[0].close()
        sock = socket.socket()
        sock.setblocking(False)
        sock.bind((self._address, 0))
        if sock.connect_ex((self._peers[peer], PEER_PORT)) in (0, errno.EINPROGRESS):
            self._watched[peer] = sock, incarnation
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

    def _has_died(self, peer: str) -> bool:
        """Only the peer's own kernel can tell of its death; an unreachable peer may be alive."""
        with self._watched.pop(peer)[0] as sock:
            try:
                return not sock.recv(1)
            except OSError as error:
                return error.errno in (errno.ECONNRESET, errno.ECONNREFUSED)
