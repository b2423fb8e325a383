"""From an element file to a fleet, with notices of what was inferred and what was left out."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from topologies.errors import InputError
from topologies.orbits import choice
from topologies.orbits.elements import Elements, Fleet
from topologies.orbits.files import checked_epoch, read_elements
from topologies.orbits.geometry import EQUATOR_KM
from topologies.orbits.neighbours import Grid
from topologies.orbits.shells import Orbits, Shell, find_shells, widened
from topologies.wording import counted

_MOST_SHELLS_LISTED = 6
_NOTABLE_SLIP_DEG_PER_DAY = 5


def read_fleet(
    path: str | Path, epoch: str | None, terms: Sequence[str]
) -> tuple[Fleet, tuple[str, ...]]:
    """The satellites that `terms` name. If they name none, the largest shell without its spares."""
    source = str(path)
    notices: list[str] = []
    listed = choice.newest(source, read_elements(path, notices), notices)
    epoch = max(s.epoch for s in listed) if epoch is None else checked_epoch(epoch)
    ranks, terms = choice.shell_ranks(terms)
    usable = choice.usable(source, choice.chosen(source, listed, terms), epoch, notices)
    orbits = Orbits(usable, epoch)
    shells = find_shells(orbits)
    if not ranks and any(not term.startswith("!") for term in terms):
        grids = {rank: Grid(orbits, shell) for rank, shell in enumerate(widened(orbits, shells), 1)}
        kept = list(range(len(usable)))
        if len(shells) > 1:
            notices.append(f"no link joins two shells: {_shell_list(orbits, shells)}")
    else:
        if missing := [rank for rank in ranks if not 1 <= rank <= len(shells)]:
            raise InputError(
                f"{source} has no shell{missing[0]}; choose from {_shell_list(orbits, shells)}"
            )
        grids = {rank: Grid(orbits, shells[rank - 1]) for rank in ranks or [1]}
        kept = _working(usable, orbits, shells, grids, notices)
    planes = [plane for grid in grids.values() for plane in grid.planes]
    if planes and (unlinked := sorted(set(kept).difference(*planes))):
        names = choice.listed([usable[i] for i in unlinked])
        notices.append(f"in no plane, so not linked to other satellites: {names}")
    position = {satellite: i for i, satellite in enumerate(kept)}
    fleet = Fleet(
        epoch,
        tuple(usable[i] for i in kept),
        planes=tuple(tuple(position[i] for i in plane) for plane in planes),
        across=tuple((position[a], position[b]) for g in grids.values() for a, b in g.across()),
    )
    return fleet, (*notices, *_slipping(fleet), _inferred(grids, epoch))


def _working(
    satellites: list[Elements],
    orbits: Orbits,
    shells: list[Shell],
    grids: dict[int, Grid],
    notices: list[str],
) -> list[int]:
    """The satellites of the shells in `grids`. Spares leave the grids too."""
    members = {i for rank in grids for i in shells[rank - 1].members.tolist()}
    others = set(range(len(satellites))) - members
    tilted = {i for grid in grids.values() for i in grid.remove_tilted()}
    spares = {i for grid in grids.values() for i in grid.remove_spares()}
    outside = "the largest shell" if list(grids) == [1] else "the chosen shells"
    for group, reason in (
        (others, f"whose height, inclination or plane is not that of {outside}"),
        (tilted, "more inclined than the rest of the ring"),
        (spares, "as spare, too close to another in its plane"),
    ):
        if group:
            notices.append(choice.left_out([satellites[i] for i in sorted(group)], reason))
    if others or tilted or spares:
        notices[-1] += "; --satellites all keeps every one"
    if len(shells) > len(grids) and len(shells[1].members) >= len(shells[0].members) / 10:
        notices.append(f"--satellites can choose a shell: {_shell_list(orbits, shells)}")
    return sorted(members - tilted - spares)


def _shell_list(orbits: Orbits, shells: list[Shell]) -> str:
    listed = [
        f"shell{rank} ({len(shell.members)} at "
        f"{np.median(orbits.radius_km[shell.members]) - EQUATOR_KM:.0f} km, "
        f"{np.median(orbits.inclination_deg[shell.members]):.2f}°)"
        for rank, shell in enumerate(shells[:_MOST_SHELLS_LISTED], 1)
    ]
    more = len(shells) - len(listed)
    return ", ".join(listed) + (f" and {more} smaller" if more else "")


def _slipping(fleet: Fleet) -> list[str]:
    """A notice if links join satellites whose periods differ, since links are chosen only once."""
    pairs = [*fleet.across, *(pair for plane in fleet.planes for pair in pairwise(plane))]
    rates = [360 * satellite.revolutions_per_day for satellite in fleet.satellites]
    slip = max((abs(rates[a] - rates[b]) for a, b in pairs), default=0)
    if slip < _NOTABLE_SLIP_DEG_PER_DAY:
        return []
    return [
        "links join the satellites that are neighbours at t = 0; some fly at different heights, "
        f"so they move apart by up to {slip:.0f}° of their orbit in a day"
    ]


def _inferred(grids: dict[int, Grid], epoch: str) -> str:
    found = [
        (f"in shell{rank}, " if len(grids) > 1 else "") + _planes_in_words(grid)
        for rank, grid in grids.items()
        if grid.planes
    ]
    if more := found[_MOST_SHELLS_LISTED:]:
        found[_MOST_SHELLS_LISTED:] = [f"planes in {counted(len(more), 'smaller shell')}"]
    planes = f"inferred {'; '.join(found)}"
    if not found:
        planes = "found no distinct planes, so no satellite is linked to another"
    return f"{planes}; t = 0 is {epoch[:19].replace('T', ' ')} UTC"


def _planes_in_words(grid: Grid) -> str:
    sizes = sorted(map(len, grid.planes))
    each = str(sizes[0]) if sizes[0] == sizes[-1] else f"{sizes[0]} to {sizes[-1]}"
    if len(sizes) == 1:
        return f"1 plane of {each}"
    seam = "all round the Earth" if grid.closed else "with a seam that no link crosses"
    return f"{len(sizes)} planes of {each}, {seam}"
