"""Interface settings and packet time stamps, for which Python has no wrapper."""

from __future__ import annotations

import ctypes
import fcntl
import socket
import struct
import time
from collections.abc import Iterator

_SIOCGIFFLAGS, _SIOCSIFFLAGS, _SIOCETHTOOL, _ETHTOOL_STXCSUM = 0x8913, 0x8914, 0x8946, 0x17
_IFF_UP, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 1, 33, 35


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
