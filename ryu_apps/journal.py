"""What a controller records: its latest records for REST, and all of them for the run's trace."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
from collections import deque
from typing import Any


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
