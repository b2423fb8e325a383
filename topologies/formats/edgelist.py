"""Plain edge lists: two node names on a line, then the link's numbers. Also Rocketfuel's.

Above the links there may be a title, counts of the nodes and links, and a header.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Container, Iterator
from pathlib import PurePath

from topologies import numerals
from topologies.attributes import BARE, link_meaning, named_by_unit, squeeze
from topologies.draft import Attributes, Draft, cut_off, quote
from topologies.errors import InputError
from topologies.formats import table, words
from topologies.formats.words import Row

# `delay=5ms`, and the dictionary that NetworkX writes.
_NAMED = re.compile(r"""['"]?(\w+)['"]? ?[=:] ?(?:'([^']*)'|"([^"]*)"|([^\s}]*[^\s,}]))""")
_WEIGHTS = ("weight", "w", "cost", "value")
_ROCKETFUEL_NAME = re.compile(r"[^\s,]+,\+\S+")


def _joined(cells: list[str]) -> list[str]:
    """`5 ms` and `delay (ms)` are one cell each, though a space splits them."""
    joined = cells[:3]
    for cell in words.filled(cells)[3:]:
        owner = joined[-1]
        if named_by_unit(cell) and (
            numerals.unit_after(owner) == "" or link_meaning(f"{owner} {cell}")
        ):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return words.filled(joined)


def _is_named(cell: str) -> bool:
    return cell.startswith("{") or ("=" in cell and bool(_NAMED.fullmatch(cell)))


def _has_values(cells: list[str]) -> bool:
    return len(cells) > 2 and (words.is_number(cells[2]) or _is_named(cells[2]))


def _layout(text: str) -> tuple[str, bool] | None:
    """The delimiter under which most lines are links, and whether they have values."""
    layouts = {}
    for delimiter in words.DELIMITERS:
        rows = [_joined(row.cells) for row in words.sample(text, delimiter)]
        valued = sum(map(_has_values, rows))
        pairs = sum(len(cells) == 2 for cells in rows)
        counts = sum(len(cells) == 1 and cells[0].isdigit() for cells in rows)
        if valued and 2 * valued >= sum(len(cells) > 2 for cells in rows) - 1:
            layouts[delimiter, True] = 2 * valued
        elif 2 * pairs > len(rows) - counts:
            layouts[delimiter, False] = pairs
    return max(layouts, key=lambda layout: layouts[layout], default=None)


def recognises(text: str) -> bool:
    return _layout(text) is not None


def read(source: str, text: str) -> Draft:
    delimiter, valued = _layout(text) or (words.SPACES, False)
    rows: Iterator[Row] = (
        Row(line, _joined(cells)) for line, cells in words.rows(source, text, delimiter)
    )
    start = list(itertools.islice(rows, 200))
    first = _first_link(start, valued)
    above, rows = start[:first], itertools.chain(start[first:], rows)
    width = Counter(len(row.cells) for row in start[first:]).most_common(1)[0][0]
    names = {name for row in start[first:] for name in row.cells[:2]}
    header = above.pop() if above and _is_header(above[-1].cells, width, names) else None
    header = header or _header_in_comment(text, start[first], delimiter)
    checked = _complete(source, text, rows, width, header)
    if header is None:
        draft = Draft(source, delimiter=delimiter)
        for place, cells in checked:
            link = draft.add_link(place, cells[0], cells[1], _values(place, cells), directed=True)
            draft.nodes += [table.mention(place, end) for end in (link.source, link.target)]
        _name_rocketfuel(draft)
    else:
        draft = table.from_rows(
            source, table.Header(header.line, delimiter, _columns(header)), checked
        )
    _account_for(draft, above, valued)
    return draft


def _first_link(rows: list[Row], valued: bool) -> int:
    for position, (_, cells) in enumerate(rows):
        if _has_values(cells) if valued else len(cells) == 2:
            rest = [row.cells for row in rows[position + 1 :]]
            names = {name for cells in rest for name in cells[:2]}
            is_header = table.end_columns(cells) and names.isdisjoint(cells[:2]) and rest
            if valued or not is_header:
                return position
    return 0


def _is_header(cells: list[str], width: int, names: set[str]) -> bool:
    if len(cells) < width or any(map(words.is_number, cells)):
        return False
    names_ends = bool(table.end_columns(cells)) and names.isdisjoint(cells[:2])
    return names_ends or any(map(_means_something, cells[2:]))


def _means_something(name: str) -> bool:
    return bool(link_meaning(name) or named_by_unit(name) or squeeze(name) in _WEIGHTS)


def _header_in_comment(text: str, first: Row, delimiter: str) -> Row | None:
    """The comment just above the links, if it is a name for each column and nothing else."""
    line = text.split("\n", first.line)[first.line - 2] if first.line > 1 else ""
    cells = words.split(line.lstrip(" \t#%/"), delimiter)
    cells = _joined(cells) if any(cells) else []
    if len(cells) == len(first.cells) > 2 and all(map(_means_something, cells[2:])):
        return Row(first.line - 1, cells)
    return None


def _columns(header: Row) -> list[str]:
    ends = header.cells[:2] if table.end_columns(header.cells) else ["source", "target"]
    rest = [BARE if squeeze(name) in _WEIGHTS else name for name in header.cells[2:]]
    if rest.count(BARE) > 1 or any(map(link_meaning, rest)):
        rest = header.cells[2:]
    return ends + [named_by_unit(name) or name for name in rest]


def _complete(
    source: str, text: str, rows: Iterator[Row], width: int, header: Row | None
) -> Iterator[tuple[str, list[str]]]:
    last_line = text.count("\n") + 1
    columns = header.cells if header else []
    for line, cells in rows:
        place = f"{source}, line {line}"
        if len(cells) < width and line == last_line:
            raise cut_off(place, f"its last line has {len(cells)} of {width} cells")
        if len(cells) < 2 or (columns and len(cells) > len(columns)):
            raise _unreadable(place, cells)
        if cells != columns:
            yield place, cells + [""] * (len(columns) - len(cells))


def _unreadable(place: str, cells: list[str]) -> InputError:
    return InputError(
        f"{place}: cannot read {quote(' '.join(cells))} as a link; write two nodes and then its "
        "numbers, with quotation marks around a name that holds a space, or start the line with #"
    )


def _values(place: str, cells: list[str]) -> Attributes:
    attributes = []
    for cell in cells[2:]:
        if _is_named(cell):
            attributes += [(name, "".join(value)) for name, *value in _NAMED.findall(cell)]
        elif (unit := numerals.unit_after(cell)) is not None:
            attributes.append((named_by_unit(unit) or BARE, cell))
        elif not numerals.is_blank(cell):
            raise _unreadable(place, cells)
    if [name for name, _ in attributes].count(BARE) > 1:
        raise InputError(
            f"{place}: nothing says what the numbers {quote(' '.join(cells[2:]))} are; add a first "
            "line that names the columns, such as: source target delay_ms bandwidth_mbps"
        )
    return attributes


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
    if len(cells) > 1 and all(cell in names for cell in cells[:2]):
        return True
    names_a_node = any(cell in names and not words.is_number(cell) for cell in cells)
    return len(cells) > 3 and names_a_node and _has_values(cells[-3:])


def _account_for(draft: Draft, above: list[Row], valued: bool) -> None:
    """The lines above the links: counts must be right, and a title must not be a broken link."""
    uses = Counter(end for link in draft.links for end in (link.source, link.target))
    counts: list[int] = []
    for line, cells in above:
        if all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells):
            counts += map(int, cells)
        elif _is_broken_link(cells, uses):
            raise _unreadable(f"{draft.source}, line {line}", cells)
        else:
            draft.notes.append(f"took line {line} to be a title: {quote(' '.join(cells))}")
    if not valued and not counts:
        # With two columns, `5 6` above the links looks like one of them.
        first = draft.links[0]
        others = uses - Counter((first.source, first.target))
        if (first.source, first.target) == (str(len(others)), str(len(draft.links) - 1)):
            del draft.links[0], draft.nodes[:2]
            draft.notes.append("took the first line to count the nodes and the links")
    if len(counts) == 2 and len(draft.links) not in (counts[1], 2 * counts[1]):
        raise InputError(
            f"{draft.source}, line {above[-1].line}: the file announces {counts[1]} links and has "
            f"{len(draft.links)}; it may be cut off, so save it again, or correct the count"
        )
    if len(counts) == 2 and counts[0] != len(uses):
        draft.notes.append(f"the file announces {counts[0]} nodes, and its links name {len(uses)}")
