"""A stock kernel's neighbour table, and a wall clock that is set while packets wait."""

import contextlib
import itertools
import threading
import time
from pathlib import Path

import pytest

import istn
from tests import ring
from tests.nonempty import every
from tests.testbed import host_bench, wire_bench
from tests.testbed.wire_bench import TIME_SCALE


@pytest.mark.parametrize("told", [False, True], ids=["plain hosts", "ours"])
def test_forty_hosts_overflow_the_neighbour_table_unless_they_are_ours(tmp_path, told):
    assert Path("/proc/sys/net/ipv4/neigh/default/gc_thresh3").read_text() == "1024\n"
    resolved = host_bench.resolved_pairs(40, tmp_path, told=told)
    assert resolved == 40 * 39 if told else 0 < resolved <= 1024


def step_clock(seconds):
    time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)


@pytest.mark.parametrize("step_s", [-30, -1, 1, 30])
def test_a_step_changes_the_time_of_no_frame_that_waited_across_it(tmp_path, step_s):
    with wire_bench.opened("netem", tmp_path) as bench:
        bench.lay(20)
        for seconds in (step_s, 0):
            bench.send(10, gap_s=0.005)
            time.sleep(0.05)
            if seconds:
                step_clock(seconds)
        delays_ms = [frame.delay_ms for frame in bench.collect(1)]
    assert len(delays_ms) == 20 and min(delays_ms) > 19.98 and max(delays_ms) < 500


@contextlib.contextmanager
def restless_clock():
    done = threading.Event()

    def keep_stepping():
        for seconds in itertools.cycle([0.9, -0.7, -0.4, 0.3]):
            if done.wait(0.2):
                return
            step_clock(seconds)

    thread = threading.Thread(target=keep_stepping)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_run_survives_a_clock_that_is_set_five_times_a_second(tmp_path):
    options = {"out": tmp_path, "routing": "static", "time_scale": TIME_SCALE}
    with restless_clock(), istn.deploy(ring.placement("", "AD"), **options) as testbed:
        planned = testbed.masters()
        assert every(min(row.rtt_ms) > row.predicted_rtt_ms for row in testbed.latency(samples=3))
        assert testbed.result["instrument"]["wires"]["error_max_ms"] < 0.5 * TIME_SCALE
        assert testbed.masters() == planned
