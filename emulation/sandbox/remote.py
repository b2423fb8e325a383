"""The launcher's side of the sandbox: starts it, sends it work, and ends it."""

from __future__ import annotations

import contextlib
import itertools
import os
import queue
import socket
import subprocess
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Generic, TypeVar

from emulation.errors import TestbedError
from emulation.sandbox import linux
from emulation.sandbox.agent import Job
from emulation.sandbox.processes import python_command

T = TypeVar("T")

_DONE = object()


class SandboxEnded(TestbedError):
    pass


class Call(Generic[T]):
    """A job that is under way in the sandbox."""

    def __init__(self, cancel: Callable[[], None], on_item: Callable[[Any], None]) -> None:
        self.future: Future[T] = Future()
        self.cancel, self.on_item = cancel, on_item

    def result(self, timeout_s: float | None = None) -> T:
        """Wait for it. A caller that is interrupted takes its job with it."""
        try:
            return self.future.result(timeout_s)
        except KeyboardInterrupt:
            self.cancel()
            raise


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
        self.listeners: list[Callable[[Any], None]] = []
        """Each gets what the sandbox announces, in order, and before any later result."""
        self.ended: Future[None] = Future()
        self._calls: dict[int, Call[Any]] = {}
        self._numbers = itertools.count()
        self._sending = threading.RLock()
        self._failure: Exception | None = None
        self._reader = threading.Thread(target=self._read, daemon=True)
        try:
            self.agent_pid: int = self._channel.recv()
            self._channel.send((make_state, log_folder))
        except BaseException as error:
            self.close()
            if not isinstance(error, EOFError | OSError):
                raise
            raise TestbedError(
                "the testbed's sandbox did not start; a container may lack privileges, "
                "and `istn doctor` says which"
            ) from None
        self._reader.start()

    def start(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        on_item: Callable[[Any], None] = lambda item: None,
        in_main: bool = False,
    ) -> Call[Any]:
        """Have `function(state, *arguments)` run inside, beside whatever else runs there."""
        number = next(self._numbers)
        call = Call[Any](lambda: self._send(number), on_item)
        with self._sending:
            if self._failure:
                raise self._failure
            self._send(Job(number, function, arguments, in_main))
            self._calls[number] = call
        return call

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Run it, and return what it returns."""
        return self.start(function, *arguments).result()

    def stream(
        self, function: Callable[..., Any], *arguments: Any, in_main: bool = False
    ) -> Iterator[Any]:
        """Run it, and yield what it yields."""
        items: queue.SimpleQueue[object] = queue.SimpleQueue()
        call = self.start(function, *arguments, on_item=items.put, in_main=in_main)
        call.future.add_done_callback(lambda future: items.put(_DONE))
        while (item := items.get()) is not _DONE:
            yield item
        call.result()

    def _send(self, message: object) -> None:
        with self._sending, contextlib.suppress(OSError):  # The reader reports a dead sandbox.
            self._channel.send(message)

    def _read(self) -> None:
        try:
            while True:
                self._deliver(*self._receive())
        except Exception as error:  # A listener's too, such as a disk that is full.
            self._fail(error)

    def _receive(self) -> Any:
        try:
            return self._channel.recv()
        except (EOFError, OSError):
            raise SandboxEnded(
                "the testbed ended by itself; was it killed, or did memory run out?"
            ) from None

    def _deliver(self, number: int | None, what: str, value: Any) -> None:
        if number is None:
            for listener in list(self.listeners):
                listener(value)
            return
        with self._sending:
            call = self._calls.get(number) if what == "item" else self._calls.pop(number, None)
        if call and what == "item":
            call.on_item(value)
        elif call:
            (call.future.set_result if what == "result" else call.future.set_exception)(value)

    def _fail(self, error: Exception) -> None:
        with self._sending:
            self._failure = self._failure or error
            calls, self._calls = self._calls, {}
        for call in calls.values():
            call.future.set_exception(self._failure)
        self.ended.set_result(None)

    def close(self) -> None:
        """Return once every process of the testbed is gone."""
        self._failure = SandboxEnded("this testbed has ended; use it inside its `with` block")
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        if self._reader.is_alive():
            self._reader.join()
        self._socket.close()
        self._channel.close()
        self._process.wait()
