"""What the terminal shows, and does not show, while a search runs."""

from __future__ import annotations

import contextlib
import ctypes
import datetime
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator

from istn.display.terminal import err, warn

_QUIET_S = 0.5
_LOG_EVERY_S = 10.0
_MEMORY_S = 3600.0  # For the time left: one step, such as a deployment, can take minutes.


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. Quick work shows nothing; a log gets lines."""
    bar = None
    due = time.monotonic() + _QUIET_S
    first: tuple[float, float] | None = None

    def report(share: float) -> None:
        nonlocal bar, due, first
        # The pace is taken from the first report on, since starting up tells nothing of it.
        first = first or (time.monotonic(), share)
        if time.monotonic() < due:
            return
        if not err.is_terminal:
            since_s, gained = time.monotonic() - first[0], share - first[1]
            left_s = since_s * (1 - share) / gained if gained > 0 else 0
            left = (
                f", about {datetime.timedelta(seconds=round(left_s))} left" if left_s >= 1 else ""
            )
            warn(f"{title}: {share:.0%}{left}")
            due = time.monotonic() + _LOG_EVERY_S
            return
        if bar is None:
            from rich.progress import Progress

            bar = Progress(
                console=err, transient=True, redirect_stdout=False, speed_estimate_period=_MEMORY_S
            )
            bar.add_task(title, total=1.0)
            bar.start()
        bar.update(bar.task_ids[0], completed=share)

    try:
        yield report
    finally:
        if bar is not None:
            bar.stop()


@contextlib.contextmanager
def solver_silenced() -> Iterator[None]:
    """Keep standard output for results. What a user's algorithm prints goes to standard error.

    HiGHS prints debugging lines from C, whatever its options say; those are discarded.
    """
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C end the process at once: Python's handler would wait until HiGHS returns."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
