"""result.json in the making. It is saved after each step, so a killed run keeps its data."""

from __future__ import annotations

import datetime
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from istn.files import replace_own, write_new
from istn.results.tables import csv_tables
from istn.results.types import COMPARISON_FORMAT as COMPARISON_FORMAT
from istn.results.types import RESULT_FILE, Comparison, Run, as_json
from istn.versions import own_version

ResultT = TypeVar("ResultT", Run, Comparison)


class Record(Generic[ResultT]):
    def __init__(self, folder: Path, result: ResultT, argv: Sequence[str] = ()) -> None:
        self.folder = folder
        self.result: ResultT = replace(
            result,
            created=datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
            command=shlex.join(["istn", *argv]) if argv else None,
            istn_version=own_version(),
        )
        # Made exclusively, so that of two runs given one empty folder, the second is refused.
        write_new(folder / RESULT_FILE, as_json(self.result))

    def save(self, **fields: Any) -> None:
        """Set these fields of the result, and write its files."""
        self.result = replace(self.result, **fields)
        replace_own(self.folder / RESULT_FILE, as_json(self.result))
        for name, text in csv_tables(self.result).items():
            replace_own(self.folder / name, text)
