"""The runner of the whole suite, on a small suite whose tests note when they ran."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests import ring
from tests.sweep.tools import until

pytestmark = pytest.mark.slow

SUITE = """
import os, time
from pathlib import Path
import pytest

def note(word):
    with open("events", "a") as file:
        print(word, file=file)

@pytest.fixture(autouse=True)
def noted(request):
    name = request.node.name
    note(f"+{name}")
    yield
    note(f"-{name}")

def behave(name):
    assert name != os.environ.get("FAILS")
    if name in os.environ.get("HANGS", ""):
        Path(f"{name}-{os.getpid()}.pid").touch()
        time.sleep(300)

@pytest.mark.side_by_side
@pytest.mark.parametrize("number", range(2))
def test_beside(number):
    behave("beside")

@pytest.mark.side_by_side
@pytest.mark.alone
def test_alone():
    behave("alone")

def test_plain():
    behave("plain")
"""


def start(folder, **behaviour):
    (folder / "test_suite.py").write_text(SUITE)
    (folder / "pytest.ini").write_text("[pytest]\nmarkers =\n alone\n side_by_side\n")
    return subprocess.Popen(
        [sys.executable, "-m", "tests.lanes", "-q"],
        cwd=folder,
        env=os.environ | behaviour | {"PYTHONPATH": str(ring.ROOT)},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def events(folder):
    return (folder / "events").read_text().split()


@pytest.mark.parametrize("failing", ["", "alone", "plain"])
def test_every_test_runs_once_and_any_failure_fails_the_run(tmp_path, failing):
    runner = start(tmp_path, FAILS=failing)
    output, _ = runner.communicate()
    assert runner.returncode == bool(failing), output
    assert (f"FAILED test_suite.py::test_{failing}" in output) == bool(failing)
    testbeds = [event for event in events(tmp_path) if "plain" not in event]
    assert testbeds[:2] == ["+test_alone", "-test_alone"]
    ended = sorted(event[1:] for event in events(tmp_path) if event.startswith("-"))
    assert ended == ["test_alone", "test_beside[0]", "test_beside[1]", "test_plain"]


def hanging_in(folder, test):
    return [file.stem.split("-")[1] for file in folder.glob(f"{test}-*.pid")]


def has_ended(pid):
    try:
        return "State:\tZ" in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return True


@pytest.mark.parametrize(
    ("hanging", "send", "number"),
    [
        ("alone", os.killpg, signal.SIGINT),
        ("beside", os.killpg, signal.SIGINT),
        ("beside", os.kill, signal.SIGTERM),
    ],
    ids=["ctrl-c-alone", "ctrl-c-side-by-side", "sigterm"],
)
def test_a_signal_ends_every_lane_and_starts_no_other(tmp_path, hanging, send, number):
    runner = start(tmp_path, HANGS=f"plain {hanging}")
    try:
        until(lambda: hanging_in(tmp_path, "plain") and hanging_in(tmp_path, hanging))
    finally:
        send(runner.pid, number)
    runner.communicate(timeout=120)
    assert runner.returncode == 128 + number
    until(lambda: all(map(has_ended, hanging_in(tmp_path, "*"))), 30)
    assert "-test_plain" in events(tmp_path)
    assert ("beside" in str(events(tmp_path))) == (hanging == "beside")
