"""result.json in the making. It is saved after each step, so a killed run keeps its data.

Once it is large, writing it whole would cost more at every step, and disturb the measurement.
Steps are then added to a file beside it, which readers take in and the last save removes.
"""

from __future__ import annotations

import datetime
import json
import shlex
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from istn.files import append_own, replace_own, write_new
from istn.results.tables import csv_tables
from istn.results.types import RESULT_FILE, STEPS_FILE, Comparison, Run, as_json
from istn.versions import own_version

ResultT = TypeVar("ResultT", Run, Comparison)

LARGE_BYTES = 300_000


class Edit(NamedTuple):
    """Sets fields of a result. It may also put `items` for a list's end, from `start` on."""

    fields: Mapping[str, Any]
    list_name: str | None = None
    start: int = 0
    items: Sequence[Any] = ()


def edited(result: ResultT, edit: Edit) -> ResultT:
    """The list is changed in place, so that the cost stays level."""
    if edit.list_name:
        getattr(result, edit.list_name)[edit.start :] = edit.items
    return replace(result, **edit.fields) if edit.fields else result


class Record(Generic[ResultT]):
    """Any thread may change it."""

    def __init__(self, folder: Path, result: ResultT, argv: Sequence[str] = ()) -> None:
        self.folder = folder
        self.report: Path | None = None
        """The page of the ended run, once it has been written."""
        self._large = False
        self._lock = threading.RLock()
        self.result: ResultT = replace(
            result,
            created=datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
            command=shlex.join(["istn", *argv]) if argv else None,
            istn_version=own_version(),
        )
        # Made exclusively, so that of two runs given one empty folder, the second is refused.
        write_new(folder / RESULT_FILE, as_json(self.result))

    def save(self, **fields: Any) -> None:
        """Set these fields of the result, and write all its files."""
        with self._lock:
            self.result = replace(self.result, **fields)
            text = as_json(self.result)
            replace_own(self.folder / RESULT_FILE, text)
            (self.folder / STEPS_FILE).unlink(missing_ok=True)
            self._large = len(text) > LARGE_BYTES
            for name, table in csv_tables(self.result).items():
                replace_own(self.folder / name, table)

    def change(self, edits: Iterable[Edit]) -> None:
        """Make each edit before the next is taken, and save them together."""
        with self._lock:
            made = []
            for edit in edits:
                self.result = edited(self.result, edit)
                made.append(edit)
            if self._large and all(edit.list_name for edit in made):
                append_own(self.folder / STEPS_FILE, "".join(map(_step, made)))
            elif made:
                self.save()


def _step(edit: Edit) -> str:
    step = {"list": edit.list_name, "start": edit.start, "items": edit.items, "set": edit.fields}
    return json.dumps(step, default=asdict, allow_nan=False) + "\n"
