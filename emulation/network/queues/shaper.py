"""The shaper: a process at a site, which holds the frames of those ports that have queues.

It takes its orders on standard input.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import select
import socket
import sys
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Mapping
from multiprocessing.connection import Connection

from emulation.network import sockets
from emulation.network.queues.scheduler import DEFAULT_QUEUE, PortRates, Scheduler
from emulation.network.wires.delayline import BFD_ADDRESS
from ryu_apps import clock

SHAPED = 0x5155
"""The firewall mark of a frame that has been through the shaper."""
_NO_QUEUE = 1 << 16
"""As a priority, this names the port's qdisc itself. Open vSwitch's queue N is N + 1 above it."""
_COPY_WAIT_S = 0.05
"""On the machine's clock. The switch sends a frame and its copy together, in either order."""
_COPIES_KEPT, _BATCH, _HEAD_BYTES, _BUFFER_BYTES = 8192, 64, 64, 4 << 20
_VLAN_TAGS, _IPV4, _IPV6 = (b"\x81\x00", b"\x88\xa8"), b"\x08\x00", b"\x86\xdd"
_ARP, _LINK_LOCAL = b"\x08\x06", bytes.fromhex("0180c20000")
_ALL_PROTOCOLS, _SO_SNDBUFFORCE = 3, 32


def read_mark(frame: bytes) -> tuple[bytes, int] | None:
    """What a packet and its marked copy have in common, and its DSCP. None if it is not IP."""
    at = 12
    while frame[at : at + 2] in _VLAN_TAGS:
        at += 4
    kind, head = frame[at : at + 2], frame[at + 2 : at + 2 + _HEAD_BYTES]
    if len(head) < 20:
        return None
    if kind == _IPV4:  # The checksum changes with the mark.
        return head[2:10] + head[12:], head[1] >> 2
    if kind == _IPV6:
        return head[2:], (head[0] & 15) << 2 | head[1] >> 6
    return None


def _keeps_link_alive(frame: bytes) -> bool:
    """BFD, LLDP, STP and ARP wait in no queue. One that is full would pass for a broken link."""
    return frame.startswith((BFD_ADDRESS, _LINK_LOCAL)) or frame[12:14] == _ARP


def _waiting(read: Callable[[], bytes]) -> Iterator[bytes]:
    with contextlib.suppress(OSError):  # There are no more, or the interface is down.
        for _ in range(_BATCH):
            yield read()


class Port:
    def __init__(self, name: str, tap_name: str, rates: PortRates) -> None:
        self.tap_name, self.tap = tap_name, sockets.open_tap(tap_name)
        sockets.set_interface(tap_name, up=True)
        self.scheduler = Scheduler(rates)
        self._unsorted: deque[tuple[float, bytes | None, bytes]] = deque()
        """Frames whose copy has yet to come, each with the moment at which to give up on it."""
        self._name, self._socket = name, socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, SHAPED)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_SNDBUFFORCE, _BUFFER_BYTES)
        self._socket.setblocking(False)

    def take(self, now: float) -> None:
        for frame in _waiting(lambda: os.read(self.tap, 65536)):
            if _keeps_link_alive(frame):
                self.scheduler.count(now, frame)
                self._send(_NO_QUEUE, frame)
            elif found := read_mark(frame):
                self._unsorted.append((now + clock.from_real(_COPY_WAIT_S), found[0], frame))
            else:
                self._unsorted.append((now, None, frame))

    def serve(self, now: float, queue_of: Mapping[bytes, int]) -> None:
        self._send_due(now)
        while self._unsorted:
            give_up_at, packet, frame = self._unsorted[0]
            number = queue_of.get(packet) if packet else None
            if number is None and now < give_up_at:
                break
            self._unsorted.popleft()
            self.scheduler.add(number or DEFAULT_QUEUE, frame)
            self._send_due(now)

    def next_at(self) -> float:
        return min(self.scheduler.next_at(), self._unsorted[0][0] if self._unsorted else math.inf)

    def _send_due(self, now: float) -> None:
        for number, frame in self.scheduler.due(now):
            self._send(_NO_QUEUE + number + 1, frame)

    def _send(self, priority: int, frame: bytes) -> None:
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, priority)
        with contextlib.suppress(OSError):  # The link is down, or has lost the frame.
            self._socket.sendto(frame, (self._name, 0))

    def close(self) -> None:
        self._socket.close()
        os.close(self.tap)


class Shaper:
    def __init__(self, channel: Connection, local_port: str) -> None:
        self._channel = channel
        self._copies = sockets.stamp_arrivals(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
        self._copies.bind((local_port, _ALL_PROTOCOLS))
        self._ports: dict[str, Port] = {}
        self._tap_names = (f"queues{number}" for number in itertools.count())
        self._queue_by_mark: dict[int, int] = {}
        self._queue_of: OrderedDict[bytes, int] = OrderedDict()
        """By packet. An entry outlasts its use, since a flood has one copy for all its ports."""

    def run(self) -> None:
        while True:
            ports = self._ports.values()
            next_at = min((port.next_at() for port in ports), default=math.inf)
            wait_s = None if next_at == math.inf else max(0, clock.real(next_at - clock.now()))
            sources = [self._channel.fileno(), self._copies.fileno(), *(p.tap for p in ports)]
            ready, now = select.select(sources, [], [], wait_s)[0], clock.now()
            for port in ports:
                if port.tap in ready:
                    port.take(now)
            for _ in range(len(ports)):  # As many copies as there can have been frames.
                self._read_copies()
            for port in ports:
                port.serve(now, self._queue_of)
            if sources[0] in ready:
                self._channel.send(self._set(*self._channel.recv()))

    def _read_copies(self) -> None:
        for copy in _waiting(lambda: self._copies.recv(2 * _HEAD_BYTES)):
            if found := read_mark(copy):
                packet, mark = found
                self._queue_of[packet] = self._queue_by_mark.get(mark, DEFAULT_QUEUE)
                self._queue_of.move_to_end(packet)
                if len(self._queue_of) > _COPIES_KEPT:
                    self._queue_of.popitem(last=False)

    def _set(self, ports: Mapping[str, PortRates], marks: Mapping[int, int]) -> dict[str, str]:
        """Return, by port, the interface to which its frames are to be redirected."""
        self._queue_by_mark = {mark: number for number, mark in marks.items()}
        for name in self._ports.keys() - ports.keys():
            self._ports.pop(name).close()
        for name, rates in ports.items():
            if name not in self._ports:
                self._ports[name] = Port(name, next(self._tap_names), rates)
            elif rates != self._ports[name].scheduler.rates:
                self._ports[name].scheduler = Scheduler(rates)
        return {name: port.tap_name for name, port in self._ports.items()}


def main() -> None:
    local_port, factor = sys.argv[1:]
    clock.slow_down(int(factor))
    with contextlib.suppress(EOFError):
        Shaper(Connection(0), local_port).run()
