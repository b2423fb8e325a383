"""A square matrix of delays or lengths, with or without the nodes' names around it."""

from __future__ import annotations

import itertools
import re

from topologies import numerals
from topologies.attributes import named_by_unit, says_round_trip
from topologies.draft import Draft, quote
from topologies.errors import InputError
from topologies.formats import table, words
from topologies.formats.plain.matrix_shape import (
    Shape,
    find_shape,
    folded,
    is_entry,
    is_no_link,
    quantity_of,
    rough_value,
    says_matrix,
)
from topologies.formats.plain.reading import Reading, title_note
from topologies.formats.words import Row


def _is_a_time(cell: str) -> bool:
    unit = numerals.unit_after(cell)
    return unit == "" or bool(unit and named_by_unit(unit))


def _check_largest(draft: Draft) -> None:
    """Programs that lack infinity write 9999 or 1000000 where there is no link."""
    entries = {link.attributes[0][1]: link for link in reversed(draft.links)}
    *others, largest = sorted(entries, key=rough_value) or [""]
    if (
        others
        and not numerals.unit_after(largest)
        and re.fullmatch(r"9{3,}|10{4,}|65535|2147483647", f"{rough_value(largest):.0f}")
        and rough_value(largest) > 5 * rough_value(others[-1])
    ):
        raise InputError(
            f"{entries[largest].place}: does {quote(largest)} mean that there is no link? If so, "
            f"write inf in its place; if not, write its unit after it, as in {largest}km"
        )


def recognises(text: str) -> bool:
    return find_shape(text) is not None


def is_stated(text: str) -> bool:
    """Whether it has names above its columns, or a line above it that says `matrix`."""
    layout = find_shape(text)
    if layout is None:
        return False
    if layout.names and not layout.named_rows:
        # Three words above three columns may be the header or the title of a list of links.
        like_names = layout.size > 3 or bool(table.end_columns(layout.names))
        if like_names and not table.names_its_ends(layout.names):
            return True
    return bool(layout.names and layout.named_rows) or says_matrix(
        words.sample(text, layout.delimiter, layout.start)
    )


def readings(source: str, text: str) -> list[Reading]:
    layout = find_shape(text)
    if layout is None or table.names_its_ends(layout.names):
        return []
    draft = read(source, text)
    entries = {(link.source, link.target): link.attributes for link in draft.links}
    uneven = any(entries.get((b, a), entry) != entry for (a, b), entry in entries.items())
    return [Reading(draft, "add this first line: matrix", odd=uneven and layout.size < 4)]


def _without_side_columns(source: str, layout: Shape, rows: list[Row]) -> tuple[Shape, str]:
    """Columns of remarks may follow those of the nodes. Return the note that names them."""
    size, extra = len(rows), layout.names[len(rows) :]
    if not (layout.named_rows and extra) or size < 2:
        return layout, ""
    cells = [cell for row in rows for cell in row.cells[size + 1 :] if cell]
    if any(map(words.is_number, extra)) or (cells and all(map(is_entry, cells))):
        raise InputError(
            f"{source}: the matrix has {layout.size} columns and {size} rows, and none for "
            f"{quote(extra[0])}. If that is no node, remove its column; if it is one, the file "
            "may be cut off, so save it again"
        )
    for row in rows:
        del row.cells[size + 1 :]
    note = f"ignored the columns that have no row: {', '.join(map(quote, extra))}"
    return layout._replace(size=size, names=layout.names[:size]), note


def read(source: str, text: str) -> Draft:
    layout = find_shape(text)
    assert layout is not None
    rows = list(itertools.islice(words.rows(source, text, layout.delimiter), layout.start, None))
    layout, ignored = _without_side_columns(source, layout, rows)
    if len(rows) < layout.size:
        raise InputError(
            f"{source}: the matrix has {layout.size} columns and {len(rows)} rows; make it square, "
            "or, if the file is cut off, save it again"
        )
    if len(rows) > layout.size:
        raise InputError(
            f"{source}, line {rows[layout.size].line}: the matrix has {layout.size} columns and "
            f"{len(rows)} rows; make it square"
        )
    names = layout.names or [
        row.cells[0] if layout.named_rows else str(n) for n, row in enumerate(rows)
    ]
    quantity = quantity_of(layout.corner)
    draft = Draft(source, delimiter=layout.delimiter, notes=[ignored] * bool(ignored))
    if not (layout.names and layout.named_rows) or any(map(words.is_number, names)):
        draft.guessed = "a matrix"
    diagonal = []
    for n, (name, (line, cells)) in enumerate(zip(names, rows, strict=True)):
        place = f"{source}, line {line}"
        if name in names[:n] or (layout.named_rows and folded(cells[0]) != folded(name)):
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
            if other == name and not is_no_link(entry) and _is_a_time(entry):
                diagonal.append(entry)
            elif not is_no_link(entry):
                draft.add_link(place, name, other, [(quantity, entry)], directed=True)
    if diagonal:
        draft.notes.append(
            f"ignored the diagonal, which is not zero: it starts with {quote(diagonal[0])}"
        )
    _check_largest(draft)
    pairs = {frozenset((link.source, link.target)) for link in draft.links}
    if layout.size > 3 and len(pairs) >= layout.size * (layout.size - 1) / 2:
        draft.notes.append("the matrix is full, so every two nodes have a link of their own")
    _account_for(
        draft, words.sample(text, layout.delimiter, layout.start - bool(layout.names)), names
    )
    if says_round_trip(layout.corner):
        draft.notes.append("took the numbers to be one way; if they are round trips, halve them")
    return draft


def _account_for(draft: Draft, above: list[Row], names: list[str]) -> None:
    """The lines above the matrix: a count must be right, and MATLAB's factor is no title."""
    for row in above:
        place, written = f"{draft.source}, line {row.line}", " ".join(row.cells).strip()
        if re.fullmatch(r"[0-9.]+e[-+][0-9]+ ?\*", written):
            raise InputError(
                f"{place}: MATLAB printed this matrix rounded, and to be multiplied by "
                f"{written.strip(' *')}; save it with writematrix, and give that file"
            )
        if written.isdigit() and written != str(len(names)):
            raise InputError(
                f"{place}: the file announces {written} nodes, and the matrix has {len(names)}; "
                "correct the count, or remove it"
            )
        if not (says_matrix([row]) or {*written.split()} == {str(len(names))}):
            draft.notes.append(title_note(*row))
