"""Plain edge lists: two names on a line, then the link's numbers. Rocketfuel's are such lists.

Above the links there may be a title, counts of the nodes and links, and a header.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from topologies.draft import MAX_LINKS, Draft, check_limit, cut_off, quote
from topologies.errors import InputError
from topologies.formats import table, words
from topologies.formats.plain import columns, ends
from topologies.formats.plain.columns import has_values, joined, unreadable
from topologies.formats.plain.reading import Reading, title_note
from topologies.formats.words import Row

_ROCKETFUEL_NAME = re.compile(r"[^\s,]+,\+\S+")
_COUNTS = re.compile(r"[0-9]{1,9}([\s,;|]+[0-9]{1,9}){0,2}")


class _Layout(NamedTuple):
    delimiter: str
    valued: bool


class _NoNames(InputError):
    """The columns that were taken for the links' ends hold something else."""


def _layouts(text: str) -> list[_Layout]:
    """The delimiters under which most lines are links, the likeliest first."""
    scores = {}
    for delimiter in words.DELIMITERS:
        rows = [joined(row.cells) for row in words.sample(text, delimiter)]
        valued = sum(map(has_values, rows))
        pairs = [cells for cells in rows if len(cells) == 2]
        counts = sum(len(cells) == 1 and cells[0].isdigit() for cells in rows)
        if valued and 2 * valued >= sum(len(cells) > 2 for cells in rows) - 1:
            scores[_Layout(delimiter, True)] = 2 * valued
        # `New York,Boston` is no link from New to York,Boston.
        elif 2 * len(pairs) > len(rows) - counts and not (
            delimiter == words.SPACES and scores and all(map(_holds_a_delimiter, pairs))
        ):
            scores[_Layout(delimiter, False)] = len(pairs)
    return sorted(scores, key=lambda layout: -scores[layout])


def _holds_a_delimiter(cells: list[str]) -> bool:
    return bool(re.search("[,;|]", "".join(cells)))


def readings(source: str, text: str) -> list[Reading]:
    # Matrix Market counts the rows, the columns and the entries, on a line that looks like a link.
    text = re.sub(r"\A(%%MatrixMarket.*\n(?:%.*\n)*) *(\d+) +\2 +(\d+)", r"\1\2;\3", text)
    draft = read(source, text)
    if draft is None:
        return []
    header = "source target delay_ms" if draft.links[0].attributes else "source target"
    as_written = Reading(draft, f"add this first line: {header}", ends.is_odd(draft))
    counted = _without_a_line_of_counts(draft)
    if counted is None:
        return [as_written]
    names = {node.id for node in draft.nodes}
    # Few lists start with a link whose ends just happen to count the others.
    unlikely = as_written.odd or not all(map(ends.is_whole, names)) or ends.has_gaps(names)
    unlikely |= len({frozenset((k.source, k.target)) for k in draft.links}) < len(draft.links)
    other = Reading(counted, "start the line of counts with #")
    return [other] if unlikely else [as_written, other]


def read(
    source: str, text: str, *, nodes: Container[str] | None = None, usual: Sequence[str] = ()
) -> Draft | None:
    """None if it is no list. `nodes` are the names that the file declares, if it does so, and
    `usual` the columns of its format."""
    complaints = []
    for layout in _layouts(text):
        try:
            return _read(source, text, layout, nodes, usual)
        except _NoNames as complaint:
            complaints.append(complaint)
    if complaints:
        raise complaints[0]
    return None


def _read(
    source: str, text: str, layout: _Layout, nodes: Container[str] | None, usual: Sequence[str]
) -> Draft:
    delimiter = layout.delimiter
    every = (Row(line, joined(cells)) for line, cells in words.rows(source, text, delimiter))
    start = list(itertools.islice(every, 200))
    first = _first_link(start, layout.valued)
    above, rows = start[:first], start[first:]
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    names = {name for row in rows for name in row.cells[:2]}
    header = None
    if above:
        # Our messages suggest a header with spaces, whatever separates the rows' cells.
        line, cells = above[-1]
        cells = joined(cells[0].split()) if len(cells) == 1 else cells
        if columns.is_header(cells, width, names):
            header, above = Row(line, cells), above[:-1]
    header = header or columns.header_in_comment(text, rows[0], delimiter)
    header = header or (Row(rows[0].line, list(usual)) if usual else None)
    rows += itertools.islice(every, MAX_LINKS + 1)
    check_limit(source, len(rows), MAX_LINKS + len(start), "links")
    rows = list(_complete(source, text, rows, width, header))
    # A header that names the ends is believed, unless the rows do not fill it.
    stated = bool(header and table.names_its_ends(header.cells) and width >= len(header.cells))
    if not stated:
        _check_ends(source, rows, nodes)
    places = [(f"{source}, line {line}", cells) for line, cells in rows]
    if header is None:
        draft = Draft(source, delimiter=delimiter)
        for (place, cells), values in zip(places, columns.values(places), strict=True):
            link = draft.add_link(place, cells[0], cells[1], values, directed=True)
            draft.nodes += [table.mention(place, end) for end in (link.source, link.target)]
        _name_rocketfuel(draft)
    else:
        named = columns.named(header.cells)
        filled = ((place, cells + [""] * (len(named) - len(cells))) for place, cells in places)
        draft = table.from_rows(source, table.Header(header.line, delimiter, named), filled)
    if not stated:
        draft.guessed = "a list of links"
    _account_for(draft, above)
    return draft


