"""Talking to the user, running installers and taking turns, for every part of set-up."""

from __future__ import annotations

import contextlib
import errno
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from topologies.errors import InputError

_LINES_SHOWN = 15


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def confirm(plan: Sequence[str], *, ask: bool) -> None:
    """Show what is about to be installed. With `ask`, a user at a terminal may refuse."""
    say("Set-up will install:\n" + "\n".join(f"  - {item}" for item in plan))
    if ask and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        print("Go on? [Y/n] ", end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline()
        if not answer or answer.strip().lower() not in ("", "y", "yes"):
            raise InputError("nothing was installed; run the command again and answer y")


@contextlib.contextmanager
def step(title: str) -> Iterator[None]:
    """Name a slow step before it starts, and its duration after."""
    say(f"{title} ...")
    started = time.monotonic()
    yield
    say(f"  done in {time.monotonic() - started:.0f} s")


def attempt(
    command: Sequence[str | Path], *, env: Mapping[str, str] | None = None, cwd: Path | None = None
) -> subprocess.CompletedProcess[str]:
    """Run `command` with `env` added to ours. One that cannot start has status 127."""
    # With these, pip would take packages from elsewhere as installed, or put its own elsewhere.
    ours = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    try:
        return subprocess.run(
            command,
            env={**ours, "PIP_USER": "0", "PIP_DISABLE_PIP_VERSION_CHECK": "1", **(env or {})},
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            # An installer that outlives us must keep holding the lock of `exclusive`.
            close_fds=False,
        )
    except OSError as error:
        return subprocess.CompletedProcess(command, 127, f"{command[0]}: {error.strerror}")


def run(
    command: Sequence[str | Path],
    failure: str,
    *,
    env: Mapping[str, str] | None = None,
    cwd: Path | None = None,
) -> str:
    """Run `command` and return its output, or raise `failure` with the end of that output."""
    result = attempt(command, env=env, cwd=cwd)
    if result.returncode != 0:
        last_lines = result.stdout.strip().splitlines()[-_LINES_SHOWN:]
        raise InputError("\n  | ".join([failure, *last_lines]))
    return result.stdout


@contextlib.contextmanager
def exclusive(lock_file: Path) -> Iterator[None]:
    """Hold `lock_file` against other processes. The system lets go of it if we are killed."""
    with lock_file.open("a") as file:
        if not _try_lock(file.fileno()):
            say(f"Waiting for another run that is using {lock_file.parent} ...")
            while not _try_lock(file.fileno()):
                time.sleep(0.2)
        os.set_inheritable(file.fileno(), True)
        yield


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True
