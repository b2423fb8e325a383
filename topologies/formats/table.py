"""Tables of links and of nodes, as spreadsheets and people save them."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from topologies.attributes import node_meaning, squeeze
from topologies.draft import (
    MAX_CELLS,
    MAX_LINKS,
    MAX_NODES,
    MAX_VALUES,
    Attributes,
    Draft,
    RawNode,
    check_limit,
    cut_off,
    quote,
    tidy,
)
from topologies.errors import InputError
from topologies.formats.words import is_number, sample

GUARDED = re.compile(r"'+\s*[=+\-@#]")
"""Text whose first apostrophe only stops it from being taken for a formula or a comment."""

_DELIMITERS = ",;\t|"
_TITLE_LINES = 100
_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("a", "b"),
    ("u", "v"),
)
_ID_KEYS = ("id", "name", "label", "city")


class Header(NamedTuple):
    line: int
    delimiter: str
    columns: list[str]


def _find_header(text: str, fits: Callable[[Sequence[str]], object]) -> Header | None:
    """The first row that `fits` under some delimiter. What is above it is a title."""
    lines = list(itertools.islice(io.StringIO(text[:65536]), _TITLE_LINES))
    for number, delimiter in itertools.product(range(len(lines)), _DELIMITERS):
        reader = csv.reader(lines[number:], delimiter=delimiter, skipinitialspace=True)
        columns = [cell.strip() for cell in next(reader, [])]
        if len(columns) > 1 and fits(columns):
            return Header(number + 1, delimiter, columns)
    return None


def _rows(source: str, text: str, header: Header) -> Iterator[tuple[str, list[str]]]:
    """The place and the cells of each row that holds data, as many cells as there are columns."""
    last_line = text.count("\n") + 1
    check_limit(source, last_line, MAX_VALUES, "lines")
    check_limit(source, text.count(header.delimiter), MAX_CELLS, "cells")
    # An unclosed quotation mark silently swallows all that follows it, and so this last row too.
    last_row = "\uffff"
    lines = itertools.islice(io.StringIO(f"{text}\n{last_row}"), header.line - 1, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    width = max(position for position, name in enumerate(header.columns, start=1) if name)
    while True:
        line = header.line + reader.line_num
        place = f"{source}, line {line}"
        try:
            cells = [cell.strip() for cell in next(reader)]
        except (csv.Error, StopIteration):
            cells = ["", last_row]
        if cells == [last_row]:
            return
        if cells and cells[-1].endswith(last_row):
            raise InputError(
                f"{place}: a quotation mark is not closed, or the file is cut off; close it, "
                'and write a quotation mark inside quoted text as ""'
            )
        filled = [cell for cell in cells if cell]
        if not filled or cells == header.columns or _is_comment(filled):
            continue
        if any(cells[len(header.columns) :]):
            raise InputError(
                f"{place}: the row has {len(cells)} cells and the header {len(header.columns)}; "
                f"put text or a number that holds {header.delimiter!r} in quotation marks"
            )
        if len(cells) < width and line == last_line:
            raise cut_off(place, f"its last row has {len(cells)} of {width} cells")
        cells += [""] * (len(header.columns) - len(cells))
        yield place, [cell[1:] if GUARDED.match(cell) else cell for cell in cells]


def _is_comment(filled: list[str]) -> bool:
    # `#1` may be a node's id.
    return filled[0].startswith("#") and (len(filled) == 1 or filled[0].startswith("# "))


def end_columns(columns: Sequence[str]) -> tuple[tuple[str, int], ...] | None:
    """For each end of a link, the word that starts its columns and the column of its id."""
    names = [squeeze(column) for column in columns]
    for words, suffix in itertools.product(_ENDS, ("", "id", "node", "name", "city", "site")):
        if all(word + suffix in names for word in words):
            return tuple((word, names.index(word + suffix)) for word in words)
    return None


def _about_end(column: str, word: str) -> str | None:
    """`lat`, for the column `source_lat` or `Latitude (source)` and the word `source`."""
    name = squeeze(column)
    rests = (name.removeprefix(word), name.removesuffix(word))
    return next((rest for rest in rests if rest != name and node_meaning(rest)), None)


def _is_link_header(columns: Sequence[str]) -> bool:
    # One line of JSON, split at its commas, could pass for a header.
    return not any(re.search(r'[{}<>"]', cell) for cell in columns) and bool(end_columns(columns))


def _is_a_link(header: Header, text: str) -> bool:
    """`A,B,2` is no header, but a link between nodes that are called A and B."""
    ends, rest = header.columns[:2], [cell for cell in header.columns[2:] if cell]
    if any(len(end) != 1 for end in ends) or not all(map(is_number, rest)):
        return False
    rows = sample(text, header.delimiter, 2 * _TITLE_LINES)
    others = {cell for row in rows if row.line != header.line for cell in row.cells[:2]}
    return bool(rest) or not others.isdisjoint(ends)


def recognises(text: str) -> bool:
    is_document = re.match(r'\s*(\{\s*"|<[?!]|<graphml|<network)', text)
    header = None if is_document else _find_header(text, _is_link_header)
    return header is not None and not _is_a_link(header, text)


def read(source: str, text: str) -> Draft:
    header = _find_header(text, _is_link_header)
    assert header is not None
    _refuse_too_many_rows(source, text, header.delimiter)
    return from_rows(source, header, _rows(source, text, header))


def mention(place: str, name: str) -> RawNode:
    """A node that a file names and says no more about."""
    return RawNode(place, tidy(place, name), [])


def from_rows(source: str, header: Header, rows: Iterable[tuple[str, list[str]]]) -> Draft:
    """The links in rows of cells, each of which comes with its place."""
    ends = end_columns(header.columns) or ()
    ids = [column for _, column in ends]
    for column in ids:
        if [*map(squeeze, header.columns)].count(squeeze(header.columns[column])) > 1:
            raise InputError(
                f"{source}, line {header.line}: two columns are called "
                f"{quote(header.columns[column])}; keep one"
            )
    others = {position: name for position, name in enumerate(header.columns) if position not in ids}
    about_ends = [
        {position: rest for position, name in others.items() if (rest := _about_end(name, word))}
        for word, _ in ends
    ]
    about_link = {
        position: name or f"column {position + 1}"
        for position, name in others.items()
        if not any(position in about for about in about_ends)
    }
    draft = Draft(source, delimiter=header.delimiter)
    mentioned: set[tuple[str, ...]] = set()
    names: set[str] = set()
    for place, cells in rows:
        # Nothing in a table says whether A,B and B,A are two links; nearly always they are one.
        link = draft.add_link(
            place, cells[ids[0]], cells[ids[1]], _pick(cells, about_link), directed=True
        )
        for name, about in zip((link.source, link.target), about_ends, strict=True):
            attributes = _pick(cells, about)
            if (said := (name, *itertools.chain(*attributes))) not in mentioned:
                mentioned.add(said)
                draft.add_node(place, name, attributes)
                names.add(name)
        check_limit(place, len(names), MAX_NODES, "nodes")
    return draft


def _refuse_too_many_rows(source: str, text: str, delimiter: str) -> None:
    """Counting rows is ten times faster than reading links up to the limit."""
    if MAX_LINKS < text.count("\n") <= MAX_VALUES and text.count(delimiter) <= MAX_CELLS:
        rows = filter(any, csv.reader(io.StringIO(text), delimiter=delimiter))
        with contextlib.suppress(csv.Error):  # Reading the rows reports it, with its line.
            count = sum(1 for _ in itertools.islice(rows, MAX_LINKS + _TITLE_LINES + 1))
            check_limit(source, count - _TITLE_LINES, MAX_LINKS, "links")


def _pick(cells: Sequence[str], columns: dict[int, str]) -> Attributes:
    return [(name, cells[position]) for position, name in columns.items() if cells[position]]


def _id_column(columns: Sequence[str]) -> int | None:
    keys = [meaning.key if (meaning := node_meaning(column)) else None for column in columns]
    return next((keys.index(key) for key in _ID_KEYS if key in keys), None)


def _is_node_header(columns: Sequence[str]) -> bool:
    return _id_column(columns) is not None and sum(map(bool, map(node_meaning, columns))) > 1


def read_node_table(source: str, text: str) -> Draft:
    header = _find_header(text, _is_node_header)
    if header is None:
        hint = "; this one is a table of links, which goes with --topo"
        swapped = hint if recognises(text) else ""
        raise InputError(
            f"{source} is not a table of nodes, with a header such as id,label,lat,lon{swapped}"
        )
    id_column = _id_column(header.columns) or 0
    others = {
        position: name or f"column {position + 1}"
        for position, name in enumerate(header.columns)
        if position != id_column
    }
    draft = Draft(source, delimiter=header.delimiter)
    for place, cells in _rows(source, text, header):
        draft.add_node(place, cells[id_column], _pick(cells, others))
        check_limit(place, len(draft.nodes), MAX_NODES, "nodes")
    return draft


def has_node_header(text: str) -> bool:
    return _find_header(text, _is_node_header) is not None


def why_not(source: str, text: str) -> str:
    """The message for a file that no reader recognises."""
    if has_node_header(text):
        return f"{source} is a table of nodes; give it with --nodes, and the links with --topo"
    first = text.lstrip()[:200].partition("\n")[0]
    return (
        f"{source} is not GraphML, GML, SNDlib, node-link JSON, a matrix or a list of links: it "
        f"starts with {quote(first)}; write a link on each line, such as: Lisboa Porto 310km"
    )
