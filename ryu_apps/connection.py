"""The framework's connection to a switch, changed so that only a master can write."""

from __future__ import annotations

import contextlib
import socket
import threading
from typing import Any

from os_ken.controller import controller
from os_ken.ofproto import ofproto_v1_3 as ofp

from ryu_apps.election import Request, Seat

__all__: list[str] = []

_READS = frozenset(
    {
        ofp.OFPT_HELLO,
        ofp.OFPT_ERROR,
        ofp.OFPT_ECHO_REQUEST,
        ofp.OFPT_ECHO_REPLY,
        ofp.OFPT_FEATURES_REQUEST,
        ofp.OFPT_GET_CONFIG_REQUEST,
        ofp.OFPT_MULTIPART_REQUEST,
        ofp.OFPT_BARRIER_REQUEST,
        ofp.OFPT_QUEUE_GET_CONFIG_REQUEST,
        ofp.OFPT_GET_ASYNC_REQUEST,
    }
)
_SO_SNDBUFFORCE = 32
_SEND_BUFFER_BYTES = 8 << 20


class Connection(controller.Datapath):
    """A `Datapath` that writes straight to its socket.

    The stock one has a send thread. That adds a thread switch to every echo, and in os-ken 5.0
    `serve` waits for it for ever, so the death of an idle switch is never announced.
    """

    def __init__(self, sock: socket.socket, address: tuple[str, int]) -> None:
        self.switch = ""
        self.seat: Seat | None = None
        self.features: Any = None
        self._send_lock = threading.Lock()
        # Room for whole tables, so that a cut path does not block the sender.
        sock.setsockopt(socket.SOL_SOCKET, _SO_SNDBUFFORCE, _SEND_BUFFER_BYTES)
        super().__init__(sock, address)
        sock.settimeout(None)

    @property
    def is_master(self) -> bool:
        return self.seat is not None and self.seat.may_write

    @classmethod
    def accept(cls, sock: socket.socket, address: tuple[str, int]) -> None:
        """Serve a new connection until it ends."""
        with contextlib.closing(cls(sock, address)) as connection:
            connection.send_msg(connection.ofproto_parser.OFPHello(connection))
            try:
                connection._recv_loop()
            finally:
                connection.is_active = False

    def send(self, buf: bytes, close_socket: bool = False) -> bool:
        """Send a message, unless it is a write from a non-master or an app's own role request."""
        kind = buf[1]
        if kind == ofp.OFPT_ROLE_REQUEST or not (kind in _READS or self.is_master):
            return False
        sent = self._write(buf)
        if close_socket:
            self.abort()
        return sent

    def request_role(self, request: Request) -> None:
        message = self.ofproto_parser.OFPRoleRequest(self, request.role, request.generation)
        self.set_xid(message)
        message.serialize()
        self._write(message.buf)

    def abort(self) -> None:
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def _write(self, buf: bytes) -> bool:
        with self._send_lock:
            try:
                if self.socket.send(buf, socket.MSG_DONTWAIT) == len(buf):
                    return True
            except OSError:
                pass
        # Closed, or megabytes behind. Half a message may be out, so the stream is of no more use.
        self.abort()
        return False
