"""The launcher's side of the sandbox: starts it, sends it work, and ends it."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
from collections.abc import Callable, Generator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from emulation.errors import TestbedError
from emulation.sandbox import linux
from emulation.sandbox.processes import python_command


class Remote:
    def __init__(self, make_state: Callable[[], object], log_folder: Path) -> None:
        """`make_state` is called inside, once."""
        self._socket, theirs = socket.socketpair()
        launcher = linux.pidfd_open(os.getpid())
        descriptors = theirs.fileno(), launcher
        # In a session of its own, so that Ctrl-C reaches the launcher alone.
        self._process = subprocess.Popen(
            [*python_command("emulation.sandbox.init"), *map(str, descriptors)],
            pass_fds=descriptors,
            start_new_session=True,
        )
        theirs.close()
        os.close(launcher)
        self._socket.setblocking(True)
        self._channel = Connection(os.dup(self._socket.fileno()))
        self._in_call = False
        try:
            self.agent_pid: int = self._channel.recv()[1]
            self._channel.send((make_state, log_folder))
        except BaseException as error:
            self.close()
            if not isinstance(error, EOFError | OSError):
                raise
            raise TestbedError(
                "the testbed's sandbox did not start; a container may lack privileges, "
                "and `istn doctor` says which"
            ) from None

    def stream(self, function: Callable[..., Any], *arguments: Any) -> Generator[Any, None, Any]:
        """Run `function(state, *arguments)` inside, and yield what it yields."""
        if self._channel.closed:
            raise TestbedError("this testbed has ended; use it inside its `with` block")
        try:
            while self._in_call:  # The rest of a call whose caller was interrupted.
                self._in_call = self._channel.recv()[0] == "item"
            self._channel.send((function, arguments))
            self._in_call = True
            while (message := self._channel.recv())[0] == "item":
                yield message[1]
        except (EOFError, OSError):
            raise TestbedError(
                "the testbed ended by itself; was it killed, or did memory run out?"
            ) from None
        self._in_call = False
        if message[0] == "error":
            raise message[1]
        return message[1]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Run `function(state, *arguments)` inside, and return what it returns."""
        items = self.stream(function, *arguments)
        try:
            while True:
                next(items)
        except StopIteration as end:
            return end.value

    def close(self) -> None:
        """Return once every process of the testbed is gone."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
        self._channel.close()
        self._process.wait()
