"""Wires as pairs of TAP devices, joined by a delay line.

Each plane has a process of its own. In band, one process has both, since they share queues.
"""

from __future__ import annotations

import fcntl
import itertools
import os
import socket
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from multiprocessing.connection import Connection
from multiprocessing.reduction import send_handle
from typing import Any

from emulation.errors import TestbedError
from emulation.network import sockets
from emulation.network.wires import delayline
from emulation.network.wires.base import End, Setting, Wire, Wires
from emulation.sandbox import priority
from emulation.sandbox.init import RUN_DIR
from emulation.sandbox.processes import NICE_DATA_WIRES, Daemon, Logs

STORM_FILE = RUN_DIR / "storms"
"""Lists the numbers of the data wires on which a frame circled."""
_TUNSETPERSIST = 0x400454CB
_VETH_MBPS = 10_000
"""An older kernel's TAP claims 10 Mbit/s, and Open vSwitch would hold a port's queues to that."""


def _open_tap(end: End) -> int:
    """Made where it is to live: moving a device between namespaces takes 100 times as long."""
    try:
        with end.node.inside():
            tap = sockets.open_tap(end.interface)
            sockets.claim_speed(end.interface, _VETH_MBPS)
        # It then goes with its namespace, in one batch, and not one by one as the line exits.
        fcntl.ioctl(tap, _TUNSETPERSIST, 1)
    except OSError as error:
        raise TestbedError(f"cannot make {end.interface}: {error}; run `istn doctor`") from None
    return tap


class UserspaceWires(Wires):
    name = "userspace"

    def __init__(
        self, logs: Logs, *, end_storms: bool = False, control_plane: str = "out-of-band"
    ) -> None:
        super().__init__()
        self._logs, self._end_storms = logs, end_storms
        self.in_band = control_plane != "out-of-band"
        self._prioritised = control_plane == "prioritised"
        self._lines: dict[str, tuple[Daemon, Connection]] = {}
        self._numbers: dict[Wire, int] = {}

    def _make(self, plane: str, wires: Sequence[Wire]) -> None:
        pairs = [(_open_tap(wire.ends[0]), _open_tap(wire.ends[1])) for wire in wires]
        self._numbers |= {wire: number for number, wire in enumerate(wires)}
        if self._line_of(plane) == plane:
            self._start(plane, pairs)
        else:
            self._join(wires, pairs)
        for tap in itertools.chain(*pairs):
            os.close(tap)

    def _line_of(self, plane: str) -> str:
        return "control" if self.in_band else plane

    def _start(self, plane: str, pairs: list[tuple[int, int]]) -> None:
        taps = list(itertools.chain(*pairs))
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-ISB", delayline.__file__, plane]  # The plane is for `ps`.
            if plane == self._line_of("data") and self._end_storms:
                command.append(str(STORM_FILE))
            nice = NICE_DATA_WIRES if plane == "data" else -20
            daemon = Daemon(
                f"delay-{plane}", command, self._logs, nice, pass_fds=taps, stdin=theirs
            )
        if plane == "control":  # Its frames go before everything else on the machine.
            priority.set_real_time(daemon.process.pid)
        self._lines[plane] = daemon, Connection(ours.detach())
        self._lines[plane][1].send((plane, pairs))

    def _join(self, wires: Sequence[Wire], pairs: list[tuple[int, int]]) -> None:
        """Hand the data wires to the control wires' line, which is running already."""
        daemon, channel = self._lines["control"]
        twins = [self._numbers[wire.twin] if wire.twin else None for wire in wires]
        channel.send(("join", twins, self._prioritised))
        for tap in itertools.chain(*pairs):
            send_handle(channel, tap, daemon.process.pid)

    def _ask(self, plane: str, *request: Any) -> Any:
        daemon, channel = self._lines[plane]
        if plane == "control":
            return daemon.ask(channel, *request)
        with priority.real_time_for_now(daemon.process.pid):  # Or a change waits for the switches.
            return daemon.ask(channel, *request)

    def _apply(self, settings: Mapping[Wire, Setting]) -> None:
        by_plane = defaultdict(list)
        for wire, (delay_ms, mbps, jitter_ms, *rest) in settings.items():
            row = self._numbers[wire], delay_ms / 1000, (mbps or 0) * 1e6, jitter_ms / 1000, *rest
            by_plane[self._line_of(wire.plane)].append((wire.plane, *row))
        for plane, rows in by_plane.items():
            self._ask(plane, "set", *rows)

    def lateness_us(self) -> dict[str, Counter[int]]:
        with self._changing:
            return {plane: Counter(self._ask(plane, "lateness")) for plane in self._lines}

    def daemons(self) -> Iterable[Daemon]:
        return [daemon for daemon, _ in self._lines.values()]
