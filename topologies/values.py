"""From a file's attributes to checked values in the project's units."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from topologies import numerals
from topologies.attributes import (
    BARE,
    LINK_UNITS,
    UNITS,
    Meaning,
    link_meaning,
    looks_like_speeds,
    named_by_unit,
    node_meaning,
    says_round_trip,
    sounds_relevant,
    squeeze,
)
from topologies.draft import Attributes, Draft, RawLink, RawNode, quote, tidy
from topologies.errors import InputError
from topologies.geography import FIBRE_KM_PER_MS

Values = dict[str, Any]

MAX_DELAY_MS = 60_000.0

_ASSUMED_UNITS = {"delay_ms": "ms, one way", "length_km": "km", "bandwidth_mbps": "Mbit/s"}
_LARGE = (*_ASSUMED_UNITS, "demand")
_DELAYS = ("delay_ms", "length_km")
_PROBABILITY = (0.0, 1.0, "is outside 0–1; give a fraction such as 0.02, or write 2%")
_RANGES = {
    "lat": (
        -90.0,
        90.0,
        "is not a latitude (-90 to 90); it may be a longitude, or a pixel position",
    ),
    "lon": (-180.0, 180.0, "is not a longitude (-180 to 180); give degrees, with west negative"),
    "delay_ms": (
        0.0,
        MAX_DELAY_MS,
        f"is above the limit of {MAX_DELAY_MS:,.0f} ms; check its unit",
    ),
    "length_km": (0.0, MAX_DELAY_MS * FIBRE_KM_PER_MS, "is too long for a link; check its unit"),
    "bandwidth_mbps": (1e-6, math.inf, "is no bandwidth; give one above zero, or leave it out"),
    "failure_probability": _PROBABILITY,
    "satellite_link_failure_probability": _PROBABILITY,
    "demand": (0.0, math.inf, "is no demand; give a number, 0 or more"),
}
_ONE = re.compile(r"1([.,]0*)?([eE]\+0+)?")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class ValueReader:
    """Reads the attributes of one file, and remembers what it had to assume or ignore."""

    def __init__(self, draft: Draft, link_unit: str | None = None) -> None:
        self._draft = draft
        self._link_unit, self._link_unit_used = link_unit, False
        self._unit = link_meaning(named_by_unit(link_unit or draft.unit or "") or "")
        self._mark = numerals.decimal_mark(self._numbers(), draft.delimiter)
        bare = [text for link in draft.links for name, text in link.attributes if name == BARE]
        self._speeds = len(bare) == len(draft.links) and looks_like_speeds(bare)
        # An adjacency matrix has a 1 for each link.
        self._ones = self._unit is None and all(_ONE.fullmatch(text) for text in bare)
        self._ignored: dict[str, None] = {}
        self._assumed: dict[str, str] = {}

    def _numbers(self) -> Iterator[tuple[str, bool]]:
        groups = (self._draft.nodes, node_meaning), (self._draft.links, link_meaning)
        for items, meaning_of in groups:
            for item in items:
                for name, text in item.attributes:
                    if (meaning := meaning_of(name)) and meaning.key in UNITS:
                        yield text, meaning.key not in _LARGE
                    elif name == BARE:
                        yield text, False

    def node(self, node: RawNode) -> Values:
        return self._read(f"{node.place}: node {quote(node.id)}", node.attributes, node_meaning)

    def link(self, link: RawLink) -> Values:
        subject = f"{link.place}: link {quote(link.source)}–{quote(link.target)}"
        attributes = link.attributes
        if not any((meaning := link_meaning(n)) and meaning.key in _DELAYS for n, _ in attributes):
            attributes = [self._named(subject, name, text) for name, text in attributes]
        return self._read(subject, attributes, link_meaning)

    def _named(self, subject: str, name: str, text: str) -> tuple[str, str]:
        """Make a bare number a delay or a length, by its unit. On request, a weight is one too."""
        if name != BARE and not (self._link_unit and squeeze(name) in ("weight", "cost")):
            return name, text
        if own := named_by_unit(numerals.unit_after(text) or ""):
            return own, text
        if self._ones:
            return name, ""
        # As so many ms, such numbers would be longer than a hop over a geostationary satellite.
        if (
            self._speeds
            and name == BARE
            and self._link_unit in (None, "ms", "s")
            and not self._draft.unit
        ):
            raise InputError(
                f"{subject}: is {quote(text)} a bandwidth? All the numbers look like one. If so, "
                "name them bandwidth_mbps, and give a delay with --link-delay; if not, delay_ms "
                "or length_km. The name goes in a matrix's top left cell, or above a list, as in: "
                "source target delay_ms"
            )
        if self._unit is None:
            raise InputError(
                f"{subject}: nothing says whether {quote(text)} is a delay or a length; give its "
                f"unit with --link-unit km or --link-unit ms (it takes {', '.join(LINK_UNITS)}). "
                "If it is neither, say what it is on a first line, such as: source target metric"
            )
        return self._unit.key.partition("_")[0], text

    def assumed(self, link: RawLink, key: str) -> bool:
        """Whether the unit of the link's delay or length had to be assumed."""
        return any(
            name.strip() in self._assumed
            and link_meaning(name) == Meaning(key)
            and numerals.unit_after(text) == ""
            for name, text in link.attributes
        )

    @property
    def assumed_length_unit(self) -> bool:
        return "km" in self._assumed.values()

    @property
    def round_trips(self) -> str | None:
        """The name of a column of round trips, which is not read."""
        return next(filter(says_round_trip, self._ignored), None)

    def notes(self) -> list[str]:
        notes = [f"took {quote(name)} to be in {unit}" for name, unit in self._assumed.items()]
        if self._link_unit and not self._link_unit_used:
            notes.append(f"ignored --link-unit {self._link_unit}: no number of the file needs it")
        if self._speeds and self._link_unit_used:
            notes.append("the links' numbers look like bandwidths; check that they are not")
        in_table = self._draft.delimiter is not None
        ignored = [quote(name) for name in self._ignored if in_table or sounds_relevant(name)]
        if ignored:
            kind = "columns" if in_table else "attributes"
            notes.append(f"ignored unknown {kind}: {', '.join(ignored)}")
        return notes

    def _read(
        self, subject: str, attributes: Attributes, meaning_of: Callable[[str], Meaning | None]
    ) -> Values:
        values: Values = {}
        for name, text in attributes:
            meaning = meaning_of(name)
            if meaning is None:
                if text.strip():
                    self._ignored[name.strip()] = None
                continue
            try:
                value = self._value(subject, name, text, meaning)
            except ValueError as error:
                raise InputError(
                    f"{subject}: {' '.join(name.split())} {quote(text.strip())} {error}"
                ) from None
            if value is None:
                continue
            first: Any = values.setdefault(meaning.key, value)
            if meaning.key in UNITS and not math.isclose(first, value, rel_tol=1e-3):
                raise InputError(
                    f"{subject} has two values for {meaning.key}, {first:g} and {value:g}; keep one"
                )
        return values

    def _value(self, subject: str, name: str, text: str, meaning: Meaning) -> Any:
        key = meaning.key
        if key in ("label", "name", "city"):
            return tidy(subject, text) or None
        if key == "id" or numerals.is_blank(text):
            return None
        if key in ("pos", "x", "y"):
            return text
        if key == "estimated":
            return _TRUTH.get(text.strip().casefold())
        if key in ("lat", "lon"):
            degrees = numerals.degrees(text, "NS" if key == "lat" else "EW")
            own_side = text.upper().strip("NSEW ") != text.upper().strip()
            return in_range(key, degrees if own_side else degrees * (meaning.scale or 1.0) + 0.0)
        value, unit = numerals.number(
            text, small=key not in _LARGE, mark=self._mark, delimiter=self._draft.delimiter
        )
        scale = UNITS[key].get(squeeze(unit)) if unit else meaning.scale
        if unit and scale is None:
            raise ValueError(f"has a unit that is not understood; give {key} as a plain number")
        if scale is None and self._unit and self._unit.key == key:
            scale, self._link_unit_used = self._unit.scale, True
        if scale is None and key in _ASSUMED_UNITS:
            self._assumed[name.strip()] = _ASSUMED_UNITS[key]
        if scale not in (None, 1.0):
            # Rounding keeps 155e6 bit/s at 155 Mbit/s, and 7% at 0.07.
            value = float(f"{value * (scale or 1.0):.14g}")
        return in_range(key, value)


def in_range(key: str, value: float) -> float:
    low, high, complaint = _RANGES[key]
    if value < 0 and key in _LARGE:
        raise ValueError("is negative; correct it, or leave it out")
    if not low <= value <= high or math.isinf(value):
        raise ValueError(complaint)
    return value
