"""Which satellites of an element file make the constellation."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import timedelta
from fnmatch import fnmatchcase

import numpy as np

from topologies.errors import InputError
from topologies.orbits.elements import MAX_AGE_DAYS, Elements, decay_message, parse_utc, propagate
from topologies.orbits.gaps import wrapped
from topologies.wording import counted

_HEIGHTS = re.compile(r"(\d+(?:\.\d+)?)\.\.(\d+(?:\.\d+)?) ?km")
_SHELL = re.compile(r"shell[- ]?(\d{1,6})", re.IGNORECASE)


def listed(satellites: Sequence[Elements]) -> str:
    names = ", ".join(satellite.name or str(satellite.number) for satellite in satellites[:3])
    return names + (f" and {len(satellites) - 3} more" if len(satellites) > 3 else "")


def left_out(satellites: Sequence[Elements], reason: str) -> str:
    return f"left out {counted(len(satellites), 'satellite')} {reason}: {listed(satellites)}"


def newest(source: str, satellites: Sequence[Elements], notices: list[str]) -> list[Elements]:
    """One set of elements for each satellite."""
    latest: dict[int, Elements] = {}
    for satellite in satellites:
        other = latest.setdefault(satellite.number, satellite)
        if other.epoch == satellite.epoch and _differ(other, satellite):
            raise InputError(
                f"{source}: {other} and {satellite} have the same catalogue number; "
                "give each satellite its own"
            )
        latest[satellite.number] = max(other, satellite, key=lambda elements: elements.epoch)
    if len(latest) < len(satellites):
        notices.append("where a satellite is listed more than once, used its newest elements")
    return list(latest.values())


def _differ(a: Elements, b: Elements) -> bool:
    """Whether two element sets with one epoch are of two satellites."""
    along = a.perigee_deg + a.mean_anomaly_deg - b.perigee_deg - b.mean_anomaly_deg
    apart = np.abs(wrapped(np.array([along, a.node_deg - b.node_deg]))).max()
    return bool(a.name and a.name != b.name) or apart > 1


def shell_ranks(terms: Sequence[str]) -> tuple[list[int], list[str]]:
    """The numbers in the terms such as `shell2`, and the other terms."""
    ranks = {int(match[1]) for term in terms if (match := _SHELL.fullmatch(term))}
    return sorted(ranks), [term for term in terms if not _SHELL.fullmatch(term)]


def chosen(source: str, satellites: list[Elements], terms: Sequence[str]) -> list[Elements]:
    """The satellites that `terms` choose.

    A term is a name, a catalogue number, a pattern with `*`, heights as `540..560km`, or `all`.
    With `!` before it, it leaves satellites out.
    """
    wanted: set[Elements] = set()
    unwanted: set[Elements] = set()
    for term in terms:
        text = term.removeprefix("!").strip().casefold()
        named = {s for s in satellites if text in ("all", *_names(s))}
        matches = named or {s for s in satellites if _matches(s, text)}
        if not matches:
            raise InputError(
                f"no satellite of {source} matches {term!r}; it has {listed(satellites)}. Give a "
                "name, a catalogue number, a pattern such as 'O3B*', heights such as 540..560km, "
                "or the shells to keep, such as shell2"
            )
        if term.startswith("!"):
            unwanted |= matches
        else:
            wanted |= matches
    kept = [s for s in satellites if (s in wanted or not wanted) and s not in unwanted]
    if not kept:
        raise InputError(f"--satellites leaves no satellite of {source}; leave out fewer")
    return kept


def _names(satellite: Elements) -> tuple[str, ...]:
    number = satellite.number
    return satellite.name.casefold(), str(number), f"{number:05}", f"sat-{number}"


def _matches(satellite: Elements, text: str) -> bool:
    if heights := _HEIGHTS.fullmatch(text):
        return float(heights[1]) <= satellite.altitude_km <= float(heights[2])
    return fnmatchcase(satellite.name.casefold(), text)


def usable(
    source: str, satellites: list[Elements], epoch: str, notices: list[str]
) -> list[Elements]:
    """Those that are in orbit at `epoch`, and whose elements are from near that time."""
    days = {s: abs(parse_utc(s.epoch) - parse_utc(epoch)) / timedelta(days=1) for s in satellites}
    far = [s for s in satellites if days[s] > MAX_AGE_DAYS]
    if len(far) > len(satellites) / 2:
        typical = sorted(far, key=lambda s: s.epoch)[len(far) // 2]
        raise InputError(
            f"{source}: the elements of {listed(far)} are about {days[typical]:.0f} days from the "
            f"epoch, {epoch[:10]}, and positions are not reliable beyond {MAX_AGE_DAYS} days; "
            f"use --epoch {typical.epoch[:10]}, or elements from nearer the epoch"
        )
    if far:
        notices.append(left_out(far, f"with elements over {MAX_AGE_DAYS} days from the epoch"))
    near = tuple(s for s in satellites if days[s] <= MAX_AGE_DAYS)
    errors = propagate(near, epoch, np.zeros(1))[0][0]
    if errors.all():
        raise InputError(
            f"{source}: {decay_message(near[0], errors[0])}; use an earlier --epoch, or other "
            "elements"
        )
    if errors.any():
        decayed = [near[i] for i in errors.nonzero()[0]]
        notices.append(left_out(decayed, "whose orbit has decayed"))
    return [s for s, error in zip(near, errors, strict=True) if not error]
