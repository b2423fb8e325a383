"""A progress bar on standard error for work that may be over at once."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator

from istn.terminal import err, warn

__all__: list[str] = []

_QUIET_S = 0.5
_LOG_EVERY_S = 10.0


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. A log gets a line now and then, not a bar."""
    from rich.progress import Progress

    bar = Progress(console=err, transient=True, redirect_stdout=False)
    task = bar.add_task(title, total=1.0)
    due = time.monotonic() + _QUIET_S

    def report(share: float) -> None:
        nonlocal due
        bar.update(task, completed=share)
        if time.monotonic() < due:
            return
        if err.is_terminal:
            bar.start()
        else:
            warn(f"{title}: {share:.0%}")
            due = time.monotonic() + _LOG_EVERY_S

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
