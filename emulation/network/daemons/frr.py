"""The installed FRR: its version, and how to start its daemons at a site."""

from __future__ import annotations

import functools
import re
import shutil

from emulation.errors import TestbedError
from emulation.network.nodes import FRR_CONFIG, SiteSwitch
from emulation.sandbox.processes import NICE_ROUTING, Daemon, Logs, run

_PROGRAMS = "/usr/lib/frr"
_OLDEST = (7, 2)


@functools.cache
def version() -> str:
    """Such as "8.4.4"."""
    said = run([f"{_PROGRAMS}/ospfd", "--version"]).stdout
    found = re.search(r"version (\S+)", said)
    return found[1] if found else "unknown"


def is_before_8(version: str) -> bool:
    """Raise if it is too old altogether. A version without a number is taken for a new one."""
    found = re.match(r"(\d+)\.(\d+)", version)
    if not found:
        return False
    if (int(found[1]), int(found[2])) < _OLDEST:
        raise TestbedError(
            f"OSPF needs FRR {_OLDEST[0]}.{_OLDEST[1]} or later, and this machine has {version}; "
            "install a newer FRR, or use --routing static"
        )
    return int(found[1]) < 8


def start(node: SiteSwitch, program: str, config: str, logs: Logs, *options: str) -> Daemon:
    path = node.folder / f"frr-config/{program}.conf"
    path.write_text(config)
    shutil.chown(path, "frr")  # For vtysh's `write`.
    # FRR sizes its tables by the limit on open files. Its own --limit-fds is not in FRR 7.2.
    command = node.command(
        *("prlimit", "--nofile=1024", f"{_PROGRAMS}/{program}", *options),
        *("-f", f"{FRR_CONFIG}/{program}.conf", "-P", "0"),
        *("--log", "stdout", "--log-level", "info"),
    )
    return Daemon(f"{node.name}-{program}", command, logs, NICE_ROUTING)
