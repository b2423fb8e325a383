"""Queues on Debian's kernel.

An emulated processor stalls, and a queue then falls short of its rate. So these tests ask only that
no rate is exceeded, and that each queue gets its own traffic and its turn.
"""

import re

import istn
from tests.testbed import queue_bench
from tests.testbed.checks import pings_ms
from tests.testbed.queue_bench import carried_kbps, make_queues, sh
from tests.testbed.wire_bench import TIME_SCALE


def deployed(tmp_path, delay):
    placement = queue_bench.placement(tmp_path)
    return istn.deploy(placement, out=tmp_path / "run", delay=delay, time_scale=TIME_SCALE)


def netems(testbed):
    shown = sh(testbed, "a", "tc qdisc")
    return [re.sub(r" seed \d+", "", line) for line in shown.splitlines() if "netem" in line]


def test_queues_come_and_go_on_netem_and_leave_the_wire_as_it_was(tmp_path):
    with deployed(tmp_path, "netem") as testbed:
        before = netems(testbed)
        make_queues(testbed, "max-rate=50000", "max-rate=250000")
        assert len(before) == 2 and netems(testbed) == before
        slow, fast = carried_kbps(testbed, 0, 1, offered="400k", seconds=10)
        assert 0 < slow < 70 < fast < 300
        assert re.search(r"queue 1: bytes=\d{6}", sh(testbed, "a", "ovs-ofctl queue-stats s1"))

        make_queues(testbed, "min-rate=20000", "min-rate=180000")
        testbed.inject("link-degrade", "a,b", delay=200, bandwidth=0.2)
        assert min(pings_ms(testbed, "a", "b")) > 420
        slow, fast = carried_kbps(testbed, 0, 1, offered="400k", seconds=10)
        assert 0 < 2 * slow < fast and slow + fast < 240

        sh(testbed, "a", "ovs-vsctl clear port s1-eth2 qos")
        assert min(pings_ms(testbed, "a", "b")) > 420
        testbed.heal()
        assert min(pings_ms(testbed, "a", "b")) > 20


def test_the_delay_lines_ports_do_not_hold_queues_to_the_speed_of_an_old_tap(tmp_path):
    with deployed(tmp_path, "userspace") as testbed:
        make_queues(testbed, "max-rate=50000000")
        assert "ceil 50Mbit" in sh(testbed, "a", "tc class show dev s1-eth2")
