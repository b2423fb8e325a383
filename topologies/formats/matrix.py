"""A square matrix of delays or lengths, with or without the nodes' names around it."""

from __future__ import annotations

import itertools
import re
import unicodedata
from typing import NamedTuple

from topologies import numerals
from topologies.attributes import BARE, link_meaning, named_by_unit
from topologies.draft import Draft, cut_off, quote
from topologies.errors import InputError
from topologies.formats import table, words
from topologies.formats.words import Row

_NO_LINK = re.compile(r"(0+([.,]0*)?(e[+-]?0+)?|-1([.,]0*)?) ?[a-zμ]*|inf(inity)?|∞|nan|x", re.I)
_ROUND_TRIP = re.compile(r"(?<![a-z])(rtts?|ping|round.?trips?)(?![a-z])", re.I)
_TITLE_ROWS = 10


class _Layout(NamedTuple):
    """`start` is the first row of numbers; `names` are those above the columns, if any."""

    delimiter: str
    start: int
    size: int
    named_rows: bool
    names: list[str]
    corner: str = ""
    from_diagonal: bool = False


def _folded(cell: str) -> str:
    """The same for each way of typing one name or number."""
    return unicodedata.normalize("NFKC", cell).casefold()


def _is_no_link(cell: str) -> bool:
    return numerals.is_blank(cell) or bool(_NO_LINK.fullmatch(_folded(cell).lstrip("'")))


def _is_entry(cell: str) -> bool:
    return _is_no_link(cell) or words.is_number(cell)


def _quantity(corner: str) -> str:
    return named_by_unit(corner) or (corner if link_meaning(corner) else BARE)


def _is_first_row(corner: str, names: list[str]) -> bool:
    """A symmetric matrix's first row equals its first column, so they can pass for names.

    Nodes that are called by numbers stand in rising order, beside a corner that is no number.
    """
    if not all(map(_is_entry, [corner, *names])):
        return False
    numbers = [int(name) for name in names if re.fullmatch(r"[0-9]{1,18}", name)]
    return bool(corner) or len(numbers) < len(names) or numbers != sorted(numbers)


def _named(delimiter: str, rows: list[Row], start: int) -> _Layout | None:
    """Rows under a header, whose names are those of the columns, in the same order."""
    header, body = words.filled(rows[start - 1].cells), rows[start : start + 3]
    for corner, names in ((header[0], header[1:]), ("", header)):
        firsts = [_folded(row.cells[0]) for row in body]
        diagonal = [cell for n, row in enumerate(body) for cell in row.cells[n + 1 : n + 2]]
        full = all(len(words.filled(row.cells)) == len(names) + 1 for row in body)
        says_matrix = not corner or _quantity(corner) != BARE
        if (
            len(body) > 1
            and not _is_first_row(corner, names)
            and firsts == list(map(_folded, names[: len(body)]))
            and len(set(names)) == len(names)
            and (len(body) > 2 or all(map(_is_entry, body[0].cells[1:])))
            # The edge list `a b 1`, `b c 2`, `1 d 3` has no such diagonal.
            and (all(map(_is_no_link, diagonal)) or (says_matrix and full))
        ):
            return _Layout(delimiter, start, len(names), True, names, corner)
    return None


def _unnamed(delimiter: str, rows: list[Row], start: int, named_rows: bool) -> _Layout | None:
    """Names on one side at most. Only the zeros of its diagonal show that it is a matrix."""
    body = [row.cells[named_rows:] for row in rows[start:]]
    size = len(body[0])
    if size < 3 or len(body) < 3 or (size == 3 and len(body) != 3):
        return None
    for n, cells in enumerate(body[: min(size, 6)]):
        if len(cells) != size or not _is_no_link(cells[n]) or not all(map(_is_entry, cells)):
            return None
    above = words.filled(rows[start - 1].cells) if start else []
    if named_rows and len(above) == size + 1:
        # A header whose names are not those of the rows. Ignoring it could swap the columns.
        return _Layout(delimiter, start, size, named_rows, above[1:], above[0])
    return _Layout(delimiter, start, size, named_rows, above if len(above) == size else [])


