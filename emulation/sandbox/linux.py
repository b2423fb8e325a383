"""The system calls that some Pythons do not wrap.

Python before 3.12 lacks the namespace calls. conda's builds lack the pidfd calls in every version,
because they are compiled against the headers of an old kernel.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import struct
import threading
from collections.abc import Iterator
from pathlib import Path

CLONE_FS, CLONE_NEWNS, CLONE_NEWUTS = 0x200, 0x20000, 0x4000000
CLONE_NEWIPC, CLONE_NEWPID, CLONE_NEWNET = 0x8000000, 0x20000000, 0x40000000
MS_BIND, MS_REC, MS_PRIVATE = 0x1000, 0x4000, 0x40000
_PR_SET_PDEATHSIG = 1
# The C library names these only from glibc 2.36. x86-64 and ARM give them the same numbers.
_SYS_PIDFD_SEND_SIGNAL, _SYS_PIDFD_OPEN = 424, 434


def _call(name: str, *arguments: object) -> int:
    result: int = getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments)
    if result < 0:
        number = ctypes.get_errno()
        raise OSError(number, f"{name}: {os.strerror(number)}")
    return result


def pidfd_open(pid: int) -> int:
    """A descriptor for the process, which becomes readable when the process ends."""
    return _call("syscall", *map(ctypes.c_long, (_SYS_PIDFD_OPEN, pid, 0)))


def pidfd_send_signal(pidfd: int, signal_number: int) -> None:
    _call("syscall", *map(ctypes.c_long, (_SYS_PIDFD_SEND_SIGNAL, pidfd, signal_number, 0, 0)))


def unshare(flags: int) -> None:
    _call("unshare", flags)


def signal_on_parent_death(signal_number: int) -> None:
    _call("prctl", _PR_SET_PDEATHSIG, ctypes.c_ulong(signal_number), 0, 0, 0)


def mount(source: str, target: str, kind: str = "", flags: int = 0, options: str = "") -> None:
    paths = map(os.fsencode, (source, target, kind))
    _call("mount", *paths, ctypes.c_ulong(flags), options.encode())


def bind_inside(pid: int, mounts: dict[str, Path]) -> None:
    """Bind folders, with the mounts in them, over targets in another process's namespace."""
    failures: list[OSError] = []

    def bind() -> None:
        try:
            unshare(CLONE_FS)
            with open(f"/proc/{pid}/ns/mnt") as namespace:
                _call("setns", namespace.fileno(), CLONE_NEWNS)
            for target, source in mounts.items():
                mount(str(source), target, flags=MS_BIND | MS_REC)
        except OSError as error:
            failures.append(error)

    # A thread that has changed its mount namespace cannot be used for anything else.
    thread = threading.Thread(target=bind)
    thread.start()
    thread.join()
    if failures:
        raise failures[0]


@contextlib.contextmanager
def network_of(pid: int) -> Iterator[None]:
    """Put this thread in a process's network namespace. A socket made there stays there."""
    with open("/proc/thread-self/ns/net") as home, open(f"/proc/{pid}/ns/net") as there:
        _call("setns", there.fileno(), CLONE_NEWNET)
        try:
            yield
        finally:
            _call("setns", home.fileno(), CLONE_NEWNET)


@contextlib.contextmanager
def processors_awake() -> Iterator[None]:
    """Ask the kernel to let no processor sleep, as cyclictest does, for the length of the block.

    A virtual processor that has halted may take milliseconds to be given a real one again. The
    request ends when its file is closed, so it cannot outlive this process.
    """
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # A container may lack the device.
            request = held.enter_context(open("/dev/cpu_dma_latency", "r+b", buffering=0))
            request.write(struct.pack("i", 0))
        yield
