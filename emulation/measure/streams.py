"""Numbered UDP streams between hosts, which show a fault as the data plane sees it."""

from __future__ import annotations

import contextlib
import itertools
import socket
import struct
import threading
import time
from collections.abc import Mapping
from typing import NamedTuple

from emulation.analysis.trace import milliseconds
from emulation.network import sockets
from emulation.network.nodes import SiteHost
from emulation.plan.plan import HOST_ROUTER_ADDRESS
from emulation.results import StreamOutcome
from ryu_apps.config import REFLECT_PORT

REFLECTOR = HOST_ROUTER_ADDRESS, REFLECT_PORT
_NUMBER = struct.Struct("!I")


class Route(NamedTuple):
    source: str
    target: str | None
    loop_free_alternate: bool | None = None


def host_socket(host: SiteHost, port: int = 0) -> socket.socket:
    with host.inside():
        sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.bind((host.site.host_address, port))
    return sockets.stamp_arrivals(sock)


class Stream:
    """Runs from its making until `stop`. The kernel stamps arrivals, so reading them can wait."""

    def __init__(self, hosts: Mapping[str, SiteHost], route: Route, interval_s: float) -> None:
        self.route = route
        self._interval_s = interval_s
        self._sender = self._receiver = host_socket(hosts[route.source])
        self._address = REFLECTOR
        if route.target is not None:
            self._receiver = host_socket(hosts[route.target])
            self._address = self._receiver.getsockname()
        self.sent_at: list[float] = []
        self.received_at: dict[int, float] = {}
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        due = time.monotonic()
        while not self._stopped.wait(max(0.0, due - time.monotonic())):
            self.sent_at.append(time.monotonic())
            with contextlib.suppress(OSError):  # The host's own link may be down.
                self._sender.sendto(_NUMBER.pack(len(self.sent_at) - 1), self._address)
            due = max(due + self._interval_s, time.monotonic())
            if len(self.sent_at) % 10 == 0:
                self._read()
        self._read()

    def _read(self) -> None:
        for data, at in sockets.arrivals(self._receiver):
            if len(data) == _NUMBER.size and (number := _NUMBER.unpack(data)[0]) < len(
                self.sent_at
            ):
                self.received_at.setdefault(number, at)

    def flowed_since(self, moment: float) -> bool:
        """Whether a datagram sent after `moment` has arrived."""
        numbers = list(self.received_at)
        return bool(numbers) and self.sent_at[max(numbers)] > moment

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()
        self._sender.close()
        self._receiver.close()

    def outcome(self, injected_at: float, whole_at: float) -> StreamOutcome:
        """Datagrams still under way at the end count as neither sent nor lost."""
        came_back = self.flowed_since(whole_at)
        first = min(self.received_at, default=0)
        last = max(self.received_at) if came_back else len(self.sent_at) - 1
        times = sorted(self.received_at.values())
        times = [max((at for at in times if at <= injected_at), default=injected_at)] + [
            at for at in times if at > injected_at
        ]
        gap_s = max((b - a for a, b in itertools.pairwise(times)), default=0.0)
        return StreamOutcome(
            source=self.route.source,
            target=self.route.target,
            interval_ms=milliseconds(self._interval_s),
            sent=last - first + 1,
            lost=last - first + 1 - len(self.received_at),
            gap_ms=milliseconds(gap_s) if came_back else None,
            loop_free_alternate=self.route.loop_free_alternate,
        )
