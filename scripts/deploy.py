#!/usr/bin/env -S python3 # A comment here takes the carriage return of a Windows line end.
"""`istn deploy` from a checkout. The first run installs what it needs."""

import sys

sys.dont_write_bytecode = True  # Under sudo it would be root's.

from _entry import launch  # noqa: E402

sys.exit(launch.istn("deploy"))
