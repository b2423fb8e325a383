"""A bounded list of records that a reader follows by position."""

from __future__ import annotations

import itertools
from collections import deque
from typing import Any


class Journal:
    def __init__(self, limit: int = 200_000) -> None:
        self._records: deque[Any] = deque(maxlen=limit)
        self._count = 0

    def add(self, record: Any) -> None:
        self._records.append(record)
        self._count += 1

    def since(self, position: int) -> dict[str, Any]:
        """The records from `position` on, and the position to ask for next."""
        newest = itertools.islice(reversed(self._records), max(0, self._count - position))
        return {"records": list(newest)[::-1], "next": self._count}
