"""Configures running FRR daemons through their own sockets, as `vtysh` does, with no process."""

from __future__ import annotations

import contextlib
import socket
from collections.abc import Mapping, Sequence
from pathlib import Path

from emulation.errors import TestbedError

_END = b"\0\0\0"
"""Ends the answer to each command. One byte of status follows."""


def configure(commands: Mapping[Path, Sequence[str]], timeout_s: float) -> None:
    """Every daemon has its commands before any is waited for."""
    with contextlib.ExitStack() as stack:
        sent = []
        for path, lines in commands.items():
            sock = stack.enter_context(socket.socket(socket.AF_UNIX))
            sock.settimeout(timeout_s)
            sock.connect(str(path))
            session = ["enable", "configure terminal", *lines, "end"]
            sock.sendall("".join(f"{line}\0" for line in session).encode())
            sent.append((path, sock, session))
        for path, sock, session in sent:
            _await_answers(path, sock, session)


def _await_answers(path: Path, sock: socket.socket, session: Sequence[str]) -> None:
    unread = b""
    for line in session:
        while not (parts := unread.partition(_END))[2]:
            if not (more := sock.recv(4096)):
                raise TestbedError(f"{path} closed before it answered `{line}`")
            unread += more
        said, _, unread = parts
        if unread[0]:
            raise TestbedError(f"{path} refused `{line}`: {said.decode(errors='replace').strip()}")
        unread = unread[1:]
