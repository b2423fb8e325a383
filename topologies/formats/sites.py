"""Tables of sites: a file for `--nodes`, a list of ground stations, or the nodes of a section."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from topologies.attributes import node_meaning, squeeze
from topologies.draft import MAX_NODES, Draft, check_limit, quote
from topologies.errors import InputError
from topologies.formats import table, words
from topologies.formats.words import Row

_PART_OF_A_POSITION = re.compile(
    r"ns|ew|hemisphere|(lat|latitude|lon|long|longitude)(min|minutes|sec|seconds|dir|hem|ref|ns|ew)"
)
_ID_KEYS = ("id", "name", "label", "city")


def _keys(columns: Sequence[str]) -> list[str | None]:
    return [meaning.key if (meaning := node_meaning(column)) else None for column in columns]


def _id_column(columns: Sequence[str]) -> int | None:
    keys = _keys(columns)
    return next((keys.index(key) for key in _ID_KEYS if key in keys), None)


def is_header(columns: Sequence[str]) -> bool:
    keys = [key for key in _keys(columns) if key]
    if table.end_columns(columns) or any(re.search(r'[{}<>"]', cell) for cell in columns):
        return False
    return {"lat", "lon"} <= set(keys) or (_id_column(columns) is not None and len(keys) > 1)


def header(text: str) -> table.Header | None:
    if table.is_document(text):
        return None
    return table.find_header(text, is_header) or table.find_spaced_header(text, is_header)


def recognises(text: str) -> bool:
    return header(text) is not None


def read(source: str, text: str) -> Draft:
    found = header(text)
    assert found is not None
    return from_rows(source, found.delimiter, found.columns, table.rows(source, text, found))


def from_rows(
    source: str, delimiter: str, columns: Sequence[str], rows: Iterable[tuple[str, list[str]]]
) -> Draft:
    draft = Draft(source, delimiter=delimiter)
    for name in (name for name in columns if _PART_OF_A_POSITION.fullmatch(squeeze(name))):
        raise InputError(
            f"{source}: the column {quote(name)} seems to be part of a position; write each "
            "coordinate in one cell, as in -116.89 or 116°53'W"
        )
    id_column = _id_column(columns)
    if id_column is None:
        rows = list(rows)
        id_column = _column_of_names(columns, [cells for _, cells in rows])
        how = "their rows, from 0" if id_column is None else quote(columns[id_column])
        draft.notes.append(f"named the sites after {how}; a column called id or name sets this")
    others = {n: name or f"column {n + 1}" for n, name in enumerate(columns) if n != id_column}
    for number, (place, cells) in enumerate(rows):
        name = str(number) if id_column is None else cells[id_column]
        draft.add_node(place, name, table.pick(cells, others))
        check_limit(place, len(draft.nodes), MAX_NODES, "nodes")
    return draft


def _column_of_names(columns: Sequence[str], rows: list[list[str]]) -> int | None:
    """The first column that nothing else explains, and that has other text in every row."""
    for n, key in enumerate(_keys(columns)):
        cells = {row[n] for row in rows} - {""}
        if key is None and len(cells) == len(rows) and not all(map(words.is_number, cells)):
            return n
    return None


def under_a_loose_header(source: str, text: str, delimiter: str, rows: list[Row]) -> Draft | None:
    """The sites, if the line above names their columns in a comment, or with other separators."""
    above = words.line_above(text, rows[0].line)
    for way in (delimiter, words.SPACES, ","):
        named = words.split(above, way)
        if is_header(named) and all(len(cells) == len(named) for _, cells in rows):
            places = ((f"{source}, line {line}", cells) for line, cells in rows)
            return from_rows(source, delimiter, named, places)
    return None


def read_section(source: str, text: str) -> Draft:
    """Nodes that links refer to. With no header, only their ids and labels are certain."""
    if recognises(text):
        return read(source, text)
    delimiter = next(
        way
        for way in (";", "|", ",", "\t", words.SPACES)
        if way == words.SPACES or all(_splits(row.cells) for row in words.sample(text, way))
    )
    rows = [Row(n, words.filled(cells)) for n, cells in words.rows(source, text, delimiter)]
    places = [(f"{source}, line {n}", cells) for n, cells in rows]
    if draft := under_a_loose_header(source, text, delimiter, rows):
        return draft
    # ndnSIM writes NA where a node has no label.
    labelled = all(
        cells[0].isdigit() and len(cells) > 1 and not words.is_number(cells[1]) for _, cells in rows
    ) and not all(cells[1] == "NA" for _, cells in rows)
    columns = ["id", "label"][: 1 + labelled]
    draft = from_rows(source, delimiter, columns, places)
    if sum(map(words.is_number, rows[0][1][1:])) > 1:
        draft.unread_positions = (
            f"{places[0][0]}: nothing says whether the nodes' numbers are degrees or positions in "
            "a drawing; if they are degrees, name the columns on the line above, as in: id lat lon"
        )
    return draft


def _splits(cells: list[str]) -> bool:
    """Into several cells, and not at a decimal comma or in place of other separators."""
    return len(cells) > 1 and not any(re.search(r"\t|(^|\s)[-0-9.]+ +[-0-9.]", c) for c in cells)


def ids_by_label(draft: Draft) -> dict[str, str]:
    """The id of each node whose label no other has."""
    labels = [
        (text, node.id)
        for node in draft.nodes
        for name, text in node.attributes
        if _keys([name])[0] in _ID_KEYS
    ]
    uses = Counter(text for text, _ in labels)
    return {text: node_id for text, node_id in labels if uses[text] == 1}
