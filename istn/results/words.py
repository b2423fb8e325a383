"""The pieces that sentences about a result are made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from istn.results.outcomes import NEVER

Names = Mapping[str, str]


class Doubt(NamedTuple):
    heading: str
    detail: str


def number(value: float | None, digits: int = 2) -> str:
    if value == NEVER:
        return "never"
    return "–" if value is None else f"{value:.{digits}f}"


def duration(ms: float | None, digits: int = 0) -> str:
    return number(ms) if ms is None or ms == NEVER else f"{ms:.{digits}f} ms"


def switches(count: int) -> str:
    return "1 switch" if count == 1 else f"{count} switches"


def fault_title(kind: str, sites: Sequence[str], names: Names) -> str:
    if kind.startswith("link-"):
        return f"{kind} {'–'.join(names[site] for site in sites)}"
    return f"{kind} {listed(sites, names, most=1)}"


def listed(sites: Sequence[str], names: Names, most: int = 6) -> str:
    """The first few sites, parted by semicolons because labels hold commas."""
    first = "; ".join(names[site] for site in sites[:most])
    return f"{first} and {len(sites) - most} more" if len(sites) > most else first
