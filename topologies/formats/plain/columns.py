"""What the cells after a link's two ends mean: by a header, by their units, or by their names."""

from __future__ import annotations

import re
from collections.abc import Sequence

from topologies import numerals
from topologies.attributes import (
    BARE,
    WEIGHTS,
    link_meaning,
    looks_like_speeds,
    means_something,
    named_by_unit,
    squeeze,
)
from topologies.draft import Attributes, quote
from topologies.errors import InputError
from topologies.formats import table, words
from topologies.formats.words import Row

# `delay=5ms`, and the dictionary that NetworkX writes.
_NAMED = re.compile(r"""['"]?(\w+)['"]? ?[=:] ?(?:'([^']*)'|"([^"]*)"|([^\s}]*[^\s,}]))""")


def joined(cells: list[str]) -> list[str]:
    """`5 ms` and `delay (ms)` are one cell each, though a space splits them."""
    whole = cells[:3]
    for cell in words.filled(cells)[3:]:
        owner = whole[-1]
        if named_by_unit(cell) and (
            numerals.unit_after(owner) == "" or link_meaning(f"{owner} {cell}")
        ):
            whole[-1] += f" {cell}"
        else:
            whole.append(cell)
    return words.filled(whole)


def _is_named(cell: str) -> bool:
    return cell.startswith("{") or ("=" in cell and bool(_NAMED.fullmatch(cell)))


def has_values(cells: list[str]) -> bool:
    return len(cells) > 2 and (words.is_number(cells[2]) or _is_named(cells[2]))


def is_header(cells: list[str], width: int, names: set[str]) -> bool:
    if len(cells) < width or any(map(words.is_number, cells)):
        return False
    names_ends = bool(table.end_columns(cells)) and names.isdisjoint(cells[:2])
    return names_ends or any(map(means_something, cells[2:]))


def header_in_comment(text: str, first: Row, delimiter: str) -> Row | None:
    """The comment just above the links, if it is a name for each column and nothing else."""
    if first.line == 1 or not words.is_comment(text.split("\n", first.line)[first.line - 2]):
        return None
    for way in dict.fromkeys((delimiter, words.SPACES)):
        cells = words.split(words.line_above(text, first.line), way)
        cells = joined(cells) if any(cells) else []
        if len(cells) == len(first.cells) > 2 and (
            all(map(means_something, cells[2:])) or table.names_its_ends(cells)
        ):
            return Row(first.line - 1, cells)
    return None


def named(header: list[str]) -> list[str]:
    """A header in the words that a table would use."""
    ends = header[:2] if table.end_columns(header) else ["source", "target"]
    rest = [BARE if squeeze(name) in WEIGHTS else name for name in header[2:]]
    if rest.count(BARE) > 1 or any(map(link_meaning, rest)):
        rest = header[2:]
    return ends + [named_by_unit(name) or name for name in rest]


def unreadable(place: str, cells: list[str]) -> InputError:
    return InputError(
        f"{place}: cannot read {quote(' '.join(cells))} as a link; write two nodes and then its "
        "numbers, with quotation marks around a name that holds a space, or start the line with #"
    )


def values(rows: Sequence[tuple[str, list[str]]]) -> list[Attributes]:
    """The attributes of each row of a list that has no header."""
    every = []
    for place, cells in rows:
        attributes = []
        for cell in cells[2:]:
            if _is_named(cell):
                attributes += [(name, "".join(value)) for name, *value in _NAMED.findall(cell)]
            elif (unit := numerals.unit_after(cell)) is not None:
                attributes.append((named_by_unit(unit) or BARE, cell))
            elif not numerals.is_blank(cell):
                raise unreadable(place, cells)
        if [name for name, _ in attributes].count(BARE) > 1:
            raise _which_column(place, cells, [cells for _, cells in rows])
        every.append(attributes)
    return every


def _which_column(place: str, cells: list[str], rows: list[list[str]]) -> InputError:
    speeds = [
        looks_like_speeds([row[column] for row in rows if len(row) > column])
        for column in range(2, len(cells))
    ]
    guesses = iter(["delay_ms", *["bandwidth_mbps"] * (not any(speeds))])
    header = [
        "bandwidth_mbps" if speed and not any(speeds[:n]) else next(guesses, "other")
        for n, speed in enumerate(speeds)
    ]
    square = "; or, if it is a matrix, the line: matrix" * (
        len(rows) == len(cells) and all(map(words.is_number, cells))
    )
    return InputError(
        f"{place}: which of the numbers {quote(' '.join(cells[2:]))} is the delay of "
        f"{quote(cells[0])}–{quote(cells[1])}? Add a first line that names the columns, such as: "
        f"source target {' '.join(header[:6])}{square}"
    )
