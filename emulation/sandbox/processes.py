"""Running commands and daemons, keeping their logs, and waiting with a deadline."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from emulation.errors import TestbedError
from emulation.sandbox import apparmor, priority
from ryu_apps import clock

T = TypeVar("T")
R = TypeVar("R")

_COMMAND_TIMEOUT_S = 300

# Real sites have a processor each. Here, after a cut, every router recomputes at once, and would
# hold up packets and heartbeats; a bulk transfer would hold up echoes. Lower values go first.
NICE_CONTROLLER, NICE_LOAD, NICE_SWITCH, NICE_DATA_WIRES, NICE_ROUTING = -18, -14, -11, -8, 5


def python_command(
    module: str, python: str = sys.executable, root: Path | None = None
) -> list[str]:
    """Run a module's `main`, with `root` on the import path in place of the working folder."""
    start = f"import sys; sys.path[0] = sys.argv.pop(1); from {module} import main; main()"
    return [python, "-B", "-c", start, str(root or Path(__file__).resolve().parents[2])]


def run(command: Sequence[str], lines: Iterable[str] = ()) -> subprocess.CompletedProcess[str]:
    """Run a command with `lines` as its input. A failure is an error."""
    try:
        done = subprocess.run(
            command,
            input="".join(f"{line}\n" for line in lines),
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_COMMAND_TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise TestbedError(f"cannot run {command[0]}: {error}") from None
    if done.returncode:
        raise TestbedError(f"`{' '.join(command)[:200]}` failed: {done.stderr.strip()}")
    return done


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Much of the work is waiting for another process, so there are more threads than cores."""
    with ThreadPoolExecutor(4 * (os.cpu_count() or 2)) as pool:
        return list(pool.map(function, items))


def wait_until(condition: Callable[[], object], timeout_s: float, every_s: float = 0.01) -> bool:
    deadline = clock.now() + timeout_s
    while not condition():
        if clock.now() > deadline:
            return False
        clock.sleep(every_s)
    return True


def sleep_until(moment: float) -> None:
    clock.sleep(moment - clock.now())


class Logs:
    """Files in the results folder. They get its owner at once, in case the run is killed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._owner = folder.parent.stat()
        folder.mkdir(exist_ok=True)
        self._descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        self._own(self._descriptor)

    def _own(self, descriptor: int) -> None:
        with contextlib.suppress(OSError):  # Shared folders of a VM refuse chown.
            os.fchown(descriptor, self._owner.st_uid, self._owner.st_gid)

    def open(self, name: str) -> BinaryIO:
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW
        descriptor = os.open(name, flags, 0o644, dir_fd=self._descriptor)
        self._own(descriptor)
        return os.fdopen(descriptor, "ab")


class Daemon:
    """A process that should run until we end it, with its output in a log."""

    def __init__(
        self, name: str, command: Sequence[str], logs: Logs, nice: int = 0, **options: Any
    ) -> None:
        self.name = name
        self._command, self._began = command, time.time()
        self.log_path = logs.folder / f"{name}.log"
        with logs.open(self.log_path.name) as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.process = subprocess.Popen(command, **(streams | options))
        self.pid = self.process.pid
        priority.set_nice(self.pid, nice)

    def ending(self) -> str | None:
        """How it ended, if it has."""
        status = self.process.poll()
        return None if status is None else f"stopped with status {status}"

    def check(self) -> None:
        """Raise, with the end of its log, if it has stopped."""
        if not (ending := self.ending()):
            return
        log = self.output().rstrip()
        traceback_at = log.rfind("Traceback (most recent call last)")
        tail = log[traceback_at:] if traceback_at >= 0 else "\n".join(log.splitlines()[-8:])
        raise TestbedError(
            f"{self.name} {ending}; {self.log_path} ends:\n{tail}{self.denials(tail)}"
        )

    def output(self) -> str:
        return self.log_path.read_text(errors="replace")

    def denials(self, output: str) -> str:
        """Lines to add to an error, if AppArmor stood in its way."""
        return apparmor.explanation(self._command, self._began, output)

    def wait_for(self, condition: Callable[[], object], timeout_s: float) -> None:
        """Wait until it is ready, by `condition`."""

        def ready() -> object:
            self.check()
            return condition()

        if not wait_until(ready, timeout_s, every_s=clock.from_real(0.01)):
            raise TestbedError(
                f"{self.name} was not ready after {clock.real(timeout_s):.0f} s; "
                f"see {self.log_path}, and on a slow machine try --time-scale 5{self.denials('')}"
            )

    def ask(self, channel: Connection, *request: Any) -> Any:
        """Send a request on its channel, and return the answer. If it has stopped, say why."""
        try:
            channel.send(request)
            return channel.recv()
        except (EOFError, OSError):
            self.process.wait()
            self.check()
            raise

    def kill(self) -> None:
        self.process.kill()
