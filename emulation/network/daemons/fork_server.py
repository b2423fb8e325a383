"""The orchestrator's side of `ryu_apps.fork_server`, and a handle on each process that it forks."""

from __future__ import annotations

import contextlib
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import ryu_apps
from emulation.errors import TestbedError
from emulation.plan.options import Options
from emulation.sandbox import linux
from emulation.sandbox.init import RUN_DIR
from emulation.sandbox.processes import NICE_CONTROLLER, Daemon, Logs, python_command
from ryu_apps.config import RAISED_LOG_MARK, WHY_STOPPED, Config

_LIBRARY = RUN_DIR / "lib"
"""Holds `ryu_apps` alone, so that Ryu's environment sees nothing else of ours."""


class Forked(Daemon):
    """Not our child, so it is held by a descriptor, and its exit status is not known."""

    def __init__(self, name: str, pid: int, logs: Logs, log_start: int, why: Path) -> None:
        self.name, self.pid, self.log_path = name, pid, logs.folder / f"{name}.log"
        self._log_start, self.why = log_start, why
        self._ended, self._is_killed = select.poll(), False
        self._handle = linux.pidfd_open(pid)
        self._ended.register(self._handle, select.POLLIN)

    def ending(self) -> str | None:
        return "stopped" if self._ended.poll(0) else None

    def on_exit(self, tell: Callable[[], object]) -> None:
        """Call it, in a thread, if the process ends other than by `kill` or a failure to load."""
        handle, ended = os.dup(self._handle), select.poll()  # `reap` may close the first one.
        ended.register(handle, select.POLLIN)

        def wait() -> None:
            ended.poll()
            os.close(handle)
            if not (self._is_killed or self.why.exists()):
                tell()

        threading.Thread(target=wait, daemon=True).start()

    def output(self) -> str:
        """Not that of its earlier lives, nor the exceptions that it survived."""
        if self.why.exists():
            return self.why.read_text()
        lines = self.log_path.read_bytes()[self._log_start :].decode(errors="replace").splitlines()
        return "\n".join(line for line in lines if not line.startswith(RAISED_LOG_MARK))

    def denials(self, output: str) -> str:
        return ""  # No profile confines a fork of our own Python.

    def send_signal(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError):
            linux.pidfd_send_signal(self._handle, number)

    def kill(self) -> None:
        self._is_killed = True
        self.send_signal(signal.SIGKILL)

    def reap(self) -> None:
        self._ended.poll()
        os.close(self._handle)


class ForkServer:
    def __init__(self, options: Options, logs: Logs) -> None:
        self._logs = logs
        _LIBRARY.mkdir()
        (_LIBRARY / "ryu_apps").symlink_to(Path(ryu_apps.__file__).resolve().parent)
        command = python_command(
            "ryu_apps.fork_server", options.ryu_python or sys.executable, _LIBRARY
        )
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            command.append("ryu" if options.framework == "ryu" else "os-ken")
            self.daemon = Daemon("fork-server", command, logs, NICE_CONTROLLER, stdin=theirs)

    def fork(self, name: str, config: Config) -> Forked:
        """The controller runs in this thread's network namespace."""
        file, why = Path(config.folder, "controller.json"), Path(config.folder, WHY_STOPPED)
        file.write_text(config.to_json())
        why.unlink(missing_ok=True)
        try:
            with open("/proc/thread-self/ns/net") as here, self._logs.open(f"{name}.log") as log:
                log_start = log.tell()
                socket.send_fds(self._socket, [bytes(file)], [here.fileno(), log.fileno()])
            return Forked(name, int(self._socket.recv(32)), self._logs, log_start, why)
        except (OSError, ValueError) as error:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.daemon.process.wait(1)
            self.daemon.check()
            raise TestbedError(f"{name} did not start: {error}; see {self._logs.folder}") from None
