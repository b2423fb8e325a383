"""Users' apps as seen from the prompt: their troubles as they happen, and their logs."""

from __future__ import annotations

import contextlib
import readline
import select
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from emulation.network.troubles import read_troubles
from emulation.plan.plan import Plan
from istn.apps.troubles import error_line, error_text, log_of, storm_line
from istn.display.terminal import say, warn
from ryu_apps.config import OWN_LOG_MARK

_LOOK_S = 0.25
_REMIND_S = 10.0
_LAST_LINES, _LAST_BYTES = 40, 1 << 20


class AppWatch:
    """Shows each new traceback once. A handler that keeps raising gets a line now and then."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.prompt: str | None = None
        """What to draw again after a message, while the user is typing."""
        self._plan, self._folder, self._looking = plan, folder, threading.Lock()
        self._shown: set[str] = set()
        self._counted: dict[str, tuple[int, float]] = {}

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        ended = threading.Event()

        def keep_looking() -> None:
            while self._plan.options.apps and not ended.wait(_LOOK_S):
                with self._looking:
                    self._show(self._news())

        threading.Thread(target=keep_looking, daemon=True).start()
        try:
            yield
        finally:
            ended.set()

    def look(self, *, then_prompt: str | None) -> None:
        with self._looking:
            self.prompt = None
            self._show(self._news())
            self.prompt = then_prompt

    def _show(self, news: Sequence[str]) -> None:
        typing = news and self.prompt and sys.stdin.isatty() and sys.stdout.isatty()
        if typing:
            print("\r\033[K", end="", flush=True)
        for text in news:
            warn(text)
        if typing:
            print(f"{self.prompt}{readline.get_line_buffer()}", end="", flush=True)

    def _news(self) -> list[str]:
        plan, now = self._plan, time.monotonic()
        if not (plan.options.apps and (found := read_troubles(plan))):
            return []
        texts = dict(found.notes)
        if found.stormy:
            texts["storm"] = storm_line(plan, found.stormy)
        news = [text for topic, text in texts.items() if topic not in self._shown]
        self._shown |= texts.keys()
        for error in found.errors:
            count, shown_at = self._counted.get(error.controller, (0, 0.0))
            # Its last line may differ each time, as a KeyError's does.
            where = "".join(line for line in error.last.splitlines() if line.startswith("  File"))
            if where not in self._shown:
                news.append(error_text(plan, error, self._folder))
            elif not count or (error.count > count and now > shown_at + _REMIND_S):
                news.append(error_line(plan, error))
            else:
                continue
            self._shown.add(where)
            self._counted[error.controller] = error.count, now
        return news


def show_log(plan: Plan, folder: Path, controllers: Sequence[str]) -> None:
    """The last lines of these controllers' logs; and in a terminal, new ones until Enter."""
    with contextlib.ExitStack() as stack:
        files = {c: stack.enter_context(open(folder / log_of(plan, c), "rb")) for c in controllers}

        def show(controller: str, lines: list[str], last: int = 0) -> None:
            mark = f"{plan.controller_names[controller]}: " if len(files) > 1 else ""
            # With no app, our own lines are all that there is to see.
            theirs = [line for line in lines if not (plan.options.apps and OWN_LOG_MARK in line)]
            say(*(mark + line.expandtabs() for line in theirs[-last:]))

        for controller, file in files.items():
            name = plan.controller_names[controller]
            say(f"*** {name} at {plan.title(controller)}: {log_of(plan, controller)}")
            file.seek(max(0, file.seek(0, 2) - _LAST_BYTES))
            show(controller, _whole_lines(file), _LAST_LINES)
        if not sys.stdin.isatty():
            return
        say("*** Following. Press Enter or Ctrl-C to stop.")
        while not select.select([sys.stdin], [], [], 0.1)[0]:
            for controller, file in files.items():
                show(controller, _whole_lines(file))
        sys.stdin.readline()


def _whole_lines(file: BinaryIO) -> list[str]:
    *lines, unfinished = file.read().split(b"\n")
    file.seek(-len(unfinished), 1)
    return [line.decode(errors="replace") for line in lines]
