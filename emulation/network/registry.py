"""Finds running testbeds through /proc, so that no file on the host has to list them."""

from __future__ import annotations

import contextlib
import os
import pickle
import re
from dataclasses import dataclass, replace
from pathlib import Path

from emulation.plan.plan import Plan
from emulation.sandbox.init import RUN_DIR

_NOTE = RUN_DIR / "testbed.pickle"
_OF_ANOTHER_VERSION = pickle.UnpicklingError, AttributeError, ImportError, TypeError
"""What reading the note raises if its testbed runs other code, as after a `git pull`."""


@dataclass(frozen=True)
class Running:
    plan: Plan
    folder: Path
    ready_at: float
    node_pids: dict[str, int]
    """By Mininet name, as numbered inside the sandbox."""
    pid: int = 0
    """Of its init process, which also serves as the testbed's number."""

    def publish(self) -> None:
        """Called inside the sandbox, whose /run nobody but root can reach."""
        _NOTE.write_bytes(pickle.dumps(self))

    def command(self, node: str, arguments: list[str]) -> list[str]:
        """The command line that runs `arguments` on a node, and ends with the testbed."""
        sandbox = ["nsenter", f"--target={self.pid}", "--pid", "--mount", "--uts", "--ipc"]
        inside = ["nsenter", f"--target={self.node_pids[node]}", "--net", "--mount"]
        here = ["sh", "-c", 'cd "$1" 2>/dev/null; shift; exec "$@"', "istn exec", os.getcwd()]
        return [*sandbox, *inside, *here, *arguments]


def _is_our_init(process: Path) -> bool:
    if b"emulation.sandbox.init" not in (process / "cmdline").read_bytes():
        return False
    status = (process / "status").read_text()
    # Anyone can start a process that looks like ours, but only root one that passes these.
    return bool(
        re.search(r"^Uid:\t0\t0\t0\t0$", status, re.MULTILINE)
        and re.search(r"^NSpid:.*\t1$", status, re.MULTILINE)
        and os.readlink(process / "ns/user") == os.readlink("/proc/self/ns/user")
    )


def running_testbeds() -> list[Running]:
    """Those that are ready, oldest first."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, EOFError, *_OF_ANOTHER_VERSION):
            if _is_our_init(process):
                note = (process / "root" / _NOTE.relative_to("/")).read_bytes()
                found.append(replace(pickle.loads(note), pid=int(process.name)))
    return sorted(found, key=lambda testbed: testbed.ready_at)
