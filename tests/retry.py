"""A failed testbed test is tried again only if that try's run recorded a stall of the machine.

A shared host can stop for longer than the controllers' timeout, and so cause a real failover in any
test. The evidence is what result.json gained during the try, for any run in pytest's temporary
folders. Tests of chaos and containment check rules that hold through any stall, and get one try.
"""

import json
from collections import Counter

import pytest

from emulation.measure.machine import FAULT_LIMITS

ONE_TRY = ("chaos", "containment")
"""Words in the name of a test or of its file."""
MORE_TRIES = 2
"""Stalls come in bursts, so the try that follows one may well meet the next."""
_BEFORE = pytest.StashKey()


def stalls_in(value):
    """Every stall that a result records, in whichever part of it."""
    if isinstance(value, list):
        for part in value:
            yield from stalls_in(part)
    elif isinstance(value, dict):
        for name, part in value.items():
            if name in ("stall_ms", "longest_stall_ms"):
                if (part or 0) > FAULT_LIMITS.longest_stall_ms:
                    yield f"{name} was {part}"
            elif name == "busy":
                yield from (sign for sign in part or () if "stalled" in sign)
            else:
                yield from stalls_in(part)


def stalls_under(folder):
    found = Counter()
    for path in folder.rglob("result.json"):
        try:
            result = json.loads(path.read_text())
        except (OSError, ValueError):  # Some tests spoil a result on purpose.
            continue
        found.update(f"{path}: {stall}" for stall in stalls_in(result))
    return found


def pytest_itemcollected(item):
    def stalled(error):
        if error is None:  # The plugin asks after a pass too.
            return False
        if _BEFORE not in item.stash:  # A fixture that it shares with other tests failed.
            return False
        folder, before = item.stash[_BEFORE]
        stalls = stalls_under(folder) - before
        if stalls:
            item.warn(pytest.PytestWarning(f"failed while the machine stalled: {min(stalls)}"))
        return bool(stalls)

    if not any(word in item.path.name or word in item.name for word in ONE_TRY):
        item.add_marker(pytest.mark.flaky(reruns=MORE_TRIES, condition=stalled))


@pytest.fixture(autouse=True)
def note_earlier_stalls(request, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    request.node.stash[_BEFORE] = folder, stalls_under(folder)
