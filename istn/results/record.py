"""result.json in the making. It is saved after each step, so a killed run keeps its data.

Once it is large, writing it whole would cost more at every step, and disturb the measurement.
Steps are then added to a file beside it, which readers take in and the last save removes.
"""

from __future__ import annotations

import datetime
import json
import shlex
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from istn.files import append_own, replace_own, write_new
from istn.results.tables import csv_tables
from istn.results.types import RESULT_FILE, STEPS_FILE, Comparison, Run, as_json
from istn.versions import own_version

ResultT = TypeVar("ResultT", Run, Comparison)

LARGE_BYTES = 300_000


class Record(Generic[ResultT]):
    def __init__(self, folder: Path, result: ResultT, argv: Sequence[str] = ()) -> None:
        self.folder = folder
        self.report: Path | None = None
        """The page of the ended run, once it has been written."""
        self._large = False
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
        self.result = replace(self.result, **fields)
        text = as_json(self.result)
        replace_own(self.folder / RESULT_FILE, text)
        (self.folder / STEPS_FILE).unlink(missing_ok=True)
        self._large = len(text) > LARGE_BYTES
        for name, table in csv_tables(self.result).items():
            replace_own(self.folder / name, table)

    def add(self, field: str, item: Any, **fields: Any) -> None:
        """Add to the end of one of the result's lists, and set `fields`, at a level cost."""
        self.put(field, len(getattr(self.result, field)), [item], **fields)

    def put(self, field: str, start: int, items: Sequence[Any], **fields: Any) -> None:
        """As `add`, but these items take the place of the list's end, from `start` on."""
        getattr(self.result, field)[start:] = items
        if not self._large:
            self.save(**fields)
            return
        self.result = replace(self.result, **fields)
        step = {"list": field, "start": start, "items": items, "set": fields}
        line = json.dumps(step, default=asdict, allow_nan=False)
        append_own(self.folder / STEPS_FILE, line + "\n")
