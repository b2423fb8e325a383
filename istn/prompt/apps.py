"""Users' apps as seen from the prompt: their troubles as they happen, and their logs."""

from __future__ import annotations

import contextlib
import readline
import select
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from emulation.plan.plan import Plan
from istn.apps.news import looking
from istn.apps.troubles import log_of
from istn.display.terminal import say, warn
from istn.prompt.proxy import AskAppNews, SessionProxy
from ryu_apps.config import FRAMEWORK_LOG_MARK, OWN_LOG_MARK

_LAST_LINES, _LAST_BYTES = 40, 1 << 20


class AppWatch:
    """Shows the news of the apps, above whatever is being typed."""

    def __init__(self, plan: Plan, session: SessionProxy) -> None:
        self.prompt: str | None = None
        """What to draw again after a message, while the user is typing."""
        self._has_apps, self._session = bool(plan.options.apps), session
        self._looking = threading.Lock()

    def running(self) -> contextlib.AbstractContextManager[None]:
        return looking(self._look) if self._has_apps else contextlib.nullcontext()

    def _look(self) -> None:
        with self._looking:
            if self._has_apps:
                self._show(self._session.do(AskAppNews()))

    def look(self, *, then_prompt: str | None) -> None:
        self.prompt = None
        self._look()
        self.prompt = then_prompt

    def _show(self, news: Sequence[str]) -> None:
        typing = news and self.prompt and sys.stdin.isatty() and sys.stdout.isatty()
        if typing:
            print("\r\033[K", end="", flush=True)
        if news:
            warn("\n".join(news))
        if typing:
            print(f"{self.prompt}{readline.get_line_buffer()}", end="", flush=True)


def show_log(plan: Plan, folder: Path, controllers: Sequence[str]) -> None:
    """The last lines of these controllers' logs; and in a terminal, new ones until Enter."""
    # With no app, our own lines are all that there is to see.
    hidden = (OWN_LOG_MARK, FRAMEWORK_LOG_MARK) if plan.options.apps else ()
    with contextlib.ExitStack() as stack:
        files = {c: stack.enter_context(open(folder / log_of(plan, c), "rb")) for c in controllers}

        def show(controller: str, lines: list[str], last: int = 0) -> None:
            mark = f"{plan.controller_names[controller]}: " if len(files) > 1 else ""
            theirs = [line for line in lines if not any(each in line for each in hidden)]
            say(*(mark + line.expandtabs() for line in theirs[-last:]))

        for controller, file in files.items():
            name = plan.controller_names[controller]
            say(f"*** {name} at {plan.title(controller)}: {log_of(plan, controller)}")
            file.seek(max(0, file.seek(0, 2) - _LAST_BYTES))
            show(controller, _whole_lines(file), _LAST_LINES)
        if plan.options.verbose or not sys.stdin.isatty():  # --verbose follows them already.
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
