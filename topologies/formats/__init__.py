"""File formats, recognised by content. Each reader turns text into a `Draft`."""

from __future__ import annotations

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats import (
    edgelist,
    gml,
    graphml,
    matrix,
    nodelink,
    repetita,
    sndlib,
    table,
    xmltree,
)

_XML_READERS = {"graphml": graphml.read, "network": sndlib.read_xml}


def _read_xml(source: str, text: str) -> Draft:
    root = xmltree.parse(source, text)
    if root.tag not in _XML_READERS:
        raise InputError(
            f"{source} is XML with the root <{root.tag}>, not GraphML or SNDlib; "
            + (
                "it is a web page, so download the raw file instead"
                if root.tag.lower() == "html"
                else "export the network as GraphML"
            )
        )
    return _XML_READERS[root.tag](source, root)


def is_link_table(text: str) -> bool:
    return matrix.recognises(text) or table.recognises(text)


def is_node_table(text: str) -> bool:
    return table.has_node_header(text) and not is_link_table(text)


# A matrix comes before a table, whose columns may be called A and B too. A table comes before
# JSON and XML, since the title above its header may start with [ or <.
_READERS = (
    (sndlib.recognises_native, sndlib.read_native),
    (gml.recognises, gml.read),
    (repetita.recognises, repetita.read),
    (matrix.recognises, matrix.read),
    (table.recognises, table.read),
    (xmltree.recognises, _read_xml),
    (nodelink.recognises, nodelink.read),
)


def read(source: str, text: str) -> Draft:
    if not text.strip():
        raise InputError(f"{source} is empty; save or download it again")
    for recognises, reader in _READERS:
        if recognises(text):
            return reader(source, text)
    # Almost anything could pass for an edge list, a table of nodes included.
    if not table.has_node_header(text) and edgelist.recognises(text):
        return edgelist.read(source, text)
    raise InputError(table.why_not(source, text))
