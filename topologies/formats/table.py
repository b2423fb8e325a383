"""Tables with a header, and those of links in particular, as spreadsheets and people save them."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from topologies.attributes import means_something, node_meaning, squeeze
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
from topologies.formats import words
from topologies.formats.words import is_number, sample

GUARDED = re.compile(r"'+\s*[=+\-@#]")
"""Text whose first apostrophe only stops it from being taken for a formula or a comment."""

_DELIMITERS = ",;\t|"
_TITLE_LINES = 100
_DIRECTED_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("start", "end"),
    ("origin", "destination"),
)
# Nodes may have these names too.
_NUMBERED_ENDS = tuple(
    (thing + first, thing + second)
    for thing in ("node", "site", "city", "router", "switch")
    for first, second in ("12", "ab")
)
_ENDS = (*_DIRECTED_ENDS, *_NUMBERED_ENDS, ("a", "b"), ("u", "v"))


class Header(NamedTuple):
    line: int
    delimiter: str
    columns: list[str]


Fits = Callable[[Sequence[str]], object]


def find_header(text: str, fits: Fits, within: int = _TITLE_LINES) -> Header | None:
    """The first row that `fits` under some delimiter. What is above it is a title."""
    empty = len(text) - len(text.lstrip("\n"))
    lines = list(itertools.islice(io.StringIO(text[empty : empty + 655 * within]), within))
    for number, delimiter in itertools.product(range(len(lines)), _DELIMITERS):
        # A cell in quotation marks may go on over a few lines.
        reader = csv.reader(lines[number : number + 20], delimiter=delimiter, skipinitialspace=True)
        columns = [cell.strip() for cell in next(reader, [])]
        if len(columns) > 1 and fits(columns):
            return _respaced(text, Header(empty + number + 1, delimiter, columns))
    return None


def _respaced(text: str, header: Header) -> Header:
    """Under a header typed with tabs, rows may have several tabs, or a space, for one."""
    if header.delimiter != "\t":
        return header
    tabbed, lined_up, spaced = (
        {len(row.cells) for row in sample(text, way) if row.line > header.line}
        for way in ("\t", words.TABS, words.SPACES)
    )
    named = [name for name in header.columns if name]
    if tabbed == {len(header.columns)} and len(named) == len(header.columns):
        return header
    has_gaps = "" in words.filled(header.columns)[1:]
    if lined_up == {len(named)} or (has_gaps and len(tabbed) > 1):
        return Header(header.line, words.TABS, named)
    return Header(header.line, words.SPACES, named) if spaced == {len(named)} else header


def find_spaced_header(text: str, fits: Fits) -> Header | None:
    """As `find_header`, between spaces. A title has those too, so a row must be as wide."""
    for above, below in itertools.pairwise(sample(text, words.SPACES, 10)):
        if len(below.cells) >= len(above.cells) > 1 and fits(above.cells):
            return Header(above.line, words.SPACES, above.cells)
    return None


def _spaced_rows(source: str, text: str, header: Header) -> Iterator[tuple[str, list[str]]]:
    for line, cells in words.rows(source, text, header.delimiter):
        if line > header.line and len(cells) != len(header.columns):
            raise InputError(
                f"{source}, line {line}: the row has {len(cells)} cells and the header "
                f"{len(header.columns)}; write - for an empty cell, and quotation marks around a "
                "name that holds a space"
            )
        if line > header.line and cells != header.columns:
            yield f"{source}, line {line}", cells


def rows(source: str, text: str, header: Header) -> Iterator[tuple[str, list[str]]]:
    """The place and the cells of each row that holds data, as many cells as there are columns."""
    if header.delimiter in (words.SPACES, words.TABS):
        yield from _spaced_rows(source, text, header)
        return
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
    for pair, suffix in itertools.product(_ENDS, ("", "id", "node", "name", "city", "site")):
        if all(word + suffix in names for word in pair):
            return tuple((word, names.index(word + suffix)) for word in pair)
    return None


def names_its_ends(columns: Sequence[str]) -> bool:
    """Beyond doubt: `a` and `b`, or `site1` and `site2`, could be the names of nodes too."""
    ends = tuple(word for word, _ in end_columns(columns) or ())
    return ends in _DIRECTED_ENDS or (bool(ends) and any(map(means_something, columns)))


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
    ends = [header.columns[column] for _, column in end_columns(header.columns) or ()]
    rest = [cell for cell in header.columns if cell and cell not in ends]
    if names_its_ends(header.columns):
        return False
    first = sample(text, header.delimiter, 2 * _TITLE_LINES)
    others = {cell for _, cells in first if cells != header.columns for cell in cells[:2]}
    return any(map(is_number, rest)) or not others.isdisjoint(ends)


def is_document(text: str) -> bool:
    """JSON or XML, whatever its lines look like."""
    return bool(re.match(r'\s*((\[\s*)?\{\s*"|<[?!]|<graphml|<network)', text))


def link_header(text: str, within: int = _TITLE_LINES) -> Header | None:
    header = None if is_document(text) else find_header(text, _is_link_header, within)
    return None if header is None or _is_a_link(header, text) else header


def recognises(text: str) -> bool:
    return link_header(text) is not None


def read(source: str, text: str) -> Draft:
    header = link_header(text)
    assert header is not None
    _refuse_too_many_rows(source, text, header.delimiter)
    return from_rows(source, header, rows(source, text, header))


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
            place, cells[ids[0]], cells[ids[1]], pick(cells, about_link), directed=True
        )
        for name, about in zip((link.source, link.target), about_ends, strict=True):
            attributes = pick(cells, about)
            if (said := (name, *itertools.chain(*attributes))) not in mentioned:
                mentioned.add(said)
                draft.add_node(place, name, attributes)
                names.add(name)
        check_limit(place, len(names), MAX_NODES, "nodes")
    return draft


def _refuse_too_many_rows(source: str, text: str, delimiter: str) -> None:
    """Counting rows is ten times faster than reading links up to the limit."""
    if MAX_LINKS < text.count("\n") <= MAX_VALUES and text.count(delimiter) <= MAX_CELLS:
        delimiter = delimiter[0]
        filled = filter(any, csv.reader(io.StringIO(text), delimiter=delimiter))
        with contextlib.suppress(csv.Error):  # Reading the rows reports it, with its line.
            count = sum(1 for _ in itertools.islice(filled, MAX_LINKS + _TITLE_LINES + 1))
            check_limit(source, count - _TITLE_LINES, MAX_LINKS, "links")


def pick(cells: Sequence[str], columns: dict[int, str]) -> Attributes:
    return [(name, cells[position]) for position, name in columns.items() if cells[position]]
