"""From an element file to a fleet."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from topologies.errors import InputError
from topologies.orbits import choice, omm, tle
from topologies.orbits.elements import Elements, Fleet, parse_utc
from topologies.orbits.planes import OrbitalShell
from topologies.text import read_text

RANGES = {
    "revolutions_per_day": ("mean motion", 0.001, 100),
    "eccentricity": ("eccentricity", 0, 0.9999999),
    "inclination_deg": ("inclination", 0, 180),
    "node_deg": ("ascending node", -360, 360),
    "perigee_deg": ("argument of perigee", -360, 360),
    "mean_anomaly_deg": ("mean anomaly", -360, 360),
    "bstar": ("drag term", -1000, 1000),
}


def read_elements(path: str | Path) -> list[Elements]:
    """Every element set in a TLE or OMM file, whatever the file's name."""
    text = read_text(path)
    # An OMM may quote the TLE's lines, so it is tried first.
    found = []
    if omm.recognises(text):
        found = omm.read(str(path), text)
    elif tle.recognises(text):
        found = tle.read(str(path), text)
    if not found:
        raise InputError(
            f"{path} holds no orbital elements; give a TLE file, or OMM as JSON, CSV, XML or KVN"
        )
    for where, satellite in found:
        for field, (name, least, most) in RANGES.items():
            if not least <= getattr(satellite, field) <= most:
                raise InputError(
                    f"{where}: the {name} is {getattr(satellite, field):g}; it must be from "
                    f"{least:g} to {most:g}"
                )
    return [satellite for _, satellite in found]


def read_fleet(
    path: str | Path, epoch: str | None, terms: Sequence[str]
) -> tuple[Fleet, tuple[str, ...]]:
    """The working satellites among those that `terms` choose, and notices of what was decided."""
    source = str(path)
    notices: list[str] = []
    listed = choice.newest(source, read_elements(path), notices)
    epoch = max(s.epoch for s in listed) if epoch is None else checked_epoch(epoch)
    chosen, insisted = choice.chosen(source, listed, terms)
    usable = choice.usable(source, chosen, epoch, notices)
    shell = OrbitalShell(choice.main_shell(usable), epoch)
    members = set(shell.satellites)
    if others := [s for s in usable if s not in members and s not in insisted]:
        reason = "at another height or inclination than the largest group"
        notices.append(f"{choice.left_out(others, reason)}; choose with --satellites")
    if spares := shell.remove_spares(keep=insisted):
        notices.append(choice.left_out(spares, "as spare, too close to another in its plane"))
    dropped = {*others, *spares}
    kept = tuple(s for s in usable if s not in dropped)
    if unlinked := [s for s in kept if s not in members]:
        notices.append(f"in no plane, so not linked to other satellites: {choice.listed(unlinked)}")
    position = {satellite: i for i, satellite in enumerate(kept)}
    renumbered = [position.get(satellite, -1) for satellite in shell.satellites]
    fleet = Fleet(
        epoch,
        kept,
        planes=tuple(tuple(renumbered[i] for i in plane) for plane in shell.planes),
        across=tuple((renumbered[a], renumbered[b]) for a, b in shell.across()),
    )
    return fleet, (*notices, _inferred(fleet, shell.closed))


def checked_epoch(text: str) -> str:
    try:
        return parse_utc(text).isoformat()
    except (ValueError, OverflowError):
        raise InputError(
            f"the epoch {text!r} is not a date and time; write it in UTC, as 2026-04-27T12:00:00"
        ) from None


def _inferred(fleet: Fleet, closed: bool) -> str:
    start = f"t = 0 is {fleet.epoch[:19].replace('T', ' ')} UTC"
    sizes = sorted(map(len, fleet.planes))
    if not sizes:
        return f"found no distinct planes, so no satellite is linked to another; {start}"
    each = str(sizes[0]) if sizes[0] == sizes[-1] else f"{sizes[0]} to {sizes[-1]}"
    if len(sizes) == 1:
        return f"inferred 1 plane of {each}; {start}"
    seam = "all round the Earth" if closed else "with a seam that no link crosses"
    return f"inferred {len(sizes)} planes of {each}, {seam}; {start}"
