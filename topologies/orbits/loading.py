"""From a name, a Walker shell or an element file to a constellation."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from topologies.errors import InputError
from topologies.orbits.constellation import Constellation
from topologies.orbits.fleet import read_fleet
from topologies.orbits.walker import FORM, Walker, parse_walker

# docs/constellations.md gives the source of each.
NAMED = {
    constellation.name: constellation
    for constellation in (
        Constellation("iridium", Walker("star", 86.4, 66, 6, 3, 780.0, 31.6), 8.2, "grid", 60.0),
        Constellation("globalstar", Walker("delta", 52.0, 48, 8, 1, 1406.0), 10.0, "none"),
        Constellation("o3b", Walker("delta", 0.0, 20, 1, 0, 8062.0), 15.0, "none"),
        Constellation("starlink", Walker("delta", 53.0, 1584, 72, 36, 550.0), 25.0),
        Constellation("kuiper", Walker("delta", 51.9, 1156, 34, 17, 630.0), 30.0),
    )
}


def load_constellation(
    spec: str | Path,
    *,
    min_elevation_deg: float | None = None,
    polar_cut_deg: float | str | None = None,
    isl: str | None = None,
    epoch: str | None = None,
    satellites: str | Sequence[str] = (),
) -> Constellation:
    """A named constellation, a Walker shell, or the satellites of a TLE or OMM file.

    An option that is None keeps the constellation's own value; `polar_cut_deg="none"` removes the
    cut. The options are those of the command line, described in docs/reference.md.

    >>> len(load_constellation("iridium").ids), load_constellation("star:86.4:66/6/2:780").isl
    (66, 'grid')
    """
    given = [satellites] if isinstance(satellites, str) else satellites
    terms = [term.strip() for text in given for term in text.split(",") if term.strip()]
    constellation = _designed(spec) if isinstance(spec, str) else None
    if constellation is None:
        fleet, notices = read_fleet(spec, epoch, terms)
        constellation = Constellation(Path(spec).stem, fleet, notices=notices)
    elif epoch is not None or terms:
        raise InputError(
            f"--epoch and --satellites are for element files, and {spec} is not one; leave them out"
        )
    changes: dict[str, Any] = {}
    if min_elevation_deg is not None:
        changes["min_elevation_deg"] = float(min_elevation_deg)
    if polar_cut_deg is not None:
        changes["polar_cut_deg"] = _polar_cut(polar_cut_deg)
    if isl is not None:
        changes["isl"] = isl
    return replace(constellation, **changes)


def _designed(spec: str) -> Constellation | None:
    """The constellation that `spec` names or describes; None if it stands for a file."""
    if named := NAMED.get(spec.strip().lower()):
        notice = f"used the built-in {named.name}; for your file, write ./{spec}"
        return replace(named, notices=(notice,)) if os.path.isfile(spec) else named
    if os.path.lexists(spec):
        return None
    if re.match(r"\s*(\w[\w.]+:|\d+/\d+/\d+)", spec):
        walker = parse_walker(spec)
        return Constellation(str(walker), walker)
    if os.path.splitext(spec)[1] or os.sep in spec:
        return None
    raise InputError(
        f"no constellation or file is called {spec!r}; use {', '.join(NAMED)}, a TLE or OMM file, "
        f"or a Walker shell: {FORM}"
    )


def _polar_cut(value: float | str) -> float | None:
    try:
        return None if str(value).lower() == "none" else float(value)
    except ValueError:
        raise InputError(f"the polar cut must be a latitude or none, not {value!r}") from None
