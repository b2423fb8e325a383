"""Many netem wires that meet at one node, as those of a site that fails do."""

import socket
import subprocess
import time
from unittest import mock

from emulation.network import sockets
from emulation.network.netlink import Netlink
from emulation.network.nodes import Namespaced
from emulation.network.wires.base import End, Wire
from emulation.network.wires.netem import NetemWires, veth_of
from emulation.sandbox import priority
from emulation.sandbox.processes import run
from tests.testbed.wire_bench import ETHERTYPE, HEADER

LEAVES, DELAY_MS = 8, 1000


class Star:
    """Lives in the sandbox. Each link has a wire without a bandwidth, and one with."""

    def __init__(self, make_wires=NetemWires):
        self.hub, *leaves = nodes = [Namespaced(f"n{number}") for number in range(1 + LEAVES)]
        for node in nodes:
            node.tune({"ipv6/conf/default/disable_ipv6": 1})
        self.wires, self.all, self.sockets = make_wires(), [], []
        for plane, mbps in (("control", None), ("data", 10)):
            pairs = [tuple(End(n, plane + leaf.name) for n in (self.hub, leaf)) for leaf in leaves]
            self.all += (made := [Wire(plane, ends, DELAY_MS, mbps) for ends in pairs])
            self.wires.create(plane, made)
        for end in (end for wire in self.all for end in wire.ends):
            end.set(up=True)
            with end.node.inside():
                sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETHERTYPE))
            sock.bind((end.interface, ETHERTYPE))
            self.sockets.append(sockets.stamp_arrivals(sock))
        time.sleep(1)  # The kernel turns stamps on, and starts the qdiscs, a moment later.

    def impair(self, impairment):
        """How many seconds it took to change every wire. Starting a process is an error."""
        with mock.patch("subprocess.Popen", side_effect=AssertionError("a process was started")):
            return _timed(self.wires.impair_all, dict.fromkeys(self.all, impairment))

    def spread_s(self, impairment):
        """From just before the first wire can have changed, until the last one has."""
        send, moments = Netlink.send, []

        def stamped(kernel, messages):
            moments.append(time.monotonic())
            send(kernel, messages)
            moments.append(time.monotonic())

        with mock.patch.object(Netlink, "send", stamped):
            self.impair(impairment)
        return moments[-1] - moments[0]

    def one_tc_s(self):
        return _timed(run, ["tc", "qdisc", "show", "dev", "lo"])

    def send(self):
        for sock in self.sockets:
            sock.send(HEADER.ljust(100, b"\0"))

    def arrivals(self, wait_s):
        """For each end, how many frames have come since the last call."""
        time.sleep(wait_s)
        return [len(list(sockets.arrivals(sock))) for sock in self.sockets]

    def cut_between_frames(self, cut):
        self.send()
        self.impair(cut)
        self.send()

    def shown(self):
        """What `tc` says of the last data wire."""
        wire = self.all[-1]
        device = f"dev {veth_of(wire, wire.ends[0]).interface}"
        with self.hub.inside():
            lines = f"qdisc show {device}\nfilter show {device} parent 2:\n"
            return subprocess.check_output(["tc", "-d", "-batch", "-"], input=lines, text=True)


def _timed(function, *arguments):
    with priority.real_time_for_now():
        began = time.monotonic()
        function(*arguments)
        return time.monotonic() - began
