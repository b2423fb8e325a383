"""Changes to a site's interfaces, routes and queues, sent straight to its kernel.

Starting `ip` or `tc` takes milliseconds for each site, and a handover or a fault changes dozens.
The kernel has made every change by the time that `send` returns.
"""

from __future__ import annotations

import contextlib
import errno
import os
import socket
import struct
from collections.abc import Iterable
from typing import NamedTuple

from emulation.errors import TestbedError
from emulation.network.nodes import Namespaced

MAIN_TABLE = 254
_NEWLINK, _NEWROUTE, _DELROUTE, _NEWNEIGH = 16, 24, 25, 28
_REQUEST, _CREATE, CREATE_OR_REPLACE = 0x1, 0x400, 0x500
_DST, _LLADDR, _OIF, _GATEWAY, _TABLE = 1, 2, 4, 5, 15
_IFNAME, _LOWER, _LINKINFO, _KIND, _KIND_DATA, _MACVLAN_MODE, _PASSTHRU = 3, 5, 18, 1, 2, 1, 8
_IFF_UP, _PERMANENT, _PROTO_BOOT, _SCOPE_ANY, _UNICAST, _ONLINK = 1, 0x80, 3, 255, 1, 4


class TrafficChange(NamedTuple):
    """A change to a qdisc or a filter, of any interface. `traffic_control` makes them."""

    kind: int
    flags: int
    handle: int
    parent: int
    info: int = 0
    attributes: bytes = b""


def attributes(values: dict[int, bytes]) -> bytes:
    return b"".join(
        struct.pack("HH", 4 + len(value), number) + value + bytes(-len(value) % 4)
        for number, value in values.items()
    )


def _message(kind: int, flags: int, body: bytes, values: dict[int, bytes]) -> bytes:
    body += attributes(values)
    return struct.pack("IHH8x", 16 + len(body), kind, _REQUEST | flags) + body


def _route_key(address: str, table: int) -> dict[int, bytes]:
    return {_DST: socket.inet_aton(address), _TABLE: struct.pack("I", table)}


class Netlink:
    """A method that returns a message only makes it. Later interfaces are not known."""

    def __init__(self, node: Namespaced | None = None) -> None:
        """Without a node, for this thread's own namespace."""
        self._name = node.name if node else "the kernel"
        with node.inside() if node else contextlib.nullcontext():
            self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
            self._index = {name: index for index, name in socket.if_nameindex()}
        self._socket.setblocking(False)

    def set_link(self, interface: str, *, up: bool) -> bytes:
        body = struct.pack("4xiII", self._index[interface], _IFF_UP * up, _IFF_UP)
        return _message(_NEWLINK, 0, body, {})

    def add_macvlan(self, name: str, lower: str) -> bytes:
        """An interface that hands every frame to `lower`, and gets all that `lower` receives."""
        mode = attributes({_MACVLAN_MODE: struct.pack("I", _PASSTHRU)})
        values = {
            _IFNAME: name.encode() + b"\0",
            _LOWER: struct.pack("i", self._index[lower]),
            _LINKINFO: attributes({_KIND: b"macvlan\0", _KIND_DATA: mode}),
        }
        return _message(_NEWLINK, _CREATE, bytes(16), values)

    def has_macvlan(self) -> bool:
        """No kernel makes one on the loopback, but one without the module gives another reason."""
        self.send([self.add_macvlan("probe", "lo")])
        return self._refusal() != errno.EOPNOTSUPP

    def set_neighbour(self, address: str, mac: str, interface: str) -> bytes:
        body = struct.pack("B3xiH2x", socket.AF_INET, self._index[interface], _PERMANENT)
        pair = {_DST: socket.inet_aton(address), _LLADDR: bytes.fromhex(mac.replace(":", ""))}
        return _message(_NEWNEIGH, CREATE_OR_REPLACE, body, pair)

    def set_route(self, address: str, table: int, via: str, interface: str) -> bytes:
        body = struct.pack("BB3xBxBI", socket.AF_INET, 32, _PROTO_BOOT, _UNICAST, _ONLINK)
        way = {_GATEWAY: socket.inet_aton(via), _OIF: struct.pack("i", self._index[interface])}
        return _message(_NEWROUTE, CREATE_OR_REPLACE, body, _route_key(address, table) | way)

    def delete_route(self, address: str, table: int) -> bytes:
        body = struct.pack("BB4xB5x", socket.AF_INET, 32, _SCOPE_ANY)
        return _message(_DELROUTE, 0, body, _route_key(address, table))

    def traffic_control(self, interface: str, change: TrafficChange) -> bytes:
        kind, flags, *place, rest = change
        return _message(
            kind, flags, struct.pack("4xiIII", self._index[interface], *place) + rest, {}
        )

    def close(self) -> None:
        self._socket.close()

    def send(self, messages: Iterable[bytes]) -> None:
        self._socket.send(b"".join(messages))

    def check(self) -> None:
        """Raise if the kernel has refused a change. A route that was gone already is no error."""
        with contextlib.suppress(BlockingIOError):
            while True:
                if (number := self._refusal()) != errno.ESRCH:
                    raise TestbedError(f"{self._name} refused a change: {os.strerror(number)}")

    def _refusal(self) -> int:
        return -int(struct.unpack_from("16xi", self._socket.recv(4096))[0])
