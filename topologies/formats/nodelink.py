"""Node-link JSON, as NetworkX, D3 and topohub write it, and the network in a stored result."""

from __future__ import annotations

from typing import Any

from topologies.attributes import node_meaning, squeeze
from topologies.draft import FORMAT, Draft, check_version
from topologies.errors import InputError
from topologies.formats.jsontree import attributes, members, text
from topologies.formats.table import mention

_WRAPPERS = {"istn-run": "placement", "istn-placement": "topology"}
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("a", "b"))
_END_NAMES = {name for pair in _ENDS for name in pair}


def is_list_of_sites(entries: list[Any]) -> bool:
    keys = entries[0] if entries and isinstance(entries[0], dict) else ()
    return any((meaning := node_meaning(key)) and meaning.key == "lat" for key in keys)


def read_list(source: str, entries: list[Any]) -> Draft:
    """A table as a list of objects: of links if they have two ends, or else of sites."""
    first = members(f"{source}, entry 1", entries[0] if entries else {})
    if not any(a in first and b in first for a, b in _ENDS):
        if not is_list_of_sites(entries):
            raise InputError(
                f'{source} is a JSON list, but not of links, which have a "source" and a "target", '
                'nor of sites, which have a "lat" and a "lon"; add those'
            )
        return read(source, {"nodes": entries, "links": []})
    draft = read(source, {"nodes": [], "links": entries, "directed": True})
    draft.delimiter = ","
    for link in draft.links:
        link.attributes = [item for item in link.attributes if squeeze(item[0]) not in _END_NAMES]
        draft.nodes += [mention(link.place, end) for end in (link.source, link.target)]
    return draft


def read(source: str, document: dict[str, Any]) -> Draft:
    for kind, inner in _WRAPPERS.items():
        if document.get("format") == kind:
            check_version(source, kind, document.get("version"))
            document = members(f"{source}, {inner}", document.get(inner))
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
    directed = text(document.get("directed")).strip().lower() in ("true", "1")
    for number, link in enumerate(links, start=1):
        place = f"{source}, link {number}"
        own = members(place, link)
        a, b = next((ends for ends in _ENDS if ends[0] in own), _ENDS[0])
        draft.add_link(
            place, text(own.get(a)), text(own.get(b)), attributes(link), directed=directed
        )
    # In D3's oldest layout nodes have no id, and links give their positions in the list.
    by_position = all(link.source.isdigit() and link.target.isdigit() for link in draft.links)
    by_position &= not any(isinstance(node, dict) and "id" in node for node in nodes)
    for number, node in enumerate(nodes, start=1):
        place = f"{source}, node {number}"
        node = {"id": node} if isinstance(node, str) else node
        own = members(place, node)
        name = own.get("name", own.get("label"))
        fallback = number - 1 if by_position and (links or name is None) else name
        draft.add_node(place, text(own.get("id", own.get("key", fallback))), attributes(node))
    return draft
