#!/usr/bin/env python3
"""`istn place` from a checkout. The first run makes .venv; it needs no root."""

import sys

sys.dont_write_bytecode = True  # Under sudo it would be root's.

from _entry import launch  # noqa: E402

sys.exit(launch.istn("place"))
