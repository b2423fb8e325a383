import re
import subprocess
import sys

import pytest

from emulation.faults.fault import Fault
from emulation.plan.damage import Damage
from emulation.trace import marks
from tests import ring
from tests.retry import stalls_while_measuring

FAULT = Fault("controller-crash", ("A",), {}, Damage(crashed=frozenset("A")))
MEASUREMENTS = {
    "latency": [marks.LatencyBegun(10, 1, 5), marks.Ended(12, 1)],
    "load": [marks.LoadBegun(10, 1, 100, 2), marks.Ended(12, 1)],
    "fault": [marks.FaultArmed(10, 1, FAULT), marks.Ended(12, 1)],
    "watch": [marks.WatchBegun(10, 1, 10, 20), marks.Ended(12, 1)],
    "healing": [marks.Changed(10, 10.1, healed=(1,)), marks.Restored(12, (1,), 1.9)],
    "trial": [marks.Changed(10, 10.1, {1: FAULT}), marks.Tried(12, None)],
}


@pytest.mark.parametrize("name", MEASUREMENTS)
@pytest.mark.parametrize(
    ("woke_at", "late_ms", "counts"),
    [(11, 120, True), (12.1, 120, True), (11, 12, False), (9.9, 120, False), (12.2, 120, False)],
)
def test_a_stall_counts_if_it_is_long_and_overlaps_a_measurement(name, woke_at, late_ms, counts):
    found = [*MEASUREMENTS[name], marks.Stalled(woke_at, late_ms)]
    assert len(list(stalls_while_measuring(found))) == counts


def test_healing_nothing_is_no_measurement():
    found = [*MEASUREMENTS["healing"], marks.Stalled(13, 120), marks.Restored(14, (), 0.1)]
    assert list(stalls_while_measuring(found)) == []


CASES = """
import pytest
from emulation.trace import files, marks
from emulation.trace.records import Batch

STALLED = [marks.LatencyBegun(1, 1, 5), marks.Stalled(2, 120), marks.Ended(3, 1)]
IDLE = [marks.Stalled(4, 120), marks.LatencyBegun(5, 2, 5), marks.Ended(6, 2)]

def record(run, found):
    (run / "trace").mkdir(exist_ok=True)
    for name, content in files.additions([Batch(9, found)]):
        with open(run / "trace" / name, "ab") as file:
            file.write(content)

@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return tmp_path_factory.mktemp("run")

@pytest.fixture
def stalls_afterwards(shared):
    yield
    record(shared, STALLED)

def test_stall_in_a_measurement(tmp_path):
    record(tmp_path, STALLED)
    assert False

tries = []

def test_stall_in_the_first_try_only(shared):
    record(shared, IDLE if tries else STALLED)
    tries.append(shared)
    assert False

def test_passes_in_spite_of_a_stall(shared):
    record(shared, STALLED)

def test_only_earlier_tests_and_idle_time_stalled(shared):
    record(shared, IDLE)
    assert False

def test_stall_after_the_failure(stalls_afterwards):
    assert False

def test_chaos(tmp_path):
    record(tmp_path, STALLED)
    assert False
"""


@pytest.mark.slow
def test_only_a_stall_in_a_measurement_of_that_try_earns_another(tmp_path):
    (tmp_path / "test_cases.py").write_text(CASES)
    (tmp_path / "test_containment.py").write_text(CASES)
    flags = ["-p", "tests.retry", "-p", "no:cacheprovider", "-v", "--tb=no"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *flags, f"--basetemp={tmp_path / 'runs'}", tmp_path],
        cwd=ring.ROOT,
        capture_output=True,
        text=True,
    )
    assert "10 failed, 2 passed" in done.stdout, done.stdout + done.stderr
    assert "in_spite_of_a_stall" not in done.stdout.partition("warnings summary")[2]
    assert re.findall(r"(\w+)\.py::test_(\w+) RERUN", done.stdout) == [
        *[("test_cases", "stall_in_a_measurement")] * 2,
        ("test_cases", "stall_in_the_first_try_only"),
    ]
