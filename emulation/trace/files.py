"""A trace as compressed files, one for each kind of record, which only ever grow.

A column of moments ends in `_s`. BATCHES says how many lines of each file belong to each batch, so
that a replay meets the records just as the run did. It is written last, so what it lists is whole
even if the run was killed.
"""

from __future__ import annotations

import contextlib
import csv
import functools
import gzip
import io
import itertools
import json
import operator
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from emulation.trace import marks
from emulation.trace.records import Batch, Datagram, Event, Flow, Request, is_moment
from topologies.errors import InputError

R = TypeVar("R", Request, Event, Datagram, Flow)

FOLDER, MARKS, BATCHES = "trace", "marks.jsonl.gz", "batches.csv.gz"
_TABLES: dict[Any, str] = {
    Event: "events",
    Request: "requests",
    Datagram: "datagrams",
    Flow: "flows",
}
_SITES = frozenset({"controller", "switch", "peer", "source", "target"})
_WORDS = frozenset({"kind", "event", "fate"})
_COUNTS = frozenset({"generation", "amount", "stream", "as_master"})
_ANY_MARK = functools.reduce(operator.or_, marks.kinds())
_DAMAGE = OSError, ValueError, TypeError, RecursionError, csv.Error, zlib.error


def _cell(field: str, value: Any) -> object:
    if value is None:
        return ""
    if is_moment(field):
        return f"{value:.6f}"
    if field in _SITES:  # An id is the user's text, which a spreadsheet must not run.
        return value if value[:1].isalnum() else f"'{value}"
    if field == "down":
        return " ".join(map(str, value))
    return int(value) if isinstance(value, bool) else value


def _parser(field: str) -> Callable[[str], Any]:
    if field == "down":
        return lambda cell: tuple(map(int, cell.split()))
    if field in _SITES | _WORDS:
        return lambda cell: cell.removeprefix("'") if cell else None
    number = int if field in _COUNTS else float
    return lambda cell: number(cell) if cell else None


def _packed(text: str) -> bytes:
    """Readers of gzip take many such parts, one after another, as one."""
    return gzip.compress(text.encode(errors="backslashreplace"), 6)


def _packed_rows(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return _packed(text.getvalue())


def headings() -> Iterator[tuple[str, bytes]]:
    """The start of each file, by its name."""
    for kind, table in _TABLES.items():
        names = (f"{n.removesuffix('_at')}_s" if is_moment(n) else n for n in kind._fields)
        yield f"{table}.csv.gz", _packed_rows([names])
    yield MARKS, _packed("")
    yield BATCHES, _packed_rows([["until_s", *Batch._fields[1:]]])


def additions(batches: Sequence[Batch]) -> Iterator[tuple[str, bytes]]:
    """What to add to each file, in this order."""
    for table in _TABLES.values():
        if records := [record for batch in batches for record in getattr(batch, table)]:
            yield f"{table}.csv.gz", _packed_rows(map(_cell, r._fields, r) for r in records)
    plain = (msgspec.to_builtins(mark) for batch in batches for mark in batch.marks)
    yield MARKS, _packed("".join(f"{json.dumps(mark)}\n" for mark in plain))
    yield BATCHES, _packed_rows([batch.until, *map(len, batch[1:])] for batch in batches)


def damaged(folder: Path) -> InputError:
    """Where files disagree, nothing tells which of them is wrong."""
    return InputError(
        f"{folder / FOLDER} is damaged, or has files of another run; copy the run's folder again"
    )


@contextlib.contextmanager
def _lines(path: Path) -> Iterator[Iterator[str]]:
    """A killed run's file may be cut off. It then ends with its last whole line."""

    def whole(file: Iterable[str]) -> Iterator[str]:
        try:
            yield from file
        except EOFError:
            pass
        except gzip.BadGzipFile as error:  # gzip says this if only a part's first byte is there.
            if repr(b"\x1f") not in str(error):
                raise

    try:
        with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
            yield whole(file)
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or "it is damaged"
        raise InputError(
            f"cannot read {path}: {cause}; keep a run's whole folder as the run wrote it"
        ) from None


def read_records(folder: Path, kind: type[R]) -> Iterator[R]:
    """Those of one kind in a run's folder."""
    parsers = [_parser(field) for field in kind._fields]
    with _lines(folder / FOLDER / f"{_TABLES[kind]}.csv.gz") as lines:
        for row in itertools.islice(csv.reader(lines), 1, None):
            yield kind(*[parse(cell) for parse, cell in zip(parsers, row, strict=False)])


def read_marks(folder: Path) -> Iterator[marks.Mark]:
    with _lines(folder / FOLDER / MARKS) as lines:
        for line in lines:
            yield msgspec.convert(json.loads(line), _ANY_MARK, str_keys=True)


def read_batches(folder: Path) -> Iterator[Batch]:
    sources: dict[str, Iterator[Any]] = {MARKS: read_marks(folder)}
    sources |= {f"{table}.csv.gz": read_records(folder, kind) for kind, table in _TABLES.items()}

    def take(name: str, count: str) -> list[Any]:
        found = list(itertools.islice(sources[name], int(count)))
        if len(found) < int(count):
            raise damaged(folder)
        return found

    with _lines(folder / FOLDER / BATCHES) as lines:
        for until, *counts in itertools.islice(csv.reader(lines), 1, None):
            parts = [take(name, count) for name, count in zip(sources, counts, strict=True)]
            batch = Batch(float(until), *parts)
            # Only a killed run leaves lines over. Reading to the end also tests gzip's checksums.
            last = any(isinstance(mark, marks.Finished) for mark in batch.marks)
            if last and any(itertools.chain(lines, *sources.values())):
                raise damaged(folder)
            yield batch
