"""File formats, recognised by content. Each reader turns text into a `Draft`."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from topologies.draft import Draft, quote
from topologies.errors import InputError
from topologies.formats import (
    foreign,
    geojson,
    gml,
    graphml,
    jsontree,
    literal,
    miniedit,
    nodelink,
    plain,
    repetita,
    sites,
    sndlib,
    table,
    xmltree,
)
from topologies.formats.plain import matrix, sections

_Reader = Callable[[str, str], Draft]


def _read_xml(source: str, text: str) -> Draft:
    root = xmltree.parse(source, text)
    if root.tag == "graphml":
        return graphml.read(source, root)
    if sndlib.recognises_xml(root):
        return sndlib.read_xml(source, root)
    foreign.refuse(source, text)
    raise foreign.of_xml(source, root.tag)


def _read_json(source: str, text: str) -> Draft:
    document = jsontree.parse(source, text)
    if isinstance(document, list):
        return nodelink.read_list(source, document)
    members = jsontree.members(source, document)
    for form in (geojson, miniedit):
        if form.recognises(members):
            draft: Draft = form.read(source, members)
            return draft
    lists = [value for value in members.values() if isinstance(value, list)]
    if len(lists) == 1 and nodelink.is_list_of_sites(lists[0]):
        return nodelink.read_list(source, lists[0])
    return nodelink.read(source, members)


def is_link_table(text: str) -> bool:
    return matrix.recognises(text) or table.recognises(text)


def is_node_table(text: str) -> bool:
    return sites.recognises(text) and not is_link_table(text)


def _is_marked_xml(text: str) -> bool:
    return xmltree.recognises(text) and table.is_document(text)


# These have a mark of their own, so nothing else need be tried on them.
_MARKED = (
    (sndlib.recognises_native, sndlib.read_native),
    (gml.recognises, gml.read),
    (repetita.recognises, repetita.read),
    (_is_marked_xml, _read_xml),
)
# These have headings or a header. A matrix comes before a table, whose columns may be called A and
# B too. A table comes before JSON and XML, since the title above its header may start with [ or <.
_HEADED = (
    (sections.recognises, sections.read),
    (matrix.is_stated, matrix.read),
    (table.recognises, table.read),
)
_DOCUMENTS = (
    (xmltree.recognises, _read_xml),
    (jsontree.recognises, _read_json),
    (sites.recognises, sites.read),
)


def _first_that_recognises(
    formats: Iterable[tuple[Callable[[str], bool], _Reader]], text: str
) -> _Reader | None:
    return next((reader for recognises, reader in formats if recognises(text)), None)


def read(source: str, text: str, part: str = "") -> Draft:
    """`part` chooses one of the arrays of a MATLAB file."""
    if not text.strip():
        raise InputError(f"{source} is empty; save or download it again")
    if reader := _first_that_recognises(_MARKED, text):
        return reader(source, text)
    if literal.recognises(text):
        source, text = literal.unwrap(source, text, part)
    if reader := _first_that_recognises(_HEADED, text):
        return reader(source, text)
    foreign.refuse(source, text)
    if reader := _first_that_recognises(_DOCUMENTS, text):
        return reader(source, text)
    if draft := plain.read(source, text):
        return draft
    first = text.lstrip()[:200].partition("\n")[0]
    raise InputError(
        f"{source} is not GraphML, GML, SNDlib, JSON, a matrix, or a list of links or of sites: "
        f"it starts with {quote(first)}; write a link on each line, such as: Lisboa Porto 310km"
    )
