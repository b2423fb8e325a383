"""Lines split into cells, for the formats that have no header to show how."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from topologies import numerals
from topologies.draft import MAX_CELLS, MAX_NODES, MAX_VALUES, check_limit
from topologies.errors import InputError

SPACES = " "
TABS = "\t\t"
"""Any number of them, as in columns that were lined up by hand."""
DELIMITERS = ("\t", ";", "|", ",", SPACES)

_COMMENT = re.compile(r'[\s"]*(#(?!\d+[\s,;|])|%|//)')  # `#1` may be a node's id.
_END_COMMENT = re.compile(r'\s(#|%|//)\s[^"]*$|\s#[^\W\d][^"]*$')
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\{.*\}|\S+)')


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [word or quoted.replace('""', '"') for quoted, word in _WORD.findall(line)]
    if delimiter == TABS:
        return [cell for cell in split(line, "\t") if cell]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def line_above(text: str, line: int) -> str:
    """Without the mark of a comment."""
    return text.split("\n", line)[line - 2].lstrip(" \t#%/")[:1000] if line > 1 else ""


def rows(source: str, text: str, delimiter: str) -> Iterator[Row]:
    """Each line that is neither empty nor a comment."""
    check_limit(source, text.count("\n"), MAX_VALUES, "lines")
    check_limit(source, text.count(delimiter), MAX_CELLS, "cells")
    for number, line in enumerate(io.StringIO(text), start=1):
        if line == "\n" or _COMMENT.match(line):
            continue
        try:
            cells = split(_END_COMMENT.sub("", line.rstrip("\n")), delimiter)
        except csv.Error as error:
            raise InputError(f"{source}, line {number}: {error}; check the file") from None
        if any(cells):
            yield Row(number, cells)


def head(text: str) -> str:
    """The first whole lines. A section of links has empty ones where the nodes were."""
    size = 65536 + min(len(text) - len(text.lstrip("\n")), 3 * MAX_NODES)
    return text if len(text) <= size else text[:size].rpartition("\n")[0]


def sample(text: str, delimiter: str, count: int = 60) -> list[Row]:
    """The first rows: enough to recognise a format by."""
    start = head(text)
    return list(itertools.islice(rows("", start, delimiter), count))


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells that a spreadsheet adds at the end of a row."""
    return cells[: max(position for position, cell in enumerate(cells, start=1) if cell)]


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit, in anyone's spelling."""
    return numerals.unit_after(cell) is not None
