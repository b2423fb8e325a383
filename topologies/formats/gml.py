"""GML, as the Topology Zoo, NetworkX, Gephi and yEd write it.

NetworkX's reader is not used: it refuses accents, repeated labels and unmarked parallel links,
and keeps no line numbers for messages.
"""

from __future__ import annotations

import re
from collections import Counter
from html.entities import html5
from typing import NamedTuple

from topologies.draft import (
    FORMAT,
    MAX_LINKS,
    MAX_NESTING,
    MAX_NODES,
    MAX_VALUES,
    Attributes,
    Draft,
    check_limit,
    check_version,
    cut_off,
    quote,
)
from topologies.errors import InputError

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_REFERENCE = re.compile(r"&(?:#(\d{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w{1,31};));?")
_COUNTED = {"node": (MAX_NODES, "nodes"), "edge": (MAX_LINKS, "links")}


class _Item(NamedTuple):
    """A key with either text or a bracketed list of further items."""

    key: str
    line: int
    text: str
    items: list[_Item] | None


def recognises(text: str) -> bool:
    for line in text[:65536].split("\n"):
        if re.match(r'\s*(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+)*graph\s*(\[|$)', line, re.IGNORECASE):
            return "[" in text
        if not re.match(r'\s*(#|$|\w+\s+["\d])', line):
            break
    return False


def _character(reference: re.Match[str]) -> str:
    decimal, hexadecimal, name = reference.groups()
    if name:
        return html5.get(name, f"&{name}") + reference[0][len(name) + 1 :]
    code = int(decimal) if decimal else int(hexadecimal, 16)
    return chr(code) if code <= 0x10FFFF else reference[0]


def _parse(source: str, text: str) -> list[_Item]:
    top: list[_Item] = []
    stack = [_Item("", 0, "", top)]
    counts: Counter[str] = Counter()
    key, key_line, line, seen, values = None, 1, 1, 0, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        line += text.count("\n", seen, match.start())
        seen = match.start()
        if token[0] == '"' and (len(token) == 1 or token[-1] != '"'):
            raise cut_off(f"{source}, line {line}", "a quotation mark is not closed")
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key, key_line = token, line
        elif key is None or token == "]":
            lack = f"{quote(key)} has no value" if key else f"{quote(token)} is not a key"
            raise InputError(
                f"{source}, line {line}: broken GML, {lack}; put text in quotation marks, "
                "and write a quotation mark inside it as &quot;"
            )
        else:
            if token == "[":
                item = _Item(key.lower(), key_line, "", [])
            elif token[0] == '"':
                item = _Item(key, line, _REFERENCE.sub(_character, token[1:-1]), None)
            else:
                item = _Item(key, line, token, None)
            siblings = stack[-1].items
            assert siblings is not None
            siblings.append(item)
            key, values = None, values + 1
            check_limit(source, values, MAX_VALUES, "values")
            if item.items is not None:
                place = f"{source}, line {line}"
                check_limit(place, len(stack), MAX_NESTING, "levels of nesting")
                stack.append(item)
                if item.key in _COUNTED:
                    counts[item.key] += 1
                    check_limit(place, counts[item.key], *_COUNTED[item.key])
    if len(stack) > 1 or key is not None:
        raise cut_off(f"{source}, line {line}", f"{quote(stack[-1].key or key or '')} has no end")
    return top


def _attributes(block: _Item) -> Attributes:
    items = block.items or []
    attributes = [(item.key, item.text) for item in items if item.items is None]
    # NetworkX writes a list as one key, repeated.
    if pos := [text for key, text in attributes if key == "pos"]:
        attributes = [item for item in attributes if item[0] != "pos"] + [("pos", " ".join(pos))]
    for item in items:
        if item.key == "graphics":
            attributes += [pair for pair in _attributes(item) if pair[0] in ("x", "y")]
    return attributes


def _by_key(attributes: Attributes) -> dict[str, str]:
    # Gephi adds an attribute named Id, or a second id, after the one that links refer to.
    return {key.lower(): text for key, text in reversed(attributes)}


def read(source: str, text: str) -> Draft:
    graphs = [
        item for item in _parse(source, text) if item.key == "graph" and item.items is not None
    ]
    if len(graphs) != 1:
        raise InputError(f"{source} holds {len(graphs)} graphs; give a file with exactly one")
    about, draft = _by_key(_attributes(graphs[0])), Draft(source)
    if about.get("format") == FORMAT:
        check_version(source, FORMAT, about.get("version"))
    for block in graphs[0].items or []:
        if block.items is None or block.key not in _COUNTED:
            continue
        place, attributes = f"{source}, line {block.line}", _attributes(block)
        own = _by_key(attributes)
        if block.key == "edge":
            directed = own.get("directed", about.get("directed")) == "1"
            draft.add_link(
                place, own.get("source"), own.get("target"), attributes, directed=directed
            )
        elif own.get("isgroup") != "1":
            draft.add_node(place, own.get("id"), attributes)
    return draft
