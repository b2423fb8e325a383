"""Tells the user of an app's handler that does not return."""

from __future__ import annotations

import _thread
import sys
import time
import traceback
from collections.abc import Iterator
from types import FrameType

from ryu_apps.troubles import Troubles

STUCK_S = 3


def watch_handlers(framework: str, troubles: Troubles) -> None:
    """In a real thread: under Ryu, a handler that never waits lets no green one run."""
    threads, clock = _thread, time
    if framework == "ryu":
        from eventlet.patcher import original

        threads, clock = original("_thread"), original("time")

    def watch() -> None:
        seen_for_s: dict[FrameType, int] = {}
        while max(seen_for_s.values(), default=0) < STUCK_S:
            clock.sleep(1)
            seen_for_s = {frame: seen_for_s.get(frame, -1) + 1 for frame in _running_handlers()}
        [call] = traceback.extract_stack(max(seen_for_s, key=seen_for_s.__getitem__), limit=1)
        troubles.note(
            "stuck",
            f"The app's handler {call.name} did not return for {STUCK_S} s, and the app gets no "
            f"other event meanwhile. It was at {call.filename}, line {call.lineno}. Look for an "
            "endless loop, or move the work to a thread from hub.spawn.",
        )

    threads.start_new_thread(watch, ())


def _running_handlers() -> Iterator[FrameType]:
    """What each app's event loop has called, unless it is only waiting for an event."""
    for innermost in sys._current_frames().values():
        for frame, _ in traceback.walk_stack(innermost):
            caller = frame.f_back
            if caller and caller.f_code.co_name == "_event_loop" and frame.f_code.co_name != "get":
                yield frame
