"""What a controller records: its latest records for REST, and all of them for the run's trace."""

from __future__ import annotations

import contextlib
import itertools
import json
import logging
import os
from collections import deque
from typing import Any

from ryu_apps.config import Config

_SITE_FIELDS = {"switch", "peer"}

_log = logging.getLogger(__name__)


class Journal:
    """A bounded list of records that a reader follows by position."""

    def __init__(self, limit: int = 20_000) -> None:
        self._records: deque[Any] = deque(maxlen=limit)
        self._count = 0

    def add(self, record: Any) -> None:
        self._records.append(record)
        self._count += 1

    def since(self, position: int) -> dict[str, Any]:
        """The records from `position` on, and the position to ask for next."""
        newest = itertools.islice(reversed(self._records), max(0, self._count - position))
        return {"records": list(newest)[::-1], "next": self._count}


class TraceWriter:
    """Adds lines of JSON to a file in memory, which all controllers share.

    Nothing is buffered, so what a controller saw up to a crash or a freeze is there to be read.
    """

    def __init__(self, path: str, site: str) -> None:
        self._file, self._site = os.open(path, os.O_WRONLY | os.O_APPEND), site

    def write(self, kind: str, *fields: object) -> None:
        with contextlib.suppress(OSError):  # Measuring must never stop a controller.
            os.write(self._file, json.dumps([kind, self._site, *fields]).encode() + b"\n")


class EventLog:
    """Writes each event three times: for REST, for the trace, and in the controller's log."""

    def __init__(self, config: Config, trace: TraceWriter) -> None:
        self.journal = Journal()
        self._config, self._trace = config, trace

    def note(self, event: str, now: float, **details: Any) -> None:
        """For the trace alone: a step that the replay of a failover shows."""
        self._trace.write("event", event, now, details)

    def add(self, event: str, now: float, **details: Any) -> None:
        titles = {key: self._config.title(details[key]) for key in details.keys() & _SITE_FIELDS}
        if "down" in details:
            titles["down"] = ",".join(map(self._config.link_title, details["down"])) or "none"
        names = {f"{key}_name": title for key, title in titles.items()}
        self.journal.add({"event": event, "at": now, **details, **names})
        self.note(event, now, **details)
        said = " ".join(f"{key}={value}" for key, value in (details | titles).items())
        _log.info("%.6f %s %s", now, event, said)
