"""Adjacency lists: a node on each line, and then its neighbours. NetworkX writes these."""

from __future__ import annotations

import re

from topologies.draft import Draft
from topologies.formats import words
from topologies.formats.plain import ends
from topologies.formats.plain.reading import Reading

_LAYOUT = "a list of each node's neighbours"


def readings(source: str, text: str) -> list[Reading]:
    lines: dict[str, tuple[int, list[str]]] = {}
    marked = True
    for line, (first, *rest) in words.rows(source, text, words.SPACES):
        marked &= first.endswith(":")
        if (name := first.removesuffix(":")) in lines or not name:
            return []
        lines[name] = line, [other for cell in rest for other in re.findall("[^,]+", cell)]
    pairs = {(name, other) for name, (_, others) in lines.items() for other in others}
    widths = {len(others) for _, others in lines.values()}
    # With one neighbour on each line it is an edge list, and means the same.
    if (
        not pairs
        # A number on a line of its own at the top is a count, or the tip of a triangle.
        or not (marked or next(iter(lines.values()))[1])
        or (widths == {1} and not marked)
        or any(b == a or b not in lines for a, b in pairs)
        or len(pairs) < sum(len(others) for _, others in lines.values())
        or ends.objection(list(pairs))
    ):
        return []
    # Each link stands on the lines of both its ends; or on one, and then the last node has none.
    if not (marked or 0 in widths or all((b, a) in pairs for a, b in pairs)):
        return []
    draft = Draft(source, delimiter=words.SPACES, guessed=_LAYOUT)
    for name, (line, others) in lines.items():
        place = f"{source}, line {line}"
        draft.add_node(place, name, [])
        for other in others:
            draft.add_link(place, name, other, [], directed=True)
    return [Reading(draft, "put a colon after the first name of each line")]
