import re
import subprocess
import sys

import pytest

from tests import ring

CASES = """
import json

def fail_having_recorded(folder, result):
    (folder / "result.json").write_text(json.dumps(result))
    assert False

def test_stall_in_a_fault(tmp_path):
    fail_having_recorded(tmp_path, {"faults": [{"stall_ms": 120}]})

def test_stall_in_the_latency(tmp_path):
    fail_having_recorded(tmp_path, {"instrument": {"longest_stall_ms": 120}})

def test_stall_among_the_signs(tmp_path):
    fail_having_recorded(tmp_path, {"faults": [{"busy": ["the testbed stalled for 70 ms"]}]})

tries = []

def test_stall_in_the_first_try_only(tmp_path):
    tries.append(tmp_path)
    fail_having_recorded(tmp_path, {"faults": [{"stall_ms": 120 if len(tries) == 1 else 0}]})

def test_only_earlier_tests_stalled(tmp_path):
    fail_having_recorded(tmp_path, {"faults": [{"stall_ms": 12, "busy": ["it was 99% busy"]}]})

def test_passes_in_spite_of_a_stall(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps({"faults": [{"stall_ms": 120}]}))

def test_chaos(tmp_path):
    fail_having_recorded(tmp_path, {"faults": [{"stall_ms": 120}]})
"""


@pytest.mark.slow
def test_only_a_stall_that_the_run_recorded_earns_another_try(tmp_path):
    (tmp_path / "test_cases.py").write_text(CASES)
    (tmp_path / "test_containment.py").write_text(CASES)
    flags = ["-p", "tests.retry", "-p", "no:cacheprovider", "-v", "--tb=no"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *flags, f"--basetemp={tmp_path / 'runs'}", tmp_path],
        cwd=ring.ROOT,
        capture_output=True,
        text=True,
    )
    assert "12 failed, 2 passed" in done.stdout, done.stdout + done.stderr
    assert "in_spite_of_a_stall" not in done.stdout.partition("warnings summary")[2]
    assert re.findall(r"(\w+)\.py::test_(\w+) RERUN", done.stdout) == [
        *[("test_cases", "stall_in_a_fault")] * 2,
        *[("test_cases", "stall_in_the_latency")] * 2,
        *[("test_cases", "stall_among_the_signs")] * 2,
        ("test_cases", "stall_in_the_first_try_only"),
    ]
