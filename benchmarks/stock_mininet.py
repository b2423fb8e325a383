"""The baseline: stock Mininet on a plan's graph, with one controller on loopback and no delays.

It runs in namespaces of its own, beside an Open vSwitch that is started before the clock is, as a
host's would be.
"""

from __future__ import annotations

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.testbed_common import memory_mb
from emulation.plan.plan import Plan
from emulation.sandbox import linux

_PRIVATE = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
_START_OVS = """
mount -t tmpfs tmpfs /run; mkdir /run/openvswitch; ip link set lo up
ovsdb-tool create /run/conf.db
ovsdb-server /run/conf.db --remote=punix:/run/openvswitch/db.sock --pidfile --detach -vsyslog:off
ovs-vswitchd --pidfile --detach -vsyslog:off -vconsole:off
"""


def baseline(plan: Plan) -> dict[str, float]:
    """Stock Mininet's `ready_s`, `gone_s`, `memory_mb` and median `rtt_ms`."""
    links = [(plan.sites[link.a].number, plan.sites[link.b].number) for link in plan.links]
    command = [*_PRIVATE, sys.executable, "-m", "benchmarks.stock_mininet"]
    graph = json.dumps([len(plan.sites), links])
    figures: dict[str, float] = json.loads(subprocess.check_output(command, input=graph, text=True))
    return figures


def _measure(count: int, links: list[tuple[int, int]]) -> dict[str, float]:
    from mininet.net import Mininet
    from mininet.node import RemoteController

    class Starting(RemoteController):
        def checkListening(self) -> None:
            """It is not yet: it starts while the network is built."""

    subprocess.run(["sh", "-ec", _START_OVS], check=True)
    resource.setrlimit(resource.RLIMIT_NOFILE, (10_000, 10_000))
    Mininet.inited = True  # Its start-up would raise limits of the whole host.
    began = time.monotonic()
    command = [sys.executable, Path(__file__).with_name("stock_controller.py"), str(count)]
    with linux.processors_awake(), subprocess.Popen(command, stdout=subprocess.PIPE) as controller:
        net = Mininet(controller=None, build=False)
        net.addController("c0", Starting, ip="127.0.0.1", port=6653)
        for number in range(1, count + 1):
            options = {"datapath": "user", "protocols": "OpenFlow13", "batch": True}
            net.addLink(net.addHost(f"h{number}"), net.addSwitch(f"s{number}", **options))
        for a, b in links:
            net.addLink(f"s{a}", f"s{b}")
        net.start()
        used_mb = memory_mb(os.getpid())
        found = json.loads(controller.communicate(timeout=600)[0])
    stopping = time.monotonic()
    net.stop()
    return {
        "ready_s": found["ready_at"] - began,
        "gone_s": time.monotonic() - stopping,
        "memory_mb": used_mb,
        "rtt_ms": statistics.median(found["rtt_ms"]),
    }


if __name__ == "__main__":
    print(json.dumps(_measure(*json.load(sys.stdin))))