def _first_link(rows: list[Row], valued: bool) -> int:
    for position, (_, cells) in enumerate(rows):
        if not (has_values(cells) if valued else len(cells) == 2):
            continue
        rest = [row.cells for row in rows[position + 1 :]]
        names = {name for cells in rest for name in cells[:2]}
        if valued:
            # A link with no value may come first. Two numbers there are counts, though.
            while position and _is_bare_link(rows[position - 1].cells, names | {*cells[:2]}):
                position -= 1
            return position
        # The two words of a header or a title, or two counts, are no link.
        apart = rest and names.isdisjoint(cells)
        other_kind = {*map(ends.is_quantity, cells)}.isdisjoint(map(ends.is_quantity, names))
        if not (apart and (table.end_columns(cells) or other_kind)):
            return position
    return 0


def _is_bare_link(cells: list[str], names: set[str]) -> bool:
    return len(cells) == 2 and not names.isdisjoint(cells) and not any(map(ends.is_quantity, cells))


def _complete(
    source: str, text: str, rows: list[Row], width: int, header: Row | None
) -> Iterator[Row]:
    last_line = text.count("\n") + 1
    named = header.cells if header else []
    for line, cells in rows:
        place = f"{source}, line {line}"
        if len(cells) < width and line == last_line:
            raise cut_off(place, f"its last line has {len(cells)} of {width} cells")
        if len(cells) < 2 or (named and len(cells) > len(named)):
            raise unreadable(place, cells)
        if cells != named:
            yield Row(line, cells)


def _check_ends(source: str, rows: list[Row], nodes: Container[str] | None) -> None:
    if nodes is not None:
        for line, cells in rows:
            if unknown := [name for name in cells[:2] if name not in nodes]:
                raise _NoNames(
                    f"{source}, line {line}: unknown node {quote(unknown[0])}, which is not among "
                    "the nodes above; add it there, or name the links' columns on a line above "
                    "them, such as: source target delay_ms"
                )
    elif found := ends.objection([(cells[0], cells[1]) for _, cells in rows]):
        (line, cells), why = rows[found[0]], found[1]
        raise _NoNames(
            f"{source}, line {line}: is this a link from {quote(cells[0])} to {quote(cells[1])}? "
            f"It seems not: {why}. Add a first line that names the columns, such as `source target "
            "delay_ms` for links or `name lat lon` for sites, or the line `matrix` for a matrix"
        )


def _name_rocketfuel(draft: Draft) -> None:
    """Its routers are called `City,+State123`, and its latencies are in ms."""
    if draft.delimiter != words.SPACES:
        return
    if any(_ROCKETFUEL_NAME.fullmatch(node.id) for node in draft.nodes):
        for node in draft.nodes:
            node.attributes = [("label", node.id.replace("+", " "))]
        # Its files of OSPF weights have the very same layout.
        if "weight" not in PurePath(draft.source).name.casefold():
            draft.unit = "ms"


def _is_broken_link(cells: list[str], names: Container[str]) -> bool:
    """Two nodes and no proper number; or a node and a number, as in `New York Chicago 5`."""
    parts = [part for cell in cells for part in re.split(r"[\s,;|]+", cell)]
    if any(len(row) > 1 and all(cell in names for cell in row[:2]) for row in (cells, parts)):
        return True
    names_a_node = any(part in names and not words.is_number(part) for part in [*cells, *parts])
    return names_a_node and len(parts) > 2 and has_values(parts[-3:])


def _account_for(draft: Draft, above: list[Row]) -> None:
    """The lines above the links: counts must be right, and a title must not be a broken link."""
    names = {end for link in draft.links for end in (link.source, link.target)}
    counts: list[int] = []
    for line, cells in above:
        if _COUNTS.fullmatch(written := " ".join(cells)):
            counts += map(int, re.findall("[0-9]+", written))
        elif _is_broken_link(cells, names) or all(map(ends.is_quantity, cells)):
            raise unreadable(f"{draft.source}, line {line}", cells)
        else:
            draft.notes.append(title_note(line, cells))
    links = ends.count_links(draft) if counts else set()
    if not counts or (len(counts) == 1 and counts[0] in links):
        return
    place = f"{draft.source}, line {above[-1].line}"
    if len(counts) > 1 and counts[-1] not in links:
        raise InputError(
            f"{place}: the file announces {counts[-1]} links and has {len(draft.links)}; it may be "
            "cut off, so save it again, or correct the count. If this line is no count, add a "
            "first line that names the columns, such as: source target delay_ms"
        )
    if counts[0] < len(names) or len(set(counts[:-1])) > 1:
        raise InputError(
            f"{place}: the numbers above the links, {quote(' '.join(map(str, counts)))}, do not "
            f"count the {len(names)} nodes and {len(draft.links)} links; correct or remove them"
        )
    if counts[0] != len(names):
        draft.notes.append(f"the file announces {counts[0]} nodes, and its links name {len(names)}")


def _without_a_line_of_counts(draft: Draft) -> Draft | None:
    """With two columns, the counts `5 6` above the links look like one of them."""
    if not draft.guessed or any(link.attributes for link in draft.links):
        return None
    first, *links = draft.links
    rest = replace(draft, nodes=draft.nodes[2:], links=links, guessed="counts and a list of links")
    names = {end for link in links for end in (link.source, link.target)}
    counts_them = first.source == str(len(names)) and first.target in map(
        str, ends.count_links(rest)
    )
    return rest if counts_them else None
