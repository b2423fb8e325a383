"""Rows of names and numbers, with nothing that says what their layout is.

No layout has the first try. Each reader offers the readings that pass its checks, and raises
`InputError` if the file has its shape but fails them. If two readings are left, the user decides.
"""

from __future__ import annotations

from topologies.draft import Draft, quote
from topologies.errors import InputError
from topologies.formats.plain import edgelist, matrix, neighbours, nodes_then_links, stations
from topologies.formats.plain.reading import Reading

# The most particular shape comes first, since its complaint is the most likely to be right.
_READERS = (matrix, nodes_then_links, stations, neighbours, edgelist)


def read(source: str, text: str) -> Draft | None:
    """None if the text has the shape of no layout."""
    different: dict[object, Reading] = {}
    complaints = []
    for reader in _READERS:
        try:
            for reading in reader.readings(source, text):
                different.setdefault(_content(reading.draft), reading)
        except InputError as complaint:
            complaints += [complaint] * (not different)
    readings = [reading for reading in different.values() if not reading.odd]
    if complaints and not readings:
        raise complaints[0]
    readings = readings or list(different.values())
    if len(readings) > 1:
        raise InputError(
            f"{source} can be read in {len(readings)} ways; which is it? "
            + " ".join(map(_offer, readings))
        )
    return readings[0].draft if readings else None


def _content(draft: Draft) -> object:
    return tuple((link.source, link.target, *link.attributes) for link in draft.links)


def _offer(reading: Reading) -> str:
    draft = reading.draft
    first = "".join(
        f", whose first link is {quote(link.source)}–{quote(link.target)}"
        for link in draft.links[:1]
    )
    return f"If it is {draft.guessed}{first}, {reading.say_so}."
