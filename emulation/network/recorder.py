"""Gathers the trace, hands each record to whoever is listening, saves it, and forgets it."""

from __future__ import annotations

import contextlib
import json
import mmap
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from emulation.analysis import storage
from emulation.analysis.switches import with_claim
from emulation.analysis.trace import Event, Record, Request
from emulation.errors import TestbedError
from emulation.sandbox import priority
from emulation.sandbox.init import RUN_DIR
from emulation.sandbox.processes import NICE_CONTROLLER, Logs

CONTROLLERS_FILE = RUN_DIR / "trace.jsonl"
"""What controllers write with `ryu_apps.measurement.journal.TraceWriter`."""
_UNANSWERED_AFTER_S = 2.0
_SAVE_EVERY_S = 2.0
_BEHIND_S = 0.5
_FREED_AT_ONCE = 1 << 20


class Recorder:
    def __init__(self, folder: Path) -> None:
        self.holders: dict[str, Event] = {}
        """The last claim that each switch accepted."""
        self.origin: float | None = None
        """The moment that the saved times count from. Nothing is saved until it is known."""
        self.sources: list[Callable[[], Iterable[Record]]] = []
        """Each gives what it has recorded since it was last called."""
        self._files = Logs(folder / "trace")
        self._source = CONTROLLERS_FILE.open("w+b", buffering=0)
        self._unread, self._freed = b"", 0
        self._listeners: list[Callable[[Record], None]] = []
        self._unanswered: dict[tuple[str, str, float], Request] = {}
        self._unsaved: dict[type[Record], list[Record]] = defaultdict(list)
        self._saved_at = self._took_s = 0.0
        for kind in storage.FILES:
            self._append(kind, storage.heading(kind))

    @contextlib.contextmanager
    def listening(self, listener: Callable[[Record], None]) -> Iterator[None]:
        """Have `collect` pass on what is recorded from now on.

        An echo comes twice: without `answered_at` when it is sent, and with it when it is answered.
        """
        self.collect()
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def collect(self) -> float:
        """Take in what has been recorded. Return the moment up to which that is."""
        now = time.monotonic()
        # On a full machine, records would otherwise come faster than they are read, for ever.
        behind = self._took_s > _BEHIND_S
        with priority.nice_for_now(NICE_CONTROLLER) if behind else contextlib.nullcontext():
            self._collect(now)
        self._took_s = time.monotonic() - now
        return now

    def _collect(self, now: float) -> None:
        *lines, self._unread = (self._unread + self._source.readall()).split(b"\n")
        for line in lines:
            self._take(*json.loads(line))
        for source in self.sources:
            self.add(source())
        if now > self._saved_at + _SAVE_EVERY_S:
            self.save()

    def _take(self, what: str, controller: str, *fields: Any) -> None:
        if what == "event":
            event, at, details = fields
            known = {name: details[name] for name in details.keys() & Event._fields}
            self.add([Event(controller, event, at, **known)])
            return
        request = Request(controller, *fields)
        key = controller, request.switch, request.sent_at
        if what == "sent":
            self._unanswered[key] = request
            for listener in self._listeners:
                listener(request)
        else:
            self._unanswered.pop(key, None)
            self.add([request])

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if isinstance(record, Event) and record.event == "master" and record.switch:
                held = [self.holders[record.switch]] if record.switch in self.holders else []
                self.holders[record.switch] = with_claim(held, record)[-1]
            for listener in self._listeners:
                listener(record)
            self._unsaved[type(record)].append(record)

    def save(self) -> None:
        if self.origin is None:
            return
        self._saved_at = time.monotonic()
        for key, request in list(self._unanswered.items()):
            if request.sent_at < self._saved_at - _UNANSWERED_AFTER_S:
                self._unsaved[Request].append(self._unanswered.pop(key))
        while self._unsaved:
            kind, records = self._unsaved.popitem()
            self._append(kind, storage.packed(records, self.origin))
        self._free_what_was_read()

    def _append(self, kind: type[Record], content: bytes) -> None:
        try:
            with self._files.open(storage.FILES[kind]) as file:
                file.write(content)
        except OSError as error:
            raise TestbedError(
                f"cannot save the trace in {self._files.folder}: {error.strerror}; "
                "make room there, or choose another folder with --out"
            ) from None

    def _free_what_was_read(self) -> None:
        """The file is in memory. Its start becomes a hole, while controllers add to its end."""
        while self._source.tell() - self._freed >= _FREED_AT_ONCE:
            with mmap.mmap(self._source.fileno(), _FREED_AT_ONCE, offset=self._freed) as part:
                part.madvise(mmap.MADV_REMOVE)
            self._freed += _FREED_AT_ONCE
