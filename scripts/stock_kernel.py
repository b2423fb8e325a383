#!/usr/bin/env python3
"""Run a command, by default the stock-kernel tests, on Debian's packaged kernel in QEMU."""

import sys

sys.dont_write_bytecode = True  # Under sudo it would be root's.

from _entry import launch  # noqa: E402
from _stock_kernel.boot import main  # noqa: E402

sys.exit(launch.guarded(main))
