"""A network in the forms that the readers take back unchanged."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from typing import Any, NamedTuple
from xml.etree import ElementTree

from topologies.draft import FORMAT, VERSION, quote
from topologies.errors import InputError
from topologies.formats.table import GUARDED
from topologies.geography import delay_between_ms
from topologies.network import Network

Record = dict[str, Any]
Table = tuple[list[str], list[list[object]]]

_ABOUT = {"format": FORMAT, "version": VERSION}
_GRAPHML_TYPES = {str: "string", float: "double", int: "int", bool: "boolean"}
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Records(NamedTuple):
    """Nodes and links under the names that files use; None is a value that is not given."""

    name: str
    nodes: list[Record]
    links: list[Record]


def records(network: Network, *, all_delays: bool = False) -> Records:
    """Delays that follow from positions are left out, so that moving a node changes them."""
    nodes = [asdict(node) | {"estimated": node.estimated or None} for node in network.nodes]
    links = []
    for link in network.links:
        fields = asdict(link)
        if not all_delays:
            derived = delay_between_ms(network.node(link.a), network.node(link.b))
            fields["delay_ms"] = None if link.delay_ms == derived else link.delay_ms
        links.append({"source": fields.pop("a"), "target": fields.pop("b"), **fields})
    return Records(network.name, nodes, links)


def _given(record: Record) -> Record:
    return {key: value for key, value in record.items() if value is not None}


def as_json(network: Records) -> str:
    document = _ABOUT | {
        "directed": False,
        "multigraph": False,
        "graph": {"name": network.name},
        "nodes": [_given(node) for node in network.nodes],
        "edges": [_given(link) for link in network.links],
    }
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def as_graphml(network: Records) -> str:
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    graph = ElementTree.Element("graph", edgedefault="undirected")
    declared = set()

    def fill(element: ElementTree.Element, record: Record) -> None:
        for name, value in _given(record).items():
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if _NOT_XML.search(text):
                raise InputError(
                    f"GraphML cannot hold the control character in {quote(text)}; export as JSON"
                )
            if name in ("id", "source", "target"):
                element.set(name, text)
                continue
            key = f"{element.tag}_{name}"
            if key not in declared:
                declared.add(key)
                about = {"attr.name": name, "attr.type": _GRAPHML_TYPES[type(value)]}
                ElementTree.SubElement(root, "key", {"id": key, "for": element.tag, **about})
            ElementTree.SubElement(element, "data", key=key).text = text

    fill(graph, {"name": network.name, **_ABOUT})
    for tag, items in (("node", network.nodes), ("edge", network.links)):
        for record in items:
            fill(ElementTree.SubElement(graph, tag), record)
    root.append(graph)
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


def as_gml(network: Records) -> str:
    def lines(record: Record, indent: str) -> list[str]:
        return [f"{indent}{key} {_gml_value(key, value)}" for key, value in _given(record).items()]

    text = ["graph [", *lines({"name": network.name, **_ABOUT}, "  ")]
    for tag, items in (("node", network.nodes), ("edge", network.links)):
        for record in items:
            text += [f"  {tag} [", *lines(record, "    "), "  ]"]
    return "\n".join([*text, "]\n"])


def _gml_value(key: str, value: str | float) -> str:
    if isinstance(value, float):
        # GML's real numbers need a point, which repr leaves out of 1e-05.
        return repr(value) if "." in repr(value) else repr(value).replace("e", ".0e")
    if not isinstance(value, str):
        return str(int(value))
    if key != "label" and re.fullmatch(r"0|[1-9][0-9]{0,8}", value):
        return value
    return '"' + re.sub(r'[^ -~]|["&]', lambda match: f"&#{ord(match[0])};", value) + '"'


def node_table(network: Records) -> Table:
    return _table(network.nodes)


def link_table(network: Records, *, with_nodes: bool) -> Table:
    """The links; `with_nodes` repeats on each row what is known of its two ends."""
    if not network.links:
        return node_table(network)
    if not with_nodes:
        return _table(network.links)
    by_id = {node["id"]: node for node in network.nodes}
    columns = [key for key in network.nodes[0] if any(n[key] is not None for n in network.nodes)]
    columns.remove("id")
    if all(node["label"] == node["id"] for node in network.nodes):
        columns.remove("label")
    ends = [(end, key) for end in ("source", "target") for key in columns]
    rows = [
        link | {f"{end}_{key}": by_id[link[end]][key] for end, key in ends}
        for link in network.links
    ]
    return _table(rows)


def _table(items: list[Record]) -> Table:
    return list(items[0]), [[_cell(value) for value in item.values()] for item in items]


def _cell(value: object) -> object:
    # The reader takes one apostrophe off such text, and takes a row that starts with # for a note.
    if isinstance(value, str) and (GUARDED.match(value) or value.startswith("#")):
        return f"'{value}"
    return value
