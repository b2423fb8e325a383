"""Cross traffic: real frames that enter a link at both ends, and compete for its queues.

They go straight onto the data wire, and the wire discards them once they have been sent. So they
load this link and no other, whatever the routes are, and no switch or app has to handle them.
"""

from __future__ import annotations

import contextlib
import os
import socket
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence

from emulation.errors import TestbedError
from emulation.network.wires import cross_traffic
from emulation.network.wires.base import End, Wire
from emulation.network.wires.cross_traffic import TALLY
from emulation.network.wires.delayline import CROSS_HEADER, FRAME_BITS
from emulation.network.wires.netem import CROSS_PRIORITY
from emulation.sandbox.init import RUN_DIR
from emulation.sandbox.processes import NICE_DATA_WIRES, Daemon, Logs, wait_until
from ryu_apps import clock

_FRAME = CROSS_HEADER.ljust(FRAME_BITS // 8, b"\0")
_SOL_PACKET, _PACKET_QDISC_BYPASS = 263, 20
_START_S = 30
_CATCH_UP_S = 0.02
"""After a longer pause, a burst of all that was due would fill a queue that the rate does not."""


def _sender_at(end: End) -> socket.socket:
    with end.node.inside():
        sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, CROSS_PRIORITY)
    sock.setsockopt(_SOL_PACKET, _PACKET_QDISC_BYPASS, 1)  # Past any queues of the switch's port.
    sock.setblocking(False)
    sock.bind((end.interface, 0))
    return sock


class Source:
    """Loads one wire both ways, from its making until `stop`."""

    def __init__(self, wire: Wire, mbps: float, logs: Logs) -> None:
        self.mbps = mbps
        self._tally = tempfile.TemporaryFile(dir=RUN_DIR)  # noqa: SIM115
        self._tally.truncate(TALLY.size)
        with contextlib.ExitStack() as stack:
            senders = [stack.enter_context(_sender_at(end)).fileno() for end in wire.ends]
            command = [sys.executable, "-ISB", cross_traffic.__file__, _FRAME.hex()]
            command += map(
                str, (clock.real_rate(mbps * 1e6 / FRAME_BITS), clock.real(_CATCH_UP_S), *senders)
            )
            self.daemon = Daemon(
                "cross-traffic", command, logs, NICE_DATA_WIRES, pass_fds=senders, stdin=self._tally
            )

    def wait_started(self) -> None:
        if not wait_until(lambda: self.daemon.ending() or self.frames(), _START_S, 0.002):
            raise TestbedError(f"the cross traffic did not start; see {self.daemon.log_path}")
        self.daemon.check()

    def frames(self) -> Counter[str]:
        due, missed = TALLY.unpack(os.pread(self._tally.fileno(), TALLY.size, 0))
        return +Counter(due=due, missed=missed)

    def stop(self) -> Counter[str]:
        self.daemon.kill()
        frames = self.frames()
        self._tally.close()
        return frames


class CrossTraffic:
    def __init__(self, link_wires: Mapping[int, Sequence[Wire]], logs: Logs) -> None:
        self._link_wires, self._logs = link_wires, logs
        self._sources: dict[int, Source] = {}
        self._earlier: dict[int, Counter[str]] = {}

    def set_rates(self, rates_mbps: Mapping[int, float]) -> None:
        """By link. Return once the frames flow."""
        for link in [k for k, source in self._sources.items() if source.mbps != rates_mbps.get(k)]:
            self._earlier[link] = (
                self._earlier.get(link, Counter()) + self._sources.pop(link).stop()
            )
        starting = rates_mbps.keys() - self._sources.keys()
        for link in starting:
            self._sources[link] = Source(self._link_wires[link][-1], rates_mbps[link], self._logs)
        for link in starting:
            self._sources[link].wait_started()

    def frames(self) -> dict[int, Counter[str]]:
        """By link, how many were `due` each way since the build, and how many were `missed`."""
        return self._earlier | {
            link: self._earlier.get(link, Counter()) + source.frames()
            for link, source in self._sources.items()
        }

    def daemons(self) -> list[Daemon]:
        return [source.daemon for source in self._sources.copy().values()]
