"""The few system calls that Python before 3.12 does not wrap."""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import os
import socket
import struct
import threading
import time
from collections.abc import Iterator
from pathlib import Path

__all__: list[str] = []

CLONE_FS, CLONE_NEWNS, CLONE_NEWUTS = 0x200, 0x20000, 0x4000000
CLONE_NEWIPC, CLONE_NEWPID, CLONE_NEWNET = 0x8000000, 0x20000000, 0x40000000
MS_BIND, MS_REC, MS_PRIVATE = 0x1000, 0x4000, 0x40000
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _SIOCETHTOOL, _ETHTOOL_STXCSUM = 0x8913, 0x8914, 0x8946, 0x17
_IFF_UP, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS, _PR_SET_PDEATHSIG = 1, 33, 35, 1


def _call(name: str, *arguments: object) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments) != 0:
        number = ctypes.get_errno()
        raise OSError(number, f"{name}: {os.strerror(number)}")


def unshare(flags: int) -> None:
    _call("unshare", flags)


def signal_on_parent_death(signal_number: int) -> None:
    _call("prctl", _PR_SET_PDEATHSIG, ctypes.c_ulong(signal_number), 0, 0, 0)


def mount(source: str, target: str, kind: str = "", flags: int = 0, options: str = "") -> None:
    paths = map(os.fsencode, (source, target, kind))
    _call("mount", *paths, ctypes.c_ulong(flags), options.encode())


def bind_inside(pid: int, mounts: dict[str, Path]) -> None:
    """Bind folders over targets in the mount namespace of another process."""
    failures: list[OSError] = []

    def bind() -> None:
        try:
            unshare(CLONE_FS)
            with open(f"/proc/{pid}/ns/mnt") as namespace:
                _call("setns", namespace.fileno(), CLONE_NEWNS)
            for target, source in mounts.items():
                mount(str(source), target, flags=MS_BIND)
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


def set_interface(interface: str, *, up: bool) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        request = fcntl.ioctl(sock, _SIOCGIFFLAGS, struct.pack("16s24x", interface.encode()))
        (flags,) = struct.unpack_from("16xH", request)
        flags = flags | _IFF_UP if up else flags & ~_IFF_UP
        fcntl.ioctl(sock, _SIOCSIFFLAGS, struct.pack("16sH22x", interface.encode(), flags))


def disable_checksum_offload(interface: str) -> None:
    command = ctypes.create_string_buffer(struct.pack("II", _ETHTOOL_STXCSUM, 0))
    request = struct.pack("16sP16x", interface.encode(), ctypes.addressof(command))
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        fcntl.ioctl(sock, _SIOCETHTOOL, request)


def stamp_arrivals(sock: socket.socket) -> socket.socket:
    """Have the kernel note when each packet comes, and keep plenty, so that reading can wait."""
    sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    sock.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 4 << 20)
    sock.setblocking(False)
    return sock


def arrivals(sock: socket.socket) -> Iterator[tuple[bytes, float]]:
    """The queued packets of a stamped socket, each with its arrival on the monotonic clock."""
    # The kernel stamps with the wall clock. The tightest of a few readings gives the offset.
    readings = ((time.monotonic(), time.time(), time.monotonic()) for _ in range(3))
    before, wall, after = min(readings, key=lambda reading: reading[2] - reading[0])
    offset = (before + after) / 2 - wall
    while True:
        try:
            data, ancillary, _, _ = sock.recvmsg(2048, 64)
        except OSError:
            return
        seconds, nanoseconds = struct.unpack("ll", ancillary[0][2])
        yield data, seconds + nanoseconds / 1e9 + offset
