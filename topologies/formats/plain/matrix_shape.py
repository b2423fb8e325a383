"""Finding a matrix in a file: where it starts, how large it is, and which names it has."""

from __future__ import annotations

import itertools
import re
import statistics
import unicodedata
from typing import NamedTuple

from topologies import numerals
from topologies.attributes import BARE, link_meaning, named_by_unit
from topologies.formats import words
from topologies.formats.words import Row

_NO_LINK = re.compile(r"(0+([.,]0*)?(e[+-]?0+)?|-1([.,]0*)?) ?[a-zμ]*|inf(inity)?|∞|nan|x", re.I)
_TITLE_ROWS = 10
_UNEVEN = 1.25
"""How many times longer a measured way may be than its way back, in a matrix with no names."""


class Shape(NamedTuple):
    """`start` is the first row of numbers; `names` are those above the columns, if any."""

    delimiter: str
    start: int
    size: int
    named_rows: bool
    names: list[str]
    corner: str = ""
    from_diagonal: bool = False


def folded(cell: str) -> str:
    """The same for each way of typing one name or number."""
    return unicodedata.normalize("NFKC", cell).casefold()


def is_no_link(cell: str) -> bool:
    return numerals.is_blank(cell) or bool(_NO_LINK.fullmatch(folded(cell).lstrip("'")))


def is_entry(cell: str) -> bool:
    return is_no_link(cell) or words.is_number(cell)


def quantity_of(corner: str) -> str:
    return named_by_unit(corner) or (corner if link_meaning(corner) else BARE)


def _is_first_row(corner: str, names: list[str]) -> bool:
    """A symmetric matrix's first row equals its first column, so they can pass for names.

    Nodes that are called by numbers stand in rising order, beside a corner that is no number.
    """
    if words.is_number(corner) and any(map(words.is_number, names)):
        return True
    if not all(map(is_entry, [corner, *names])):
        return False
    numbers = [int(name) for name in names if re.fullmatch(r"[0-9]{1,18}", name)]
    return bool(corner) or len(numbers) < len(names) or numbers != sorted(numbers)


def _named(delimiter: str, rows: list[Row], start: int) -> Shape | None:
    """Rows under a header, whose names are those of the columns, in the same order."""
    header, body = words.filled(rows[start - 1].cells), rows[start : start + 3]
    for corner, names in ((header[0], header[1:]), ("", header)):
        firsts = [folded(row.cells[0]) for row in body]
        if (
            len(body) < 2
            or _is_first_row(corner, names)
            or firsts != list(map(folded, names[: len(body)]))
            or len(set(names)) < len(names)
        ):
            continue
        square = [row.cells[1 : len(body) + 1] for row in body]
        diagonal = [cell for n, cells in enumerate(square) for cell in cells[n : n + 1]]
        zeros = diagonal and all(map(is_no_link, diagonal))
        # With any other diagonal, the rows could be an edge list's: `a b 1`, `b c 2`, `1 d 3`.
        # Among three rows, one cell may be mistyped; reading it then says so.
        mistyped = sum(not is_entry(cell) for cells in square for cell in cells)
        numbers = len(diagonal) == len(body) and mistyped <= (len(body) > 2)
        # Spaces may stand in for the lower triangle, and then no cell is where it seems to be.
        numbers &= len(body[0].cells) <= len(body[1].cells) or delimiter != words.SPACES
        if any(map(words.is_number, names)):
            numbers &= all(len(row.cells) == len(names) + 1 for row in body)
            numbers = numbers and (
                quantity_of(corner) != BARE
                or ((len(body) > 2 or not corner) and _is_measured([row.cells[1:] for row in body]))
            )
        if numbers or (zeros and (len(body) > 2 or all(map(is_entry, square[0])))):
            return Shape(delimiter, start, len(names), True, names, corner)
    return None


def rough_value(cell: str) -> float:
    """Roughly what an entry is, for comparing it with others; 0 for no link."""
    try:
        return 0.0 if is_no_link(cell) else numerals.number(cell, mark=".")[0]
    except ValueError:
        return 0.0


def _is_measured(body: list[list[str]]) -> bool:
    """Whether each node is nearest to itself, and the way back is about as long."""
    rows = [[rough_value(cell) for cell in cells] for cells in body]
    for n, row in enumerate(rows):
        others = [value for column, value in enumerate(row) if value and column != n]
        if not others or row[n] >= statistics.median(others):
            return False
    pairs = [(rows[a][b], rows[b][a]) for a, b in itertools.combinations(range(len(rows)), 2)]
    alike = sum(max(pair) <= _UNEVEN * min(pair) for pair in pairs)
    return alike >= len(pairs) - len(pairs) // 6


def _unnamed(delimiter: str, rows: list[Row], start: int, named_rows: bool) -> Shape | None:
    """Names on one side at most. Only its diagonal and its symmetry show that it is a matrix."""
    body = [row.cells[named_rows:] for row in rows[start:]]
    size = len(body[0])
    if size < 2 or len(body) < min(size, 3) or (size <= 3 and len(body) != size):
        return None
    body = body[: min(size, 6)]
    if not all(len(cells) == size and all(map(is_entry, cells)) for cells in body):
        return None
    zeros = all(is_no_link(cells[n]) for n, cells in enumerate(body))
    if size == 2:
        # As a list of links, `0 1` and `1 0` mean the same.
        shows = zeros and body[0][1] == body[1][0] and (named_rows or body[0][1] != "1")
    else:
        shows = zeros or _is_measured(body)
    if not (shows or says_matrix(rows[:start])):
        return None
    above = words.filled(rows[start - 1].cells) if start else []
    if named_rows and len(above) == size + 1:
        # A header whose names are not those of the rows. Ignoring it could swap the columns.
        return Shape(delimiter, start, size, named_rows, above[1:], above[0])
    return Shape(delimiter, start, size, named_rows, above if len(above) == size else [])


def _triangle(
    text: str, delimiter: str, rows: list[Row], start: int, named_rows: bool
) -> Shape | None:
    """Each row ends at the diagonal's zero and is longer than the last, or starts there."""
    body = [row.cells[named_rows:] for row in rows[start : start + 6]]
    if len(body) < 3 or not all(is_entry(cell) for cells in body for cell in cells):
        return None
    size = len(body[0])
    upper = size > 1
    for n, cells in enumerate(body):
        if not cells or len(cells) != (size - n if upper else n + 1):
            return None
        if not is_no_link(cells[0 if upper else -1]):
            return None
    if not upper:
        size = sum(1 for _ in words.rows("the file", text, delimiter)) - start
    above = words.filled(rows[start - 1].cells) if start else []
    corner = above.pop(0) if named_rows and len(above) == size + 1 else ""
    return Shape(delimiter, start, size, named_rows, above * (len(above) == size), corner, upper)


def find_shape(text: str) -> Shape | None:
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
            if layout.corner and _is_first_row(layout.corner, layout.names):
                continue
            if not any(_has_entries(row.cells, layout.size) for row in titles):
                return layout
    return None


def _has_entries(cells: list[str], size: int) -> bool:
    return sum(map(words.is_number, cells)) > 1 and words.filled(cells) != [str(size)] * 2


def says_matrix(rows: list[Row]) -> bool:
    return any(folded("".join(row.cells)) == "matrix" for row in rows)
