"""One real wire between two namespaces, with nothing else on it, for the conformance suite."""

import contextlib
import errno
import itertools
import os
import socket
import struct
import time
from functools import partial
from typing import NamedTuple

from emulation.network import sockets
from emulation.network.congestion import CrossTraffic
from emulation.network.nodes import Namespaced
from emulation.network.wires.base import End, Wire
from emulation.network.wires.netem import NetemWires
from emulation.network.wires.userspace import UserspaceWires
from emulation.sandbox.processes import Logs
from emulation.sandbox.remote import Remote

TIME_SCALE = float(os.environ.get("ISTN_TIME_SCALE", "1"))
ETHERTYPE, IPV4 = 0x88B5, 0x0800
HEADER = b"\xff" * 6 + b"\x02" + b"\0" * 5 + struct.pack("!H", ETHERTYPE)


class Frame(NamedTuple):
    number: int
    sent_at: float
    arrived_at: float | None

    @property
    def delay_ms(self):
        return (self.arrived_at - self.sent_at) * 1000


class Bench:
    """Lives in the sandbox, where a `RemoteBench` calls its methods."""

    def __init__(self, back_end, folder):
        self.make_wires, self.logs = NetemWires, Logs(folder)
        if back_end == "userspace":
            self.make_wires = partial(UserspaceWires, self.logs)
        self.nodes = [Namespaced(name) for name in "ab"]
        for node in self.nodes:
            node.tune({"ipv6/conf/default/disable_ipv6": 1})
        self.names = (f"wire{number}" for number in itertools.count())

    def lay(self, delay_ms, bandwidth_mbps, staged):
        self.wires, self.sockets = self.make_wires(), []
        if not staged:
            self.wires.staged = False
        self._add("data", delay_ms, bandwidth_mbps)

    def lay_in_band(self, control_plane, delay_ms, bandwidth_mbps):
        """Ends 0 and 1 are the control wire's, and 2 and 3 the data wire's."""
        self.wires, self.sockets = self.make_wires(control_plane=control_plane), []
        self._add("control", delay_ms, bandwidth_mbps)
        self._add("data", delay_ms, bandwidth_mbps, twin=self.wire)

    def _add(self, plane, delay_ms, bandwidth_mbps, twin=None):
        self.name = next(self.names)
        ends = tuple(End(node, self.name) for node in self.nodes)
        self.wire = Wire(plane, ends, delay_ms, bandwidth_mbps, twin)
        self.wires.create(plane, [self.wire])
        self.cross_traffic = CrossTraffic({0: [self.wire]}, self.logs)
        for end in ends:
            end.set(up=True)
            with end.node.inside():
                sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETHERTYPE))
            sock.bind((self.name, ETHERTYPE))
            self.sockets.append(sockets.stamp_arrivals(sock))
        # The kernel turns stamps on, and gives the first end its qdisc, a moment later.
        time.sleep(0.03 * TIME_SCALE)
        self.sent = []

    def send(self, count, size=100, gap_s=0.0, burst=1, end=0):
        """A late sender does not catch up, so the rate is never above the one asked for."""
        for number in range(1, count + 1):
            frame = (HEADER + struct.pack("!I", len(self.sent))).ljust(size, b"\0")
            self.sent.append(time.monotonic())
            try:
                self.sockets[end].send(frame)
            except OSError as error:
                if error.errno != errno.ENOBUFS:  # A full netem tells the sender of its drop.
                    raise
            if gap_s and number % burst == 0:
                time.sleep(gap_s)

    def tcp_frame_sizes(self, count):
        """The sizes of the frames that arrive while TCP carries `count` bytes."""
        for number, node in enumerate(self.nodes, start=1):
            node.batch("ip", [f"address add 10.0.0.{number}/24 dev {self.name}"])
        with self.nodes[1].inside():
            server = socket.create_server(("10.0.0.2", 0))
            capture = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(IPV4))
        with self.nodes[0].inside():
            client = socket.create_connection(server.getsockname(), timeout=5 * TIME_SCALE)
        sizes = []
        with server, capture, client, server.accept()[0] as accepted:
            client.sendall(bytes(count))
            assert len(accepted.recv(count, socket.MSG_WAITALL)) == count
            with contextlib.suppress(BlockingIOError):
                while True:
                    sizes.append(len(capture.recv(1 << 17, socket.MSG_DONTWAIT)))
        return sizes

    def impair(self, impairment):
        for wire in filter(None, (self.wire.twin, self.wire)):
            self.wires.impair(wire, impairment)

    def congest(self, mbps):
        self.cross_traffic.set_rates({0: mbps} if mbps else {})

    def frames_counted(self):
        """How many the data wire's second end has received, by the kernel's count."""
        with self.nodes[1].inside(), open("/proc/thread-self/net/dev") as counters:
            return next(int(row.split()[2]) for row in counters if f"{self.name}:" in row)

    def set_delay(self, delay_ms):
        self.wires.set_delays({self.wire: delay_ms})

    def set_bandwidth(self, bandwidth_mbps):
        self.wires.set_bandwidth(self.wire, bandwidth_mbps)

    def collect(self, wait_s):
        """The frames in the order in which they came, and then the lost ones."""
        deadline, came = time.monotonic() + wait_s + 0.15 * TIME_SCALE, {}
        while len(came) < len(self.sent) and time.monotonic() < deadline:
            time.sleep(0.02)
            for frame, at in itertools.chain(*map(sockets.arrivals, self.sockets)):
                came[struct.unpack_from("!I", frame, len(HEADER))[0]] = at
        sent, self.sent = self.sent, []
        lost = [number for number in range(len(sent)) if number not in came]
        return [Frame(number, sent[number], came.get(number)) for number in [*came, *lost]]


def _call(bench, method, arguments, options):
    return getattr(bench, method)(*arguments, **options)


class RemoteBench:
    def __init__(self, remote, back_end):
        self._remote, self.back_end = remote, back_end

    def __getattr__(self, method):
        return lambda *arguments, **options: self._remote.call(_call, method, arguments, options)

    def lay(self, delay_ms, bandwidth_mbps=None, staged=True):
        self._remote.call(Bench.lay, delay_ms, bandwidth_mbps, staged)


@contextlib.contextmanager
def opened(back_end, folder):
    with contextlib.closing(Remote(partial(Bench, back_end, folder), folder)) as remote:
        yield RemoteBench(remote, back_end)
