"""Wires as pairs of TAP devices, joined by a delay line: one process for each plane."""

from __future__ import annotations

import fcntl
import os
import socket
import struct
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from multiprocessing.connection import Connection
from typing import Any

from emulation.errors import TestbedError
from emulation.network.wires import delayline
from emulation.network.wires.base import End, Setting, Wire, Wires
from emulation.sandbox import priority
from emulation.sandbox.init import RUN_DIR
from emulation.sandbox.processes import NICE_DATA_WIRES, Daemon, Logs

STORM_FILE = RUN_DIR / "storms"
"""Lists the numbers of the data wires on which a frame circled."""
_TUNSETIFF, _TUNSETPERSIST, _IFF_TAP, _IFF_NO_PI = 0x400454CA, 0x400454CB, 0x0002, 0x1000


def _open_tap(end: End) -> int:
    """Made where it is to live: moving a device between namespaces takes 100 times as long."""
    try:
        with end.node.inside():
            tap = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        request = struct.pack("16sH22x", end.interface.encode(), _IFF_TAP | _IFF_NO_PI)
        fcntl.ioctl(tap, _TUNSETIFF, request)
        # It then goes with its namespace, in one batch, and not one by one as the line exits.
        fcntl.ioctl(tap, _TUNSETPERSIST, 1)
    except OSError as error:
        raise TestbedError(f"cannot make {end.interface}: {error}; run `istn doctor`") from None
    return tap


class UserspaceWires(Wires):
    name = "userspace"

    def __init__(self, logs: Logs, *, end_storms: bool = False) -> None:
        super().__init__()
        self._logs, self._end_storms = logs, end_storms
        self._lines: dict[str, tuple[Daemon, Connection]] = {}
        self._numbers: dict[Wire, int] = {}

    def _make(self, plane: str, wires: Sequence[Wire]) -> None:
        pairs = [(_open_tap(wire.ends[0]), _open_tap(wire.ends[1])) for wire in wires]
        taps = [tap for pair in pairs for tap in pair]
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-ISB", delayline.__file__, plane]  # The plane is for `ps`.
            if plane == "data" and self._end_storms:
                command.append(str(STORM_FILE))
            nice = NICE_DATA_WIRES if plane == "data" else -20
            daemon = Daemon(
                f"delay-{plane}", command, self._logs, nice, pass_fds=taps, stdin=theirs
            )
        if plane == "control":  # Its frames go before everything else on the machine.
            priority.set_real_time(daemon.process.pid)
        for tap in taps:
            os.close(tap)
        self._lines[plane] = daemon, Connection(ours.detach())
        self._numbers |= {wire: number for number, wire in enumerate(wires)}
        self._lines[plane][1].send(pairs)

    def _ask(self, plane: str, *request: Any) -> Any:
        daemon, channel = self._lines[plane]
        try:
            channel.send(request)
            return channel.recv()
        except (EOFError, OSError):
            daemon.process.wait()
            daemon.check()
            raise

    def _apply(self, settings: Mapping[Wire, Setting]) -> None:
        by_plane = defaultdict(list)
        for wire, (delay_ms, mbps, jitter_ms, loss) in settings.items():
            row = self._numbers[wire], delay_ms / 1000, (mbps or 0) * 1e6, jitter_ms / 1000, loss
            by_plane[wire.plane].append(row)
        for plane, rows in by_plane.items():
            self._ask(plane, "set", *rows)

    def lateness_us(self) -> dict[str, Counter[int]]:
        with self._changing:
            return {plane: Counter(self._ask(plane, "lateness")) for plane in self._lines}

    def daemons(self) -> Iterable[Daemon]:
        return [daemon for daemon, _ in self._lines.values()]