def _triangle(
    text: str, delimiter: str, rows: list[Row], start: int, named_rows: bool
) -> _Layout | None:
    """Each row ends at the diagonal's zero and is longer than the last, or starts there."""
    body = [row.cells[named_rows:] for row in rows[start : start + 6]]
    if len(body) < 3 or not all(_is_entry(cell) for cells in body for cell in cells):
        return None
    size = len(body[0])
    upper = size > 1
    for n, cells in enumerate(body):
        if not cells or len(cells) != (size - n if upper else n + 1):
            return None
        if not _is_no_link(cells[0 if upper else -1]):
            return None
    if not upper:
        size = sum(1 for _ in words.rows("the file", text, delimiter)) - start
    above = words.filled(rows[start - 1].cells) if start else []
    corner = above.pop(0) if named_rows and len(above) == size + 1 else ""
    return _Layout(delimiter, start, size, named_rows, above * (len(above) == size), corner, upper)


def _layout(text: str) -> _Layout | None:
    for delimiter in words.DELIMITERS:
        rows = words.sample(text, delimiter, _TITLE_ROWS + 6)
        starts = range(min(len(rows), _TITLE_ROWS))
        ways = list(itertools.product(starts, (False, True)))
        layouts = itertools.chain(
            (_named(delimiter, rows, start) for start in starts[1:]),
            (_unnamed(delimiter, rows, *how) for how in ways),
            (_triangle(text, delimiter, rows, *how) for how in ways),
        )
        for layout in filter(None, layouts):
            # What stands above a matrix is a title, a count or names: never rows like its own.
            titles = rows[: layout.start - bool(layout.names)]
            if not any(sum(map(words.is_number, row.cells)) > 1 for row in titles):
                return layout
    return None


def _without_brackets(text: str) -> str:
    """A row on each line, from a matrix as Python, NumPy, JSON or MATLAB writes it."""
    if not re.fullmatch(r"\s*\[[-+.,;\d\s\[\]eEIinf]*", text):
        return text
    return re.sub(r"(\],?|;)[ \t]*\n?", "\n", text).replace("[", "").replace(",", " ")


def recognises(text: str) -> bool:
    return _layout(_without_brackets(text)) is not None


def read(source: str, text: str) -> Draft:
    text = _without_brackets(text)
    layout = _layout(text)
    assert layout is not None
    rows = list(itertools.islice(words.rows(source, text, layout.delimiter), layout.start, None))
    if len(rows) < layout.size:
        raise cut_off(source, f"the matrix has {layout.size} columns and {len(rows)} rows")
    if len(rows) > layout.size:
        raise InputError(
            f"{source}, line {rows[layout.size].line}: the matrix has {layout.size} columns and "
            f"{len(rows)} rows; make it square"
        )
    names = layout.names or [
        row.cells[0] if layout.named_rows else str(n) for n, row in enumerate(rows)
    ]
    quantity = _quantity(layout.corner)
    draft = Draft(source, delimiter=layout.delimiter)
    for n, (name, (line, cells)) in enumerate(zip(names, rows, strict=True)):
        place = f"{source}, line {line}"
        if name in names[:n] or (layout.named_rows and _folded(cells[0]) != _folded(name)):
            raise InputError(
                f"{place}: row {n + 1} is called {quote(cells[0] if layout.named_rows else name)}; "
                "give each node one row and one column, with the same name and in the same order"
            )
        entries = [""] * (n * layout.from_diagonal) + cells[layout.named_rows :]
        # A triangle's rows end at the diagonal, or just before it.
        if any(entries[layout.size :]) or (
            len(entries) < layout.size and len(entries) - n not in (0, 1)
        ):
            raise InputError(
                f"{place}: the row has {len(entries)} numbers and the matrix {layout.size} "
                "columns; write 0 where two nodes have no link"
            )
        draft.nodes.append(table.mention(place, name))
        for other, entry in zip(names, entries, strict=False):
            if not _is_no_link(entry):
                draft.add_link(place, name, other, [(quantity, entry)], directed=True)
    pairs = {frozenset((link.source, link.target)) for link in draft.links}
    if layout.size > 3 and len(pairs) >= layout.size * (layout.size - 1) / 2:
        draft.notes.append("the matrix is full, so every two nodes have a link of their own")
    titles = words.sample(text, layout.delimiter, layout.start - bool(layout.names))
    if _ROUND_TRIP.search(" ".join([layout.corner, *(c for row in titles for c in row.cells)])):
        draft.notes.append("took the numbers to be one way; if they are round trips, halve them")
    return draft
