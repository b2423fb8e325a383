"""What the terminal has yet to be told about users' apps. Each traceback is told once."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from emulation.network.troubles import Troubles, read_troubles
from emulation.plan.plan import Plan
from istn.apps.troubles import error_lines, log_of, storm_line
from ryu_apps.config import FRAMEWORK_LOG_MARK, OWN_LOG_MARK, RAISED_LOG_MARK

_LOOK_S, _REMIND_S = 0.25, 10.0
_NOT_SHOWN = OWN_LOG_MARK, FRAMEWORK_LOG_MARK, RAISED_LOG_MARK
"""The framework's lines would leave no room to type, and tracebacks are told by themselves."""
_MOST_BYTES = 1 << 16
"""Of one log at one look. The terminal is much slower than an app."""


@contextlib.contextmanager
def looking(look: Callable[[], object]) -> Iterator[None]:
    """Call it now and then, in a thread that has ended when the block has."""
    ended = threading.Event()

    def keep_looking() -> None:
        while not ended.wait(_LOOK_S):
            look()

    thread = threading.Thread(target=keep_looking, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


class AppNews:
    def __init__(self, plan: Plan, folder: Path, root: Path, told: set[object]) -> None:
        """`root` is where the sandbox's files are seen. Several runs may share what was `told`."""
        self._plan, self._folder, self._root, self._told = plan, folder, root, told
        self.at_prompt = False
        """Then the prompt asks for the news, and shows it without spoiling what is being typed."""
        self._read_to = dict.fromkeys(plan.controllers, 0)
        self._reading = threading.Lock()
        self._count, self._counted_at = 0, 0.0

    def troubles(self) -> Troubles | None:
        return read_troubles(self._plan, self._root) if self._plan.options.apps else None

    def _is_new(self, what: object) -> bool:
        is_new = what not in self._told
        self._told.add(what)
        return is_new

    def tracebacks(self, found: Troubles) -> list[str]:
        """After a reload, one that is still there is news again."""
        plan = self._plan
        return [
            f"The app raised an exception at {plan.title(site)}:\n{text}\n"
            f"Its log is {self._folder / log_of(plan, site)}"
            for place, (site, text) in found.firsts.items()
            if self._is_new((found.version, place))
        ]

    def everything(self) -> list[str]:
        """A handler that keeps raising gets a line now and then."""
        if not (found := self.troubles()):
            return []
        notes = {(found.version, topic): text for topic, text in found.present_notes.items()}
        if found.stormy:
            notes[0, "storm"] = storm_line(self._plan, found.stormy)
        news = [*self.log_lines(), *(text for key, text in notes.items() if self._is_new(key))]
        count, now = sum(error.count for error in found.errors), time.monotonic()
        raised = self.tracebacks(found)
        if found.firsts and count > self._count and now > self._counted_at + _REMIND_S:
            raised = raised or error_lines(self._plan, found.errors)
        if raised or now < self._counted_at + 1:  # The other switches connect, and raise it too.
            self._count = count
        if raised:
            self._counted_at = now
        return [*news, *raised]

    def log_lines(self) -> list[str]:
        """With --verbose, what the apps have printed and logged since the last call."""
        if not self._plan.options.verbose:
            return []
        with self._reading:
            return [
                f"{name}: {line.expandtabs()}"
                for site, name in self._plan.controller_names.items()
                for line in self._new_lines(site)
                if not any(mark in line for mark in _NOT_SHOWN)
            ]

    def _new_lines(self, site: str) -> Iterator[str]:
        path = self._folder / log_of(self._plan, site)
        with contextlib.suppress(FileNotFoundError), path.open("rb") as log:
            start = max(self._read_to[site], log.seek(0, 2) - _MOST_BYTES)
            log.seek(start)
            *lines, unfinished = log.read().split(b"\n")
            if start > self._read_to[site]:
                lines[:1] = [f"(too many lines to show; all are in {path})".encode()]
            self._read_to[site] = log.tell() - len(unfinished)
            yield from (line.decode(errors="replace") for line in lines)
