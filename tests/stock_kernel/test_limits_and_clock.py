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


def overflows():
    heading, *processors = map(str.split, Path("/proc/net/stat/arp_cache").read_text().splitlines())
    return sum(int(row[heading.index("table_fulls")], 16) for row in processors)


@pytest.mark.parametrize("told", [True, False], ids=["ours", "plain hosts"])
def test_forty_hosts_overflow_the_neighbour_table_unless_they_are_ours(tmp_path, told):
    assert Path("/proc/sys/net/ipv4/neigh/default/gc_thresh3").read_text() == "1024\n"
    before = overflows()
    resolved = host_bench.resolved_pairs(40, tmp_path, told=told)
    if told:
        assert (resolved, overflows()) == (40 * 39, before)
    else:
        assert 0 < resolved < 40 * 39 or overflows() > before


def step_clock(seconds):
    time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with wire_bench.opened("netem", tmp_path_factory.mktemp("wires")) as opened:
        yield opened


@pytest.mark.parametrize("step_s", [-30, -1, 1, 30])
def test_a_step_changes_the_time_of_no_frame_that_waited_across_it(bench, step_s):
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
