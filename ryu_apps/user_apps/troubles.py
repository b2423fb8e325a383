"""What goes wrong in users' apps, kept in a file for the orchestrator to show."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import sys
import threading
import time
import traceback
from pathlib import Path
from types import TracebackType

_MOST_NOTES = 10
_OURS = str(Path(__file__).parents[1])
_CATCHERS = ("base/app_manager.py", "lib/hub.py", "/threading.py")


def app_traceback(error: BaseException, frames: TracebackType | None = None) -> str:
    """The traceback, less the frames of whatever called the app."""
    first = frames = frames or error.__traceback__
    while frames:
        file = frames.tb_frame.f_code.co_filename
        if not (file.startswith((_OURS, "<frozen")) or file.endswith(_CATCHERS)):
            break
        frames = frames.tb_next
    if not isinstance(error, SyntaxError):  # That one names its own file and line.
        frames = frames or first
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


class Troubles(logging.Handler):
    """One life of one controller. The file is always whole, and outlives a crash."""

    def __init__(self, folder: str) -> None:
        super().__init__()
        self._file = Path(folder, f"troubles-{time.monotonic_ns()}.json")
        self._count, self._last = 0, ""
        self._notes: dict[str, str] = {}
        self._saving = threading.Lock()

    def watch(self, framework: str) -> None:
        """The frameworks catch what a handler, a thread or a web request raises, and log it."""
        for module in ("base.app_manager", "lib.hub"):
            logger = logging.getLogger(f"{framework.replace('-', '_')}.{module}")
            logger.setLevel(logging.INFO)
            logger.addHandler(self)
        threading.excepthook = self._thread_raised

    def emit(self, record: logging.LogRecord) -> None:
        error = sys.exc_info()[1]
        if error and (record.exc_info or "Traceback (most" in record.getMessage()):
            self._raised(error)

    def _thread_raised(self, arguments: threading.ExceptHookArgs) -> None:
        if arguments.exc_value and arguments.exc_type is not SystemExit:
            print(app_traceback(arguments.exc_value), file=sys.stderr)
            self._raised(arguments.exc_value)

    def _raised(self, error: BaseException) -> None:
        with self._saving:
            self._count, self._last = self._count + 1, app_traceback(error)
            self._save()

    def note(self, topic: str, sentence: str) -> None:
        """Tell the user of something that raises no exception, once for each topic."""
        with self._saving:
            if topic not in self._notes and len(self._notes) < _MOST_NOTES:
                self._notes[topic] = sentence
                self._save()

    def _save(self) -> None:
        draft = self._file.with_suffix(".new")
        state = {"count": self._count, "last": self._last, "notes": self._notes}
        with contextlib.suppress(OSError):
            draft.write_text(json.dumps(state))
            os.replace(draft, self._file)
