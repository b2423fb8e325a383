"""Scheduling priorities. A container may refuse them; the run goes on, and its result says so."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

_REAL_TIME_PRIORITY = 10

refused: set[str] = set()
"""What the kernel has refused in this sandbox, such as "nice -18"."""


def set_nice(pid: int, nice: int) -> None:
    try:
        os.setpriority(os.PRIO_PROCESS, pid, nice)
    except ProcessLookupError:  # It has ended, which its owner reports.
        pass
    except PermissionError:
        refused.add(f"nice {nice}")


@contextlib.contextmanager
def nice_for_now(nice: int) -> Iterator[None]:
    """Of this thread alone."""
    before = os.getpriority(os.PRIO_PROCESS, 0)
    set_nice(0, nice)
    try:
        yield
    finally:
        set_nice(0, before)


def set_session_nice(nice: int) -> None:
    """Where the kernel schedules by session, only this value counts against other sessions."""
    autogroup = Path("/proc/self/autogroup")
    try:
        if autogroup.exists():
            autogroup.write_text(str(nice))
    except OSError:
        refused.add(f"nice {nice} for the session")


def set_real_time(pid: int, level: int = _REAL_TIME_PRIORITY) -> None:
    try:
        os.sched_setscheduler(pid, os.SCHED_FIFO, os.sched_param(level))
    except ProcessLookupError:
        pass
    except PermissionError:
        refused.add("SCHED_FIFO")


def put_first_on(processor: int) -> bool:
    """Keep this thread on one processor, ahead of all the testbed. Return whether that worked."""
    try:
        os.sched_setaffinity(0, {processor})
    except OSError:
        return False
    set_real_time(0, _REAL_TIME_PRIORITY + 1)
    return os.sched_getscheduler(0) == os.SCHED_FIFO


@contextlib.contextmanager
def real_time_for_now(pid: int = 0) -> Iterator[None]:
    """Put a process, or this thread, before all but the control wires. Its children inherit it."""
    set_real_time(pid, _REAL_TIME_PRIORITY - 1)
    try:
        yield
    finally:
        with contextlib.suppress(PermissionError, ProcessLookupError):
            os.sched_setscheduler(pid, os.SCHED_OTHER, os.sched_param(0))


def notes() -> list[str]:
    if not refused:
        return []
    return [
        f"This machine refused scheduling priorities ({', '.join(sorted(refused))}), so other "
        "work can delay the testbed more easily. Keep the machine quiet; a container needs "
        "--cap-add SYS_NICE."
    ]
