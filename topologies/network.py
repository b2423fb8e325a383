"""A ground network as a frozen value: undirected, with no parallel link or self-loop."""

from __future__ import annotations

import difflib
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from topologies.errors import InputError

__all__ = ["Link", "Network", "Node"]

SATELLITE_ID = "sat"
"""The satellite's id in results. No ground node has it."""


@dataclass(frozen=True)
class Node:
    """A site. It has no position only where its links carry their own lengths or delays.

    `demand` is its weight in the sharing of a load, in any unit: only the ratios matter.
    """

    id: str
    label: str
    lat: float | None = None
    lon: float | None = None
    estimated: bool = False
    failure_probability: float | None = None
    satellite_link_failure_probability: float | None = None
    demand: float | None = None


def display_names(nodes: Iterable[Node]) -> dict[str, str]:
    """Each label by id, the satellite's too, with the id added where labels are equal."""
    labels = {node.id: node.label for node in nodes} | {SATELLITE_ID: "Satellite"}
    uses = Counter(labels.values())
    return {id_: label if uses[label] == 1 else f"{label} ({id_})" for id_, label in labels.items()}


def split_sites(text: str, is_site: Callable[[str], bool]) -> Iterator[str]:
    """The names in a list with commas. Labels hold commas too, so the longest site wins."""
    pieces = text.split(",")
    while pieces:
        lengths = range(min(len(pieces), 50), 1, -1)  # Or a long list would take minutes.
        end = next((n for n in lengths if is_site(",".join(pieces[:n]))), 1)
        if (name := ",".join(pieces[:end])).strip():
            yield name
        del pieces[:end]


@dataclass(frozen=True)
class Link:
    """A link between the nodes with ids `a` and `b`. `delay_ms` is one way, and may be zero."""

    a: str
    b: str
    delay_ms: float
    bandwidth_mbps: float | None = None
    failure_probability: float | None = None


@dataclass(frozen=True)
class Network:
    """Nodes and links, with a sentence in `changes` for each thing that clean-up altered.

    It is connected, unless `islands` says that it is in parts which only satellites join.
    """

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    changes: tuple[str, ...] = ()
    islands: bool = False

    @cached_property
    def index(self) -> dict[str, int]:
        """Each node's position in `nodes`, by id."""
        return {node.id: position for position, node in enumerate(self.nodes)}

    @cached_property
    def names(self) -> dict[str, str]:
        """What to call each site, by id."""
        return display_names(self.nodes)

    def node(self, node_id: str) -> Node:
        return self.nodes[self.index[node_id]]

    def resolve(self, target: str) -> str:
        """Return the id of the node that `target` names: an id, or a label in any letter case."""
        target = unicodedata.normalize("NFC", target.strip())
        if target in self.index:
            return target
        matches = [node.id for node in self.nodes if node.label == target] or [
            node.id for node in self.nodes if node.label.casefold() == target.casefold()
        ]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{len(matches)} sites of {self.name} have the label {target!r}; "
                f"use one of their ids: {', '.join(matches)}"
            )
        near = difflib.get_close_matches(target, sorted({node.label for node in self.nodes}))
        fix = f"did you mean {' or '.join(map(repr, near))}?" if near else "use a label or an id"
        raise InputError(f"{self.name} has no site {target!r}; {fix}")
