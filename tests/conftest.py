import os
import signal
from pathlib import Path

import pytest

TESTBED = Path(__file__).parent / "testbed"

# Build machines set this, and it hides output that a user would lose or see late.
os.environ.pop("PYTHONUNBUFFERED", None)

# A job in the background ignores Ctrl-C, and so would every command that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_itemcollected(item):
    if item.path.is_relative_to(TESTBED) and not item.get_closest_marker("side_by_side"):
        item.add_marker(pytest.mark.alone)
