"""Interface settings and packet time stamps, for which Python has no wrapper."""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import os
import socket
import struct
from collections.abc import Iterator
from weakref import WeakKeyDictionary

from emulation.network import stamps
from ryu_apps import clock

_SIOCGIFFLAGS, _SIOCSIFFLAGS, _SIOCETHTOOL, _ETHTOOL_STXCSUM = 0x8913, 0x8914, 0x8946, 0x17
_TUNSETIFF, _IFF_TAP, _IFF_NO_PI, _ETHTOOL_SSET, _FULL_DUPLEX = 0x400454CA, 0x0002, 0x1000, 2, 1
_IFF_UP, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 1, 33, 35

_last_read: WeakKeyDictionary[socket.socket, stamps.Clocks] = WeakKeyDictionary()


def _flags(sock: socket.socket, interface: str) -> int:
    request = fcntl.ioctl(sock, _SIOCGIFFLAGS, struct.pack("16s24x", interface.encode()))
    return int(struct.unpack_from("16xH", request)[0])


def is_up(interface: str) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        return bool(_flags(sock, interface) & _IFF_UP)


def set_interface(interface: str, *, up: bool) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        flags = _flags(sock, interface)
        flags = flags | _IFF_UP if up else flags & ~_IFF_UP
        fcntl.ioctl(sock, _SIOCSIFFLAGS, struct.pack("16sH22x", interface.encode(), flags))


def open_tap(interface: str) -> int:
    """A new TAP device, in this thread's namespace."""
    tap = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", interface.encode(), _IFF_TAP | _IFF_NO_PI))
    return tap


def disable_checksum_offload(interface: str) -> None:
    _ethtool(interface, struct.pack("II", _ETHTOOL_STXCSUM, 0))


def claim_speed(tap: str, mbps: int) -> None:
    """Only what the device says of itself changes."""
    _ethtool(tap, struct.pack("I8xHB29x", _ETHTOOL_SSET, mbps, _FULL_DUPLEX))


def _ethtool(interface: str, packed: bytes) -> None:
    command = ctypes.create_string_buffer(packed)
    request = struct.pack("16sP16x", interface.encode(), ctypes.addressof(command))
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        fcntl.ioctl(sock, _SIOCETHTOOL, request)


def stamp_arrivals(sock: socket.socket) -> socket.socket:
    """Have the kernel note when each packet comes, and keep plenty, so that reading can wait."""
    sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    sock.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 4 << 20)
    sock.setblocking(False)
    _last_read[sock] = stamps.read_clocks()
    return sock


def arrivals(sock: socket.socket) -> Iterator[tuple[bytes, float]]:
    """The queued packets of a stamped socket, each with its arrival on the network's clock."""
    start, _last_read[sock] = _last_read[sock], stamps.read_clocks()
    packets, stamped = [], []
    with contextlib.suppress(OSError):
        while True:
            data, ancillary, _, _ = sock.recvmsg(2048, 64)
            seconds, nanoseconds = struct.unpack("ll", ancillary[0][2])
            packets.append(data)
            stamped.append(seconds + nanoseconds / 1e9)
    if not packets:
        return iter(())
    times, doubt_s = stamps.to_monotonic(stamped, start, stamps.read_clocks())
    if doubt_s:
        stamps.doubts_s.append(doubt_s)
    return zip(packets, map(clock.from_real, times), strict=True)
