"""The Python half of test.sh."""

import sys

sys.dont_write_bytecode = True  # Under sudo it would be root's.

from _entry import launch  # noqa: E402

sys.exit(launch.tests())
