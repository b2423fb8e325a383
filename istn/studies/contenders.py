"""The placements of a comparison: what each is called, and which are one and the same testbed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from placement import Placement
from placement.stored import SITE_LISTS

OWN = "own"
_SETTINGS: dict[str, Callable[[Placement], object]] = {
    "k=": lambda placement: placement.problem.k,
    "m=": lambda placement: placement.problem.m,
    "": lambda placement: placement.objective,
    "capacity=": lambda placement: placement.problem.capacity,
    "longitude=": lambda placement: placement.sat_longitude,
    "sky=": lambda placement: getattr(placement.problem.constellation, "name", "geo"),
}
_NO_CONSTRAINTS: dict[str, Any] = dict.fromkeys(SITE_LISTS, ())
_NO_CONSTRAINTS |= dict.fromkeys(
    ("capacity", "latency_bound_ms", "load_per_s", "controller_rate_per_s")
)
# The comparison table's own column, and the files beside the runs' folders.
_TAKEN = ("figure", "result.json", "report.html", "comparison.csv")


class Contender(NamedTuple):
    """`origin` is an algorithm's name, or `OWN`. `file` is where it was saved, if it was.

    `folder` is its run's, where that is not named after the origin.
    """

    origin: str
    placement: Placement
    file: str | None = None
    folder: str | None = None

    @staticmethod
    def saved(placement: Placement, file: str, folder: str = OWN) -> Contender:
        given = placement.algorithm == "given"
        return Contender(_stem(file) if given else placement.algorithm, placement, file, folder)


def _stem(file: str) -> str:
    path = Path(file)
    return path.resolve().parent.name if path.name == "result.json" else path.stem


def named(contenders: Sequence[Contender]) -> dict[str, Placement]:
    """Each by what sets it apart from the others."""
    settings = [[_setting(*each, c.placement) for each in _SETTINGS.items()] for c in contenders]
    columns = zip(*([c.origin, *s] for c, s in zip(contenders, settings, strict=True)), strict=True)
    differing = [column for column in columns if len(set(column)) > 1]
    names = [" ".join(column[i] for column in differing) for i in range(len(contenders))]
    uses = Counter(names)
    found: dict[str, Placement] = {}
    for name, (origin, placement, file, _) in zip(names, contenders, strict=True):
        if uses[name] > 1:
            name = _stem(file) if file else name or origin
        found[_free(name, found)] = placement
    return found


def folders(contenders: Sequence[Contender]) -> list[str]:
    """Each run's folder. Unlike its name, a script can tell it from the command line alone."""
    fixed = [contender.folder for contender in contenders if contender.folder]
    found: list[str] = []
    for contender in contenders:
        found.append(contender.folder or _free(contender.origin, [*fixed, *found]))
    return found


def _free(name: str, used: Iterable[str]) -> str:
    """`name`, or the nearest that is safe for a folder and for a column."""
    taken = {*_TAKEN, *map(str.casefold, used)}
    stem = name = re.sub(r"[^\w =.+-]", "-", name).strip(" .")[:60] or "unnamed"
    number = 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem}-{number}"
    return name


def _setting(label: str, read: Callable[[Placement], object], placement: Placement) -> str:
    value = read(placement)
    if value is None:
        return f"{label}none"
    return f"{label}{value:g}" if isinstance(value, float) else f"{label}{value}"


def same_testbed(one: Placement, other: Placement) -> bool:
    """Whether they differ only in how they were found, so that one run measures both."""

    def built(placement: Placement) -> tuple[object, ...]:
        unconstrained = replace(placement.problem, **_NO_CONSTRAINTS)
        roles = set(placement.gateways), set(placement.controllers)
        return *roles, dict(placement.assignment), unconstrained

    return built(one) == built(other)
