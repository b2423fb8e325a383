"""A row for each node and then one for each link, with no headings. Inet writes this layout."""

from __future__ import annotations

import itertools
import re

from topologies.errors import InputError
from topologies.formats import words
from topologies.formats.plain import columns, ends, sections
from topologies.formats.plain.reading import Reading, title_note
from topologies.formats.words import Row

_COUNT = re.compile(r"[0-9]{1,9}")
_SAY_SO = "put the line `nodes` above the nodes, and the line `links` above the links"
_TITLE_ROWS = 5


def readings(source: str, text: str) -> list[Reading]:
    if text.startswith("%%MatrixMarket"):  # Its first row counts, and the others are links.
        return []
    for delimiter in words.DELIMITERS:
        if not any(len(row.cells) > 1 for row in words.sample(text, delimiter, 200)):
            continue
        if reading := _counted(source, text, delimiter) or _uncounted(source, text, delimiter):
            return [reading]
    return []


def _counts(row: Row) -> list[int]:
    parts = re.split(r"[\s,;|]+", " ".join(row.cells).strip())
    return [*map(int, parts)] if len(parts) <= 2 and all(map(_COUNT.fullmatch, parts)) else []


def _counted(source: str, text: str, delimiter: str) -> Reading | None:
    """The counts stand at the top, or each above its rows."""
    rows = words.rows(source, text, delimiter)
    notes = []
    for top in itertools.islice(rows, _TITLE_ROWS):
        if (counts := _counts(top)) or any(map(words.is_number, top.cells)):
            break
        notes.append(title_note(*top))
    nodes = list(itertools.islice(rows, counts[0] + 1)) if counts else []
    if len(nodes) < 3 or len(nodes) <= counts[0]:
        return None
    if len(counts) == 1 and len(nodes[0].cells) == 1 < len(nodes[1].cells):
        counts += _counts(nodes.pop(0))
    elif len(counts) == 1 and len(nodes[-1].cells) == 1:
        counts += _counts(nodes.pop())
    links = [*nodes[counts[0] :], *rows]
    nodes = nodes[: counts[0]]
    if not links or not _are_nodes(nodes) or not _join(links, nodes, share=0.5):
        return None
    try:
        reading = _combine(source, text, nodes, links)
    except InputError:
        if len(links) in counts[1:]:
            raise
        return None
    draft = reading.draft
    if counts[1:] and counts[1] not in ends.count_links(draft):
        if reading.odd or len(nodes) + len(links) == counts[1]:
            return None
        raise InputError(
            f"{source}, line {top.line}: the file announces {counts[1]} links, and has "
            f"{len(draft.links)} below its {counts[0]} nodes; it may be cut off, so save it "
            "again, or correct the count"
        )
    draft.notes += notes
    return reading


def _uncounted(source: str, text: str, delimiter: str) -> Reading | None:
    """A link starts with a node's name, so the links begin where a first cell comes again."""
    rows = words.rows(source, text, delimiter)
    nodes: dict[str, Row] = {}
    for row in rows:
        if nodes.setdefault(row.cells[0], row) is not row:
            declared = list(nodes.values())
            if len(declared) < 2 or not _are_nodes(declared):
                return None
            links = [row, *rows]
            linked = {name for link in links for name in link.cells[:2]}
            if linked == set(nodes) and _join(links, declared, share=1):
                return _combine(source, text, declared, links)
            break
    return None


def _are_nodes(rows: list[Row]) -> bool:
    """Distinct names; then a label, a position or both."""
    names = {cells[0] for _, cells in rows}
    rests = [words.filled(cells)[1:] for _, cells in rows]
    if len(names) < len(rows):
        return False
    if all(map(ends.is_whole, names)) and all(r and not words.is_number(r[0]) for r in rests):
        rests = [rest[1:] for rest in rests]
    return not any(rests) or all(len(r) > 1 and all(map(words.is_number, r[:2])) for r in rests)


def _join(links: list[Row], nodes: list[Row], share: float) -> bool:
    """Whether this share of the rows, at least, join two of the nodes."""
    names = {cells[0] for _, cells in nodes}
    rows = [columns.joined(cells) for _, cells in links]
    joining = sum(len(cells) > 1 and cells[0] in names and cells[1] in names for cells in rows)
    return joining >= share * len(rows)


def _combine(source: str, text: str, nodes: list[Row], links: list[Row]) -> Reading:
    lines = text.split("\n")
    # A comment just above a part may name its columns.
    parts = (
        sections.only(lines, range(_with_comment(lines, rows[0].line), rows[-1].line + 1))
        for rows in (nodes, links)
    )
    draft = sections.combine(source, *parts)
    draft.guessed = "nodes and then links"
    return Reading(draft, _SAY_SO, odd=_join(nodes, nodes, share=1))


def _with_comment(lines: list[str], line: int) -> int:
    return line - (line > 1 and words.is_comment(lines[line - 2]))
