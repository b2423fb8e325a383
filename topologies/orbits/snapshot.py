"""A constellation at one moment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from topologies.errors import InputError
from topologies.network import Link, Node
from topologies.orbits import geometry
from topologies.orbits.constellation import NO_SATELLITE, Constellation
from topologies.orbits.coverage import MAX_TIME_S


@dataclass(frozen=True)
class Satellite:
    """Earth-fixed. `lat` and `lon` are its direction from the Earth's centre, in degrees."""

    id: str
    x_km: float
    y_km: float
    z_km: float
    lat: float
    lon: float


@dataclass(frozen=True)
class Snapshot:
    """`links` are those between satellites that are on. `uplinks` go from a site to a satellite."""

    t_s: float
    satellites: tuple[Satellite, ...]
    links: tuple[Link, ...]
    uplinks: tuple[Link, ...]


def snapshot(constellation: Constellation, t_s: float, sites: Sequence[Node] = ()) -> Snapshot:
    """The sky at `t_s`, with the satellite that a gateway at each of `sites` would hold."""
    if not abs(t_s) <= MAX_TIME_S:
        raise InputError(f"the time must be within {MAX_TIME_S:,.0f} s of t = 0, not {t_s:g}")
    ids, km = constellation.ids, constellation.positions_km(t_s)
    columns = (*km.T, geometry.latitude_deg(km), geometry.longitude_deg(km))
    on, link_ms = constellation.links(km)
    links = zip(constellation.pairs[on].tolist(), link_ms[on].tolist(), strict=True)
    uplinks = zip(sites, *(row.tolist() for row in constellation.uplinks(km, sites)), strict=True)
    return Snapshot(
        t_s,
        tuple(map(Satellite, ids, *(column.tolist() for column in columns))),
        tuple(Link(ids[a], ids[b], delay_ms) for (a, b), delay_ms in links),
        tuple(Link(w.id, ids[s], delay_ms) for w, s, delay_ms in uplinks if s != NO_SATELLITE),
    )
