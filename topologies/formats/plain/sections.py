"""Files with a section of nodes and one of links: ndnSIM, Mini-NDN, BRITE, Pajek, or a user's."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from topologies.draft import Draft, RawNode, cut_off, id_in_use, quote
from topologies.errors import InputError
from topologies.formats import sites, table, words
from topologies.formats.plain import edgelist
from topologies.wording import counted

_HEADING = re.compile(
    r'^[ \t"]{0,20}(?P<mark>[#%*\[]?) {0,20}(?:(?P<nodes>nodes?|routers?|vertices|switches|sites)'
    r"|(?P<links>links?|edges?|arcs))\]? ?[:=]?[ \t]{0,20}(?:\(? ?(?P<count>[0-9]{1,9}) ?\)?:?)?"
    r'[ \t,;"]*$',
    re.IGNORECASE | re.MULTILINE,
)
_TABLE_ROWS = 2000
_NDNSIM = ["source", "target", "bandwidth", "metric", "delay", "queue", "error"]
_BRITE = ["source", "target", "length", "delay", "bandwidth"]


class _Section(NamedTuple):
    """`lines` are numbered from 1, and do not include the heading."""

    heading: str
    of_nodes: bool
    announced: int | None
    lines: range


def _sections(text: str) -> list[_Section]:
    found = list(itertools.islice(_HEADING.finditer(text), 20))
    # The comments `# Nodes: 5` and `# Edges: 7` of an edge list are no headings.
    found = [match for match in found if not (match["mark"] in ("#", "%") and match["count"])]
    starts = [text.count("\n", 0, match.start()) + 1 for match in found]
    return [
        _Section(
            match[0].strip(),
            bool(match["nodes"]),
            int(match["count"]) if match["count"] else None,
            range(start + 1, end),
        )
        for match, start, end in zip(
            found, starts, [*starts[1:], text.count("\n") + 2], strict=False
        )
    ]


def _two_tables(text: str) -> list[_Section]:
    """A table of nodes and one of links, whose headers stand for headings."""
    nodes = sites.header(text)
    links = nodes and table.link_header(text, within=_TABLE_ROWS)
    if nodes is None or links is None or nodes.line == links.line:
        return []
    end = text.count("\n") + 2
    return [
        _Section("", own is nodes, None, range(own.line, other.line if own < other else end))
        for own, other in ((nodes, links), (links, nodes))
    ]


def only(lines: Sequence[str], wanted: Iterable[int]) -> str:
    """The text with all other lines left empty, so that messages give the file's line numbers."""
    kept = {number: lines[number - 1] for number in wanted}
    return "\n".join(kept.get(number, "") for number in range(1, len(lines) + 1))


def _parts(text: str) -> list[_Section]:
    if table.is_document(text):
        return []
    sections = _sections(text)
    if len({section.of_nodes for section in sections}) < 2:
        return _two_tables(text)
    nodes = only(text.split("\n"), (n for s in sections if s.of_nodes for n in s.lines))
    # `Nodes: 5` and `Links: 7` may be just the title of a list. Pajek may leave its nodes out.
    return sections if words.sample(nodes, words.SPACES, 1) else []


def recognises(text: str) -> bool:
    return bool(_parts(text))


def read(source: str, text: str) -> Draft:
    sections, lines = _parts(text), text.split("\n")
    headings = [section.heading for section in sections]
    nodes, links = (
        only(lines, (n for section in sections if section.of_nodes == kind for n in section.lines))
        for kind in (True, False)
    )
    name, usual = "", []
    if re.match(r"\s*Topology: ?\(", text):
        name, usual = "BRITE", _BRITE
        # A link's number comes first. Between autonomous systems, its delay is -1.
        links = re.sub(r"(?m)^[ \t]*\d+[ \t]+(\S+(?:[ \t]+\S+){4}).*", r"\1", links)
        links = re.sub(r"(?<=\s)-1(\.0*)?(?=\s)", "-", links)
    elif headings == ["router", "link"]:
        name, usual = "ndnSIM", _NDNSIM
    elif "[links]" in headings:  # Mini-NDN writes `a: _` and `a:b delay=10ms`.
        nodes = re.sub(r"(?m)^([^\s:]+):( .*)?$", r"\1", nodes)
        links = re.sub(r"(?m)^([^\s:]+):(?=[^\s:]+(\s|$))", r"\1 ", links)
    draft = combine(source, nodes, links, usual)
    draft.guessed = f"{name}'s layout" if name else "a section of nodes and one of links"
    for section in sections:
        _check_count(source, section, only(lines, section.lines))
    above = only(lines, range(1, min(section.lines.start for section in sections) - 1))
    if not name and (titles := words.sample(above, words.SPACES)):
        draft.notes.append(f"took {counted(len(titles), 'line')} at the top to be a title")
    return draft


def _check_count(source: str, section: _Section, text: str) -> None:
    if section.announced is None:
        return
    rows = sum(1 for _ in words.rows(source, text, words.SPACES))
    has_header = sites.header(text) or table.link_header(text)
    has_header = has_header or table.find_spaced_header(text, table.names_its_ends)
    if (rows := rows - bool(has_header)) != section.announced:
        raise InputError(
            f"{source}, line {section.lines.start - 1}: {quote(section.heading)} has "
            f"{counted(rows, 'row')} below it; the file may be cut off, so save it again, or "
            "correct the count"
        )


def combine(source: str, nodes: str, links: str, usual: Sequence[str] = ()) -> Draft:
    """One draft from the two parts of a file. `usual` are the links' columns in its format."""
    declared = sites.read_section(source, nodes)
    ids: dict[str, RawNode] = {}
    for node in declared.nodes:
        if ids.setdefault(node.id, node) is not node:
            raise id_in_use(node.place, node.id, ids[node.id].place)
    names = sites.ids_by_label(declared) | {name: name for name in ids}
    if table.recognises(links) and not usual:
        draft: Draft | None = table.read(source, links)
    else:
        draft = edgelist.read(source, links, nodes=names, usual=usual)
    if draft is None and words.sample(links, words.SPACES, 1):
        raise InputError(
            f"{source}: cannot read its section of links; write two nodes and then the link's "
            "numbers on each line, or name the columns above them: source target delay_ms"
        )
    if draft is None:
        raise cut_off(source, "its section of links is empty")
    for node in draft.nodes:
        if node.id not in names:
            raise InputError(
                f"{node.place}: unknown node {quote(node.id)}, which is not in the section of "
                "nodes; add the node, or correct the name"
            )
        node.id = names[node.id]
    for link in draft.links:
        link.source, link.target = names[link.source], names[link.target]
    draft.nodes[:0] = declared.nodes
    draft.notes[:0], draft.unread_positions = declared.notes, declared.unread_positions
    return draft
