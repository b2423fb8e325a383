"""A trace as compressed CSV files, one for each kind of record, which only ever grow.

In the files, a moment is in seconds since the testbed was ready, and its column ends in `_s`.
"""

from __future__ import annotations

import csv
import gzip
import io
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from emulation.analysis.trace import Datagram, Event, Flow, Record, Request

R = TypeVar("R", Request, Event, Datagram, Flow)

FILES = {
    Request: "requests.csv.gz",
    Event: "events.csv.gz",
    Datagram: "datagrams.csv.gz",
    Flow: "flows.csv.gz",
}
_SITES = frozenset({"controller", "switch", "peer", "source", "target"})
_WORDS = frozenset({"kind", "event", "fate"})


def _is_moment(field: str) -> bool:
    return field == "at" or field.endswith("_at")


def _cell(field: str, value: Any, origin: float) -> object:
    if value is None:
        return ""
    if _is_moment(field):
        return f"{value - origin:.6f}"
    if field in _SITES:  # An id is the user's text, which a spreadsheet must not run.
        return value if value[:1].isalnum() else f"'{value}"
    if field == "down":
        return " ".join(map(str, value))
    if isinstance(value, bool):
        return int(value)
    return round(value, 6) if isinstance(value, float) else value


def _value(field: str, cell: str) -> Any:
    if field == "down":
        return tuple(map(int, cell.split()))
    if not cell:
        return None
    if field in _SITES | _WORDS:
        return cell.removeprefix("'")
    return json.loads(cell)


def _packed(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return gzip.compress(text.getvalue().encode(errors="backslashreplace"), 6)


def heading(kind: type[Record]) -> bytes:
    names = (f"{name.removesuffix('_at')}_s" if _is_moment(name) else name for name in kind._fields)
    return _packed([names])


def packed(records: Iterable[Record], origin: float) -> bytes:
    """Records of one kind, to be added to its file. Readers of gzip take such parts as one."""
    return _packed(
        (_cell(field, value, origin) for field, value in zip(record._fields, record, strict=True))
        for record in records
    )


def read_trace(folder: Path, kind: type[R]) -> Iterator[R]:
    """The records of one kind in a run's folder."""
    with gzip.open(folder / "trace" / FILES[kind], "rt", encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for row in rows:
            yield kind._make(map(_value, kind._fields, row))
