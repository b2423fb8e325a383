"""Which node a name in a file refers to, and what all the rows about it say together."""

from __future__ import annotations

import difflib
import math
import re
import unicodedata
from collections import Counter, defaultdict
from typing import Any

from topologies.draft import MAX_NODES, Draft, check_limit, id_in_use, quote
from topologies.errors import InputError
from topologies.values import Values


class Sites:
    """The values of each node, and the ways in which a row may refer to one."""

    def __init__(self) -> None:
        self.values: dict[str, Values] = {}
        self.places: dict[str, str] = {}
        self._aliases: dict[str, list[str]] = defaultdict(list)
        self._respelled: dict[str, str] = {}

    def declare(self, place: str, node_id: str, values: Values) -> None:
        if node_id in self.values:
            raise id_in_use(place, node_id, self.places[node_id])
        self.values[node_id], self.places[node_id] = values, place
        check_limit(place, len(self.values), MAX_NODES, "nodes")
        for alias in {_alias(node_id), _alias(label_of(node_id, values))}:
            self._aliases[alias].append(node_id)

    def mention(self, place: str, node_id: str, values: Values) -> None:
        """Add what one more row says of a node; rows must agree."""
        if node_id not in self.values:
            self.declare(place, node_id, values)
        known = self.values[node_id]
        for key, value in values.items():
            first: Any = known.setdefault(key, value)
            if first != value and not (
                isinstance(value, float) and math.isclose(first, value, rel_tol=1e-6)
            ):
                raise InputError(
                    f"{place}: node {quote(node_id)} has {key} {value!r} here but {first!r} "
                    f"earlier (it first appears at {self.places[node_id]}); make the rows agree, "
                    "or give different sites different ids"
                )

    def find(self, place: str, name: str, *, by_label: bool = True) -> str | None:
        name = self._respelled.get(name, name)
        if name in self.values:
            return name
        matches = self._aliases.get(_alias(name), []) if by_label else []
        if len(matches) > 1:
            raise InputError(
                f"{place}: {len(matches)} nodes are called {quote(name)}; "
                f"use one of their ids: {', '.join(map(quote, matches[:20]))}"
            )
        return matches[0] if matches else None

    def require(self, place: str, name: str, where: str, *, by_label: bool = True) -> str:
        if (node_id := self.find(place, name, by_label=by_label)) is not None:
            return node_id
        labels = {label_of(*item) for item in self.values.items()} if by_label else set()
        near = self._aliases.get(_alias(name)) or difflib.get_close_matches(
            name, sorted({*self.values, *labels}), n=1, cutoff=0.75
        )
        fix = f"did you mean {quote(near[0])}?" if near else "add the node, or correct the name"
        raise InputError(f"{place}: unknown node {quote(name)}, which is not in {where}; {fix}")

    def check_positions(self) -> None:
        for node_id, values in self.values.items():
            if ("lat" in values) != ("lon" in values):
                has, lacks = ("latitude", "longitude")[:: 1 if "lat" in values else -1]
                raise InputError(
                    f"{self.places[node_id]}: node {quote(node_id)} has a {has} but no {lacks}; "
                    "give both or neither"
                )

    def respell(self, spelling: str, node_id: str) -> None:
        """Make `spelling`, until now a node of its own, another name of `node_id`."""
        self._respelled[spelling] = node_id
        del self.values[spelling], self.places[spelling]


def _alias(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().replace("’", "'").split())
    # A spreadsheet or a data frame may turn the id 7 into 7.0.
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name).removesuffix(".")


def merge_spellings(sites: Sites, draft: Draft) -> list[str]:
    """In a table of links, `Madrid` and `MADRID` are one node if they are at one position."""
    uses = Counter(end for link in draft.links for end in (link.source, link.target))
    groups = defaultdict(list)
    for node_id in sorted(sites.values, key=lambda key: (-uses[key], key)):
        groups[_alias(node_id)].append(node_id)
    changes = []
    for usual, *others in groups.values():
        for other in others:
            same = "lat" in sites.values[usual] and sites.values[usual] == sites.values[other]
            if same:
                sites.respell(other, usual)
            verdict = "one node" if same else "different nodes"
            changes.append(f"took {quote(usual)} and {quote(other)} to be {verdict}")
    return changes


def label_of(node_id: str, values: Values) -> str:
    # NetworkX's GML writer puts the node's key in `label`, and its name elsewhere.
    given = (values.get(key) for key in ("label", "name"))
    if "lat" not in values:
        # The Zoo labels its unnamed junctions `None`. The Italian town of that name has a position.
        given = (text for text in given if text != "None")
    fallback = values.get("city") if node_id.isdigit() and "label" not in values else None
    return next((text for text in given if text and text != node_id), fallback or node_id)


def fill_table(table: Sites, mentioned: Sites, table_source: str) -> Sites:
    """The table lists the nodes; a link may add one only by giving its position."""
    for name, values in mentioned.values.items():
        place = mentioned.places[name]
        if "lat" in values and table.find(place, name) is None:
            table.declare(place, name, values)
        node_id = table.require(place, name, table_source)
        table.values[node_id] = values | table.values[node_id]
    return table


def override(sites: Sites, table: Sites, source: str) -> None:
    for name, values in table.values.items():
        known = sites.values[sites.require(table.places[name], name, source)]
        if "lat" in values:
            known.pop("estimated", None)
        if "name" in values:
            known.pop("label", None)
        known.update(values)
