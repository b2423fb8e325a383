"""What a reader finds in a file, before any of it is interpreted, and the limits on its size."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field

from topologies.errors import InputError

MAX_NODES = 20_000
MAX_LINKS = 200_000
MAX_VALUES = 2_000_000
MAX_CELLS = 20_000_000
MAX_NESTING = 64
MAX_NAME_LENGTH = 1_000

FORMAT = "istn-network"
VERSION = 1

Attributes = list[tuple[str, str]]

_INVISIBLE = " \t\n\u200b\u200e\u200f\u2060\ufeff"
# No file name, argument list or UTF-8 stream can carry these.
_UNWRITABLE = re.compile("[\0\ud800-\udfff]")


@dataclass
class RawNode:
    """`place` names the file and the line or entry, for messages."""

    place: str
    id: str
    attributes: Attributes


@dataclass
class RawLink:
    place: str
    source: str
    target: str
    attributes: Attributes
    directed: bool = False


@dataclass
class Draft:
    """The content of one file. A table declares no nodes: its rows only mention them.

    `unit` is the format's own, for delays that name none. With `zero_delays`, a link that has
    no delay takes no time. `notes` say what the reader left out or assumed. `guessed` names the
    layout, if the file does not. `unread_positions` says why numbers beside the nodes went unused.
    """

    source: str
    nodes: list[RawNode] = field(default_factory=list)
    links: list[RawLink] = field(default_factory=list)
    delimiter: str | None = None
    unit: str | None = None
    zero_delays: bool = False
    notes: list[str] = field(default_factory=list)
    guessed: str | None = None
    unread_positions: str | None = None

    def add_node(self, place: str, node_id: str | None, attributes: Attributes) -> None:
        self.nodes.append(RawNode(place, _required(place, "node", "id", node_id), attributes))
        if self.delimiter is None:
            check_limit(place, len(self.nodes), MAX_NODES, "nodes")

    def add_link(
        self,
        place: str,
        source: str | None,
        target: str | None,
        attributes: Attributes,
        *,
        directed: bool = False,
    ) -> RawLink:
        source = _required(place, "link", "source", source)
        target = _required(place, "link", "target", target)
        self.links.append(RawLink(place, source, target, attributes, directed))
        check_limit(place, len(self.links), MAX_LINKS, "links")
        return self.links[-1]


def _required(place: str, owner: str, what: str, text: str | None) -> str:
    name = tidy(place, text or "")
    if not name:
        raise InputError(f"{place}: this {owner} has no {what}; add one, or remove the {owner}")
    return name


def tidy(place: str, text: str) -> str:
    """An id or a label, spelled one way however it was typed."""
    check_limit(place, len(text), MAX_NAME_LENGTH, "characters in an id or label")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    text = _UNWRITABLE.sub("\ufffd", text).replace("\r\n", "\n").replace("\r", "\n")
    return text.strip().strip(_INVISIBLE)


def check_limit(place: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{place}: past the limit of {limit:,} {what}; "
            "check that this is the right file, or give a smaller part of it"
        )


def check_version(place: str, kind: str, version: object, known: int = VERSION) -> None:
    """Refuse a file whose major version is above `known`."""
    match = re.fullmatch(r"(\d{1,9})(?:[.,]\d+)*", str(version).strip())
    if not match:
        raise InputError(f"{place}: {quote(str(version))} is not a version of {kind}; use {known}")
    if int(match[1]) > known:
        raise InputError(
            f"{place}: {kind} version {match[0]} is from a later release, and this one reads "
            f"up to version {known}; upgrade istn-testbed"
        )


def id_in_use(place: str, node_id: str, earlier: str) -> InputError:
    return InputError(
        f"{place}: the id {quote(node_id)} is already used at {earlier}; "
        "give each node an id of its own"
    )


def cut_off(place: str, detail: str) -> InputError:
    return InputError(f"{place}: the file is cut off ({detail}); save or download it again")


def quote(text: str) -> str:
    """Users' text for a message: on one line, and short."""
    return repr(text if len(text) <= 60 else f"{text[:59]}…")
