"""From a user's file to drafts: text, a workbook's sheets, or a Mininet program."""

from __future__ import annotations

import os
import re
from pathlib import Path

from topologies import formats
from topologies.draft import Draft, quote
from topologies.errors import InputError
from topologies.formats import miniedit, mininet_custom, sites, workbook
from topologies.text import decode, read_bytes


def split_part(path: str | Path) -> tuple[str, str]:
    """`book.xlsx:Links` names a sheet, `net.m:L` an array, and `custom.py:ring,4` a topology."""
    match = re.fullmatch(r"(.+?\.(?:py|m|xlsx|xlsm)):(.+)", str(path), re.IGNORECASE)
    return (match[1], match[2]) if match and not os.path.lexists(path) else (str(path), "")


def read_network(path: str | Path, encoding: str | None) -> tuple[Draft, Draft | None]:
    """The links, and the table of nodes that a workbook may hold beside them."""
    source, part = split_part(path)
    data = read_bytes(source)
    if workbook.recognises(data):
        return _read_workbook(source, workbook.sheets(source, data), part)
    text, notes = _decode(source, data, encoding)
    if miniedit.recognises_script(text) and not part:
        draft = miniedit.read_script(source, text)
    elif mininet_custom.recognises(text) or (part and source.endswith(".py") and "Topo" in text):
        draft = mininet_custom.read(source, text, part)
    else:
        draft = formats.read(source, text, part)
    draft.notes[:0] = notes
    return draft, None


def read_nodes(path: str | Path, encoding: str | None) -> Draft:
    source, part = split_part(path)
    data = read_bytes(source)
    if workbook.recognises(data):
        sheets = workbook.sheets(source, data)
        title = _choose(source, sheets, part, _node_sheets(sheets))
        return _sites(_place(source, title), sheets[title])
    text, notes = _decode(source, data, encoding)
    draft = _sites(source, text)
    draft.notes += notes
    return draft


def _sites(source: str, text: str) -> Draft:
    draft = sites.read(source, text) if formats.is_node_table(text) else formats.read(source, text)
    if draft.links:
        raise InputError(
            f"{source} is not a table of nodes, with a header such as id,label,lat,lon; "
            "this one has links, and goes with --topo"
        )
    return draft


def _decode(source: str, data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    text, guess = decode(source, data, encoding=encoding)
    note = f"read {Path(source).name} as {guess}; if names look wrong, use --encoding"
    return text, [note] if guess else []


def _place(source: str, title: str) -> str:
    return f"{source}, sheet {quote(title)}"


def _node_sheets(sheets: dict[str, str]) -> list[str]:
    return [title for title, text in sheets.items() if formats.is_node_table(text)]


def _choose(source: str, sheets: dict[str, str], wanted: str, fitting: list[str]) -> str:
    if not sheets:
        raise InputError(f"{source} is empty; save or download it again")
    if wanted:
        fitting = [title for title in sheets if title.casefold() == wanted.casefold()]
    elif not fitting:
        return next(iter(sheets))  # Its reader says what is wrong with it.
    if len(fitting) != 1:
        titles = fitting or list(sheets)
        raise InputError(
            f"{source} has the sheets {', '.join(map(quote, titles))}; "
            f"choose one, as in {source}:{titles[0]}"
        )
    return fitting[0]


def _read_workbook(source: str, sheets: dict[str, str], wanted: str) -> tuple[Draft, Draft | None]:
    of_nodes = _node_sheets(sheets)
    of_links = [title for title, text in sheets.items() if formats.is_link_table(text)]
    title = _choose(source, sheets, wanted, of_links or [t for t in sheets if t not in of_nodes])
    draft, nodes = formats.read(_place(source, title), sheets[title]), None
    used = [title]
    if len(of_nodes) == 1:
        used += of_nodes
        nodes = sites.read(_place(source, of_nodes[0]), sheets[of_nodes[0]])
    if unused := [quote(title) for title in sheets if title not in used]:
        draft.notes.append(f"ignored the other sheets: {', '.join(unused)}")
    return draft, nodes
