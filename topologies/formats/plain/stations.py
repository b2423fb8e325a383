"""A list of sites with no header, such as Hypatia's ground stations: id, name, lat, lon, height."""

from __future__ import annotations

import re
from collections import Counter

from topologies import numerals
from topologies.draft import Draft, quote
from topologies.errors import InputError
from topologies.formats import sites, words
from topologies.formats.plain import ends
from topologies.formats.plain.reading import Reading, title_note
from topologies.formats.words import Row

_PRECISE = re.compile(r"[0-9][.,][0-9]|°|[0-9] ?[NSEW]$")
_SPEAKS_OF_POSITIONS = re.compile(r"(?<![a-z])(lat|lon|lng|north|east|west)", re.IGNORECASE)
_TITLE_ROWS = 5


def readings(source: str, text: str) -> list[Reading]:
    for delimiter in words.DELIMITERS:
        column = _first_coordinate(words.sample(text, delimiter))
        if column is not None:
            rows = [Row(n, words.filled(cells)) for n, cells in words.rows(source, text, delimiter)]
            if draft := _read(source, text, rows, delimiter, column):
                return [Reading(draft, "add a first line such as: name lat lon")]
    return []


def _reach(cell: str, compass: str) -> float:
    """How many degrees from zero a cell is; very many if it is no such coordinate."""
    try:
        return abs(numerals.degrees(cell, compass))
    except ValueError:
        return 1000.0


def _is_position(lat: str, lon: str) -> bool:
    return _reach(lat, "NS") <= 90 and _reach(lon, "EW") <= 180


def _has_position(cells: list[str], column: int) -> bool:
    pair = cells[column : column + 2]
    return len(pair) == 2 and (_is_position(*pair) or _is_position(*reversed(pair)))


def _first_coordinate(rows: list[Row]) -> int | None:
    """The first of two columns that hold degrees, with fractions, in most rows."""
    for column in range(4):
        pairs = [cells[column : column + 2] for _, cells in rows if _has_position(cells, column)]
        if (
            len(pairs) > 1
            and 2 * len(pairs) > len(rows) - _TITLE_ROWS
            and all(any(map(_PRECISE.search, side)) for side in zip(*pairs, strict=True))
        ):
            return column
    return None


def _read(source: str, text: str, rows: list[Row], delimiter: str, column: int) -> Draft | None:
    start = next(n for n, row in enumerate(rows) if _has_position(row.cells, column))
    titles, rows = rows[:start], rows[start:]
    before = [[cells[n] for _, cells in rows if len(cells) > n] for n in range(column)]
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    if _may_be_links(before) or (not column and (width > 3 or width == len(rows))):
        return None
    if draft := sites.under_a_loose_header(source, text, delimiter, rows):
        return draft
    # A header that was not understood may well give another order, or count westwards.
    above = words.line_above(text, rows[0].line)
    has_header = _SPEAKS_OF_POSITIONS.search(above) or (titles and len(titles[-1].cells) == width)
    numbered = column == 2 and all(map(ends.is_whole, before[0]))
    names = ["id", "name"] if numbered else ["name", *["other"] * (column - 1)][:column]
    after = ["other"] * (width - column - 2)
    if not column and after and not all(words.is_number(cells[-1]) for _, cells in rows):
        after = ["name"]
    either = [
        [*names, *order, *after]
        for order, step in ((("lat", "lon"), 1), (("lon", "lat"), -1))
        if all(
            _is_position(*cells[column : column + 2][::step])
            for _, cells in rows
            if _has_position(cells, column)
        )
    ]
    # Hypatia's layout is known to have the latitude first.
    either = either[:1] if numbered and width in (5, 8) else either
    written = " " if delimiter == "\t" else delimiter
    for line, cells in [*titles, *rows]:
        # A site whose name holds a space, or whose position is mistyped, is no title.
        is_title = line < rows[0].line and sum(map(words.is_number, cells)) < 2
        if not is_title and (len(cells) != width or not _has_position(cells, column)):
            raise InputError(
                f"{source}, line {line}: the file seems to be a list of sites, but "
                f"{quote(written.join(cells))} is not like line {rows[0].line}; give each site a "
                "latitude and a longitude, with quotation marks around a name that holds a space"
            )
    if has_header or len(either) != 1 or (column > 1 and not numbered):
        lat_first = either[0] if either else [*names, "lat", "lon", *after]
        fix = f"Replace line {rows[0].line - 1} with one" if has_header else "Add a first line"
        raise InputError(
            f"{source}, line {rows[0].line}: this seems to be a list of sites; which of "
            f"{quote(rows[0].cells[column])} and {quote(rows[0].cells[column + 1])} is the "
            f"latitude? {fix} that names the columns, such as: {written.join(lat_first)} "
            "(south and west are negative)"
        )
    kept = [n for n, name in enumerate(either[0]) if name != "other"]
    draft = sites.from_rows(
        source,
        delimiter,
        [either[0][n] for n in kept],
        ((f"{source}, line {line}", [cells[n] for n in kept]) for line, cells in rows),
    )
    draft.guessed = "a list of sites"
    draft.notes += [title_note(*row) for row in titles]
    return draft


def _may_be_links(before: list[list[str]]) -> bool:
    """Whether the columns before the degrees could be the ends of links, not a site's names."""
    if not before:
        return False
    repeats = len(set(before[0])) < len(before[0])
    return repeats or (
        len(before) > 1
        and (not set(before[0]).isdisjoint(before[1]) or all(map(ends.is_quantity, before[1])))
    )
