"""result.json in the making. It is saved after each step, so a killed run keeps its data."""

from __future__ import annotations

import contextlib
import datetime
import json
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from istn.files import replace_own, write_new
from istn.results.tables import csv_tables
from istn.versions import own_version

RUN_FORMAT = "istn-run"
COMPARISON_FORMAT = "istn-comparison"
VERSION = 1
RESULT_FILE = "result.json"


class Record:
    def __init__(self, folder: Path, format_: str, argv: Sequence[str], **fields: Any) -> None:
        self.folder = folder
        self.data: dict[str, Any] = {
            "format": format_,
            "version": VERSION,
            "partial": True,
            "error": None,
            "created": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
            "command": shlex.join(["istn", *argv]) if argv else None,
            "istn_version": own_version(),
            **fields,
        }
        # Made exclusively, so that of two runs given one empty folder, the second is refused.
        write_new(folder / RESULT_FILE, self.text())

    def text(self) -> str:
        return json.dumps(self.data, indent=1, allow_nan=False) + "\n"

    def save(self, **fields: Any) -> None:
        self.data |= fields
        replace_own(self.folder / RESULT_FILE, self.text())
        if self.data["format"] == RUN_FORMAT:
            for name, text in csv_tables(self.data).items():
                replace_own(self.folder / name, text)

    def write_report(self) -> Path:
        from istn.report import render_report

        replace_own(self.folder / "report.html", render_report(json.loads(self.text())))
        return self.folder / "report.html"

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        """Mark the result whole if the block ends well, and otherwise say why it is partial."""
        try:
            yield
        except BaseException as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            self.save(error="interrupted" if interrupted else str(error) or repr(error))
            raise
        else:
            self.save(partial=False)
        finally:
            self.write_report()
