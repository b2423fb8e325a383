"""REPETITA's `.graph` files: a section of nodes, then one of links in kbit/s and µs."""

from __future__ import annotations

import re

from topologies.draft import Draft, cut_off, quote
from topologies.errors import InputError
from topologies.formats import words
from topologies.formats.words import Row

_COLUMNS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay"}
_ZERO = re.compile(r"-?0+([.,]0*)?")


def recognises(text: str) -> bool:
    return bool(re.search(r"^[ \t]*NODES\b.*\n(\s*#.*\n)*\s*label\s+x\s+y\b", text[:65536], re.M))


def _sections(source: str, text: str) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = {}
    announced, name = {}, None
    for row in words.rows(source, text, words.SPACES):
        if row.cells[0] in _COLUMNS and len(row.cells) <= 2:
            name = row.cells[0]
            sections.setdefault(name, [])
            announced[name] = row.cells[1:]
        elif name and row.cells != _COLUMNS[name].split():
            if len(row.cells) != len(_COLUMNS[name].split()):
                raise InputError(
                    f"{source}, line {row.line}: cannot read {quote(' '.join(row.cells))}; "
                    f"expected {_COLUMNS[name]}, so the file may be cut off"
                )
            sections[name].append(row)
    if "EDGES" not in sections:
        raise cut_off(source, "it has no EDGES section")
    for name, rows in sections.items():
        if announced[name] not in ([], [str(len(rows))]):
            raise InputError(
                f"{source} announces {name} {announced[name][0]} and has {len(rows)}; "
                "it may be cut off, so save it again, or correct the count"
            )
    return sections


def read(source: str, text: str) -> Draft:
    sections = _sections(source, text)
    draft = Draft(source, unit="us")
    for number, (line, (label, x, y)) in enumerate(sections["NODES"]):
        # A node whose position is unknown is at 0 0.
        position = [] if _ZERO.fullmatch(x) and _ZERO.fullmatch(y) else [("pos", f"{x} {y}")]
        name = re.sub(r"^\d+_(?=.)", "", label).replace("_", " ").replace("+", " ")
        draft.add_node(f"{source}, line {line}", str(number), [("label", name), *position])
    for line, (_, a, b, _, bandwidth, delay) in sections["EDGES"]:
        attributes = [("bw_kbps", bandwidth), ("delay", delay)]
        draft.add_link(f"{source}, line {line}", a, b, attributes, directed=True)
    return draft
