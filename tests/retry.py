"""A failed testbed test is tried again only if the machine stalled while that try measured.

A shared host can stop for longer than the controllers' timeout, and so cause a real failover in any
test. The evidence is in the traces under pytest's temporary folders. A stall counts for nothing if
it came in start-up, in idle time, in another test's measurement, or after the failure. Tests of
chaos and containment check rules that hold through any stall, and get one try.
"""

import contextlib
import functools
import math

import pytest

from emulation.analysis.strain import FAULT_LIMITS
from emulation.trace import files, marks
from topologies.errors import InputError

ONE_TRY = ("chaos", "containment", "injects_late")
"""Words in the name of a test or of its file. The last test stalls the testbed itself."""
MORE_TRIES = 2
"""Stalls come in bursts, so the try that follows one may well meet the next."""
_BEGINNINGS = marks.LatencyBegun, marks.LoadBegun, marks.FaultArmed, marks.WatchBegun
_BEFORE, _STALLS = pytest.StashKey(), pytest.StashKey()


def measurements(found):
    """The first mark of each, and the moment of its end."""
    begun, change = {}, None
    for mark in found:
        match mark:
            case _ if isinstance(mark, _BEGINNINGS):
                begun[mark.number] = mark
            case marks.Ended() if mark.number in begun:
                yield begun.pop(mark.number), mark.at
            case marks.Changed():
                change = mark
            case marks.Restored() if change and mark.faults:  # A healing.
                yield change, mark.at
            case marks.Tried() if change:
                yield change, mark.at
    yield from ((mark, math.inf) for mark in begun.values())


def stalls_while_measuring(found):
    stalls = [mark for mark in found if isinstance(mark, marks.Stalled)]
    for first, end in measurements(found):
        for stall in stalls:
            from_at = max(first.at, stall.at - stall.late_ms / 1000)
            if stall.late_ms > FAULT_LIMITS.longest_stall_ms and from_at < min(end, stall.at):
                yield f"for {stall.late_ms:.0f} ms at {stall.at:.2f} s, after {first}"


def _marks(run):
    found = []
    with contextlib.suppress(InputError):  # Some tests spoil a trace on purpose.
        found.extend(files.read_marks(run))
    return found


@functools.cache
def _count(run, size):
    """A trace only grows, so its size tells whether it must be read again."""
    return len(_marks(run))


def _counts_under(folder):
    traces = folder.rglob(f"{files.FOLDER}/{files.MARKS}")
    return {t.parents[1]: _count(t.parents[1], t.stat().st_size) for t in traces if t.is_file()}


@pytest.fixture(autouse=True)
def note_earlier_marks(request, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    request.node.stash[_BEFORE] = folder, _counts_under(folder)


def pytest_runtest_makereport(item, call):
    """Look at once, before the fixtures heal the testbed."""
    if call.when == "setup":
        item.stash[_STALLS] = None
    # There is no earlier count if a fixture that it shares with other tests failed.
    if call.excinfo and _BEFORE in item.stash and item.stash[_STALLS] is None:
        folder, before = item.stash[_BEFORE]
        item.stash[_STALLS] = [
            f"{run}: {stall}"
            for run, count in _counts_under(folder).items()
            if count > before.get(run, 0)
            for stall in stalls_while_measuring(_marks(run)[before.get(run, 0) :])
        ]


def pytest_itemcollected(item):
    def stalled(error):
        if stalls := item.stash.get(_STALLS, None):
            item.warn(pytest.PytestWarning(f"failed while the machine stalled: {stalls[0]}"))
        return bool(stalls)

    if not any(word in item.path.name or word in item.name for word in ONE_TRY):
        item.add_marker(pytest.mark.flaky(reruns=MORE_TRIES, condition=stalled))
