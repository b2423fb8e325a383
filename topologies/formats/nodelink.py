"""Node-link JSON, as NetworkX, D3 and topohub write it, and the network in a stored result."""

from __future__ import annotations

import itertools
import json
import re
from typing import Any

from topologies.attributes import squeeze
from topologies.draft import (
    FORMAT,
    MAX_NESTING,
    MAX_VALUES,
    Attributes,
    Draft,
    check_limit,
    check_version,
    cut_off,
    quote,
)
from topologies.errors import InputError

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)
_WRAPPERS = {"istn-run": "placement", "istn-placement": "topology"}
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("a", "b"))


def recognises(text: str) -> bool:
    return bool(re.match(r"\s*[{\[]", text))


def _parse(source: str, text: str) -> Any:
    structure = _STRING.sub("", text)
    check_limit(source, sum(map(structure.count, ",[{")), MAX_VALUES, "values")
    steps = (1 if bracket in "[{" else -1 for bracket in re.sub(r"[^\[\]{}]+", "", structure))
    depths = list(itertools.accumulate(steps))
    check_limit(source, max(depths), MAX_NESTING, "levels of nesting")

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if members.setdefault(key, value) != value:
                raise InputError(f"{source}: one object gives {quote(key)} twice; keep one value")
        return members

    try:
        # Numbers stay text, so that they take the same path as those of every other format.
        return json.loads(
            text,
            parse_int=str,
            parse_float=lambda digits: digits.removesuffix(".0"),  # A data frame makes id 7 a 7.0.
            parse_constant=str,
            object_pairs_hook=unique,
            strict=False,
        )
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}"
        unfinished = error.msg.startswith("Unterminated") or "\n" not in text[error.pos :].strip()
        if depths[-1] > 0 and unfinished:
            raise cut_off(place, "a bracket is not closed") from None
        raise InputError(
            f"{place}, column {error.colno}: broken JSON, {error.msg.lower()}; JSON has double "
            "quotation marks, no comments, and no comma before a closing bracket"
        ) from None


def _text(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _members(place: str, value: Any) -> dict[str, Any]:
    """An object's members under their squeezed names."""
    if not isinstance(value, dict):
        raise InputError(f"{place}: expected an object in {{ }}, not {quote(_text(value))}")
    return {squeeze(key): member for key, member in reversed(value.items())}


def _attributes(entry: dict[str, Any]) -> Attributes:
    attributes = []
    for key, value in entry.items():
        # Gephi and Graphology keep everything but the id one level down.
        if key == "attributes" and isinstance(value, dict):
            attributes += _attributes(value)
        else:
            attributes.append((key, _text(value)))
    return attributes


def read(source: str, text: str) -> Draft:
    document = _members(source, _parse(source, text))
    for kind, inner in _WRAPPERS.items():
        if document.get("format") == kind:
            check_version(source, kind, document.get("version"))
            document = _members(f"{source}, {inner}", document.get(inner))
    if document.get("format") == FORMAT:
        check_version(source, FORMAT, document.get("version"))
    if "links" in document and "edges" in document and document["links"] != document["edges"]:
        raise InputError(f'{source} has both "links" and "edges"; keep one list')
    nodes, links = document.get("nodes"), document.get("links", document.get("edges"))
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(
            f'{source} is JSON, but not a node-link graph; it needs a list "nodes" and a list '
            '"links" or "edges"'
        )
    draft = Draft(source)
    directed = _text(document.get("directed")).strip().lower() in ("true", "1")
    for number, link in enumerate(links, start=1):
        place = f"{source}, link {number}"
        own = _members(place, link)
        a, b = next((ends for ends in _ENDS if ends[0] in own), _ENDS[0])
        draft.add_link(
            place, _text(own.get(a)), _text(own.get(b)), _attributes(link), directed=directed
        )
    # In D3's oldest layout nodes have no id, and links give their positions in the list.
    by_position = all(link.source.isdigit() and link.target.isdigit() for link in draft.links)
    by_position &= not any(isinstance(node, dict) and "id" in node for node in nodes)
    for number, node in enumerate(nodes, start=1):
        place = f"{source}, node {number}"
        node = {"id": node} if isinstance(node, str) else node
        own = _members(place, node)
        fallback = number - 1 if by_position else own.get("name", own.get("label"))
        draft.add_node(place, _text(own.get("id", own.get("key", fallback))), _attributes(node))
    return draft
