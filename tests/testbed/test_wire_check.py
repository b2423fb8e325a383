"""What a run says of its wires and its priorities, on a machine that falls short."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from unittest import mock

import pytest

from emulation import errors
from emulation.analysis.strain import FAULT_LIMITS, Strain
from emulation.measure.machine import MachineWatch
from emulation.network import sockets
from emulation.network.stamps import Clocks
from emulation.network.wires.check import check_wires
from emulation.sandbox.remote import Remote
from tests import ring
from tests.testbed.wire_bench import Bench


def checked(bench, slower_ms, time_scale):
    bench.lay(5 + slower_ms, None, True)
    return check_wires([replace(bench.wire, delay_ms=5)], time_scale)


@pytest.mark.slow
def test_the_tolerance_grows_in_step_with_the_time_scale_and_is_recorded(tmp_path):
    with contextlib.closing(Remote(partial(Bench, "userspace", tmp_path), tmp_path)) as remote:
        assert remote.call(checked, 0, 4).tolerance_ms == 0.5
        slow = remote.call(checked, 1, 4)
        assert slow.tolerance_ms == 2 and 1 <= slow.error_max_ms <= 2
        with pytest.raises(errors.TestbedError, match=r"should take 5\.000 ms and took 6"):
            remote.call(checked, 1.1, 2)


def checked_with_the_first_stamps_early(bench, step_s):
    arrivals, spoiled = sockets.arrivals, []

    def misread(sock):
        found = list(arrivals(sock))
        if found and not spoiled:
            spoiled.append(sock)
            return [(frame, at - 0.46) for frame, at in found]
        return found

    def clocks():
        return Clocks(0, step_s if spoiled else 0)

    with (
        mock.patch.object(sockets, "arrivals", misread),
        mock.patch("emulation.network.wires.check.read_clocks", clocks),
    ):
        return checked(bench, 0, 4)


@pytest.mark.slow
def test_an_early_frame_stops_the_run_unless_the_clock_was_set_meanwhile(tmp_path):
    with contextlib.closing(Remote(partial(Bench, "userspace", tmp_path), tmp_path)) as remote:
        assert remote.call(checked_with_the_first_stamps_early, 0.2).error_max_ms > -0.02
        with pytest.raises(errors.TestbedError, match="took -"):
            remote.call(checked_with_the_first_stamps_early, 0)


@contextlib.contextmanager
def watching(bench):
    """Yield a watch on the machine, and the strain that its marks go into."""
    strain = Strain()
    recorder = SimpleNamespace(mark=strain.add, time=lambda moment=0.0: moment)
    with contextlib.closing(MachineWatch(bench.wires, recorder)) as watch:
        yield watch, strain
        watch.read()


def strain_with_data_frames_held(bench, held_s):
    bench.lay(100, None, True)
    (line,) = bench.wires.daemons()
    with watching(bench) as (watch, strain):
        bench.send(10)
        watch.read()  # Answered in turn, so the line has begun to take the frames in.
        line.process.send_signal(signal.SIGSTOP)
        time.sleep(held_s)
        line.process.send_signal(signal.SIGCONT)
        bench.collect(1)
    return strain.figures(), strain.signs(FAULT_LIMITS)


@pytest.mark.slow
def test_a_data_wire_that_is_held_up_marks_a_fault_as_busy(tmp_path):
    with contextlib.closing(Remote(partial(Bench, "userspace", tmp_path), tmp_path)) as remote:
        (free, _), (held, signs) = (remote.call(strain_with_data_frames_held, s) for s in (0, 0.5))
    assert free["lateness_p99_ms"] < 100 and 300 < held["lateness_p99_ms"] < 700
    assert any("one frame in 100 left" in sign for sign in signs)


def strain_with_a_processor_taken(bench, processor, taken_s):
    """The kernel moves every thread that it can to the other processors."""
    bench.lay(1, None, True)
    taker = f"import time\nend = time.monotonic() + {taken_s}\nwhile time.monotonic() < end: pass"
    with watching(bench) as (_, strain):
        time.sleep(0.05)
        first_there = ["taskset", "-c", str(processor), "chrt", "--fifo", "50"]
        subprocess.run([*first_there, sys.executable, "-ISc", taker], check=True)
        time.sleep(0.05)
    return strain.figures(), strain.signs(FAULT_LIMITS)


@pytest.mark.slow
@pytest.mark.parametrize("processor", sorted(os.sched_getaffinity(0))[:2])
def test_a_stall_of_one_processor_alone_marks_a_fault_as_busy(tmp_path, processor):
    with contextlib.closing(Remote(partial(Bench, "userspace", tmp_path), tmp_path)) as remote:
        (free, _), (taken, signs) = (
            remote.call(strain_with_a_processor_taken, processor, s) for s in (0, 0.4)
        )
    # The thread may have had up to 10 ms of its sleep left.
    assert free["longest_stall_ms"] < 390 <= taken["longest_stall_ms"] and taken["stalls"]
    assert any("stalled" in sign for sign in signs)


@pytest.mark.slow
def test_refused_priorities_are_recorded_and_the_run_goes_on(tmp_path):
    unprivileged = ["setpriv", "--bounding-set", "-sys_nice", "prlimit", "--nice=0", "--rtprio=0"]
    flags = ["--topo", ring.FILE, "-k", "0", "-m", "1", "--routing", "static", "--samples", "1"]
    flags += ["--fault", "none", "--delay", "userspace", "--out", tmp_path]
    done = subprocess.run([*unprivileged, *ring.ISTN, "deploy", *flags], capture_output=True)
    assert done.returncode == 0, done.stderr
    refused = ring.result_in(tmp_path)["environment"]["priorities_refused"]
    assert {"SCHED_FIFO", "nice -18"} <= set(refused)
    assert b"refused scheduling priorities" in done.stdout
