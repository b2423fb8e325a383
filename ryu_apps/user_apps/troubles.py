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

from ryu_apps.config import RAISED_LOG_MARK, Config
from ryu_apps.user_apps.databases import about_database
from ryu_apps.user_apps.options import about_options

_MOST_NOTES = _MOST_PLACES = 10
_OURS = str(Path(__file__).parents[1])
_CATCHERS = ("base/app_manager.py", "lib/hub.py", "/threading.py")


def app_traceback(error: BaseException, frames: TracebackType | None = None) -> str:
    """The traceback, less the frames of whatever called the app."""
    if words := about_options(error):
        return words
    first = frames = frames or error.__traceback__
    while frames:
        file = frames.tb_frame.f_code.co_filename
        if not (file.startswith((_OURS, "<frozen")) or file.endswith(_CATCHERS)):
            break
        frames = frames.tb_next
    if not isinstance(error, SyntaxError):  # That one names its own file and line.
        frames = frames or first
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def place_of(text: str) -> str:
    """What makes two tracebacks the same. Their last lines may differ, as a KeyError's do."""
    frames = (line for line in text.splitlines() if line.startswith("  File"))
    return "\n".join(dict.fromkeys(frames)) or text


def log_raised(text: str) -> None:
    sys.stderr.write("".join(f"{RAISED_LOG_MARK} {line}\n" for line in text.splitlines()))


class Troubles:
    """One life of one controller. The file is always whole, and outlives a crash."""

    def __init__(self, config: Config) -> None:
        self._file = Path(config.folder, f"troubles-{time.monotonic_ns()}.json")
        self._config, self._count, self._last = config, 0, ""
        self._firsts: dict[str, str] = {}
        self._notes: dict[str, str] = {}
        self._saving = threading.Lock()

    def watch(self, framework: str, level: int) -> None:
        """The frameworks catch what a handler, a thread or a web request raises, and log it."""
        for module in ("base.app_manager", "lib.hub"):
            logger = logging.getLogger(f"{framework.replace('-', '_')}.{module}")
            logger.setLevel(level)
            logger.addFilter(self._is_no_exception)
        threading.excepthook = self._thread_raised

    def _is_no_exception(self, record: logging.LogRecord) -> bool:
        error = sys.exc_info()[1]
        if error and (record.exc_info or "Traceback (most" in record.getMessage()):
            self._raised(error)
            return False
        return True

    def _thread_raised(self, arguments: threading.ExceptHookArgs) -> None:
        if arguments.exc_value and arguments.exc_type is not SystemExit:
            self._raised(arguments.exc_value)

    def _raised(self, error: BaseException) -> None:
        """The log has each traceback once, and then only its last line."""
        if advice := about_database(error, self._config):
            self.note(advice, advice)
            log_raised(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {advice}")
            return
        text = app_traceback(error)
        with self._saving:
            is_known = (place := place_of(text)) in self._firsts
            if not is_known and len(self._firsts) < _MOST_PLACES:
                self._firsts[place] = text
            self._count, self._last = self._count + 1, text
            self._save()
        said = f"Again: {text.splitlines()[-1]}" if is_known else text
        log_raised(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {said}")

    def note(self, topic: str, sentence: str) -> None:
        """Tell the user of something that raises no exception, once for each topic."""
        with self._saving:
            if topic not in self._notes and len(self._notes) < _MOST_NOTES:
                self._notes[topic] = sentence
                self._save()

    def _save(self) -> None:
        draft = self._file.with_suffix(".new")
        state = {"count": self._count, "last": self._last, "notes": self._notes}
        state |= {"version": self._config.app_version, "firsts": self._firsts}
        with contextlib.suppress(OSError):
            draft.write_text(json.dumps(state))
            os.replace(draft, self._file)
