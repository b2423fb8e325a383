"""The pieces that sentences about a result are made of."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emulation.results import LatencyRound

Names = Mapping[str, str]


class Doubt(NamedTuple):
    heading: str
    detail: str


def number(value: float | None, digits: int = 2) -> str:
    if value == math.inf:
        return "never"
    return "–" if value is None else f"{value:.{digits}f}"


def duration(ms: float | None, digits: int = 0) -> str:
    return number(ms) if ms is None or ms == math.inf else f"{ms:.{digits}f} ms"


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


def in_force(found: LatencyRound, names: Names) -> str:
    return " and ".join(fault_title(fault.kind, fault.sites, names) for fault in found.faults)
