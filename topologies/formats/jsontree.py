"""JSON as a tree whose numbers are still text, read within limits."""

from __future__ import annotations

import itertools
import json
import re
from typing import Any

from topologies.attributes import squeeze
from topologies.draft import MAX_NESTING, MAX_VALUES, Attributes, check_limit, cut_off, quote
from topologies.errors import InputError

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)


def recognises(text: str) -> bool:
    return bool(re.match(r'\s*(\{|\[\s*([]{["]|$))', text))


def parse(source: str, text: str) -> Any:
    structure = _STRING.sub("", text)
    check_limit(source, sum(map(structure.count, ",[{")), MAX_VALUES, "values")
    steps = (1 if bracket in "[{" else -1 for bracket in re.sub(r"[^\[\]{}]+", "", structure))
    depths = list(itertools.accumulate(steps))
    check_limit(source, max(depths), MAX_NESTING, "levels of nesting")

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) != value:
                raise InputError(f"{source}: one object gives {quote(key)} twice; keep one value")
        return found

    try:
        # Numbers stay text, so that they take the same path as those of every other format.
        return json.loads(
            text,
            parse_int=str,
            parse_float=lambda digits: digits.removesuffix(".0"),  # A data frame makes id 7 a 7.0.
            parse_constant=str,
            object_pairs_hook=unique,
            strict=False,
        )
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}"
        unfinished = error.msg.startswith("Unterminated") or "\n" not in text[error.pos :].strip()
        if depths[-1] > 0 and unfinished:
            raise cut_off(place, "a bracket is not closed") from None
        raise InputError(
            f"{place}, column {error.colno}: broken JSON, {error.msg.lower()}; JSON has double "
            "quotation marks, no comments, and no comma before a closing bracket"
        ) from None


def text(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def members(place: str, value: Any) -> dict[str, Any]:
    """An object's members under their squeezed names."""
    if not isinstance(value, dict):
        raise InputError(f"{place}: expected an object in {{ }}, not {quote(text(value))}")
    return {squeeze(key): member for key, member in reversed(value.items())}


def attributes(entry: dict[str, Any]) -> Attributes:
    found = []
    for key, value in entry.items():
        # Gephi and Graphology keep everything but the id one level down.
        if key == "attributes" and isinstance(value, dict):
            found += attributes(value)
        else:
            found.append((key, text(value)))
    return found
