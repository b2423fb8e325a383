"""Sites as users name them, and as messages name them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from topologies.errors import InputError
from topologies.network import SATELLITE_ID, Network
from topologies.repair import components


def resolve_sites(
    network: Network, sites: Iterable[str], satellites: Sequence[str] = ()
) -> tuple[str, ...]:
    """The ids of `sites`, which may be among `satellites`. A lone string is one site."""

    def resolve(site: str) -> str:
        try:
            return site if site in network.index else network.resolve(site)
        except InputError:
            name = site.strip().lower()
            if name in satellites:
                return name
            if name.partition("-")[0] != SATELLITE_ID:
                raise
        if not satellites:
            raise InputError(f"{site!r} is no ground site; a satellite can hold only a controller")
        known = satellites[0] + (f" to {satellites[-1]}" if len(satellites) > 1 else "")
        raise InputError(f"there is no satellite {site!r}; use {known}, or another --constellation")

    return tuple(resolve(str(site)) for site in ([sites] if isinstance(sites, str) else sites))


def islands_of(network: Network) -> list[list[str]]:
    """The ids in each part of a network that only satellites join; none if it is connected."""
    pairs = [(link.a, link.b) for link in network.links]
    return components(network.index, pairs) if network.islands else []


def site_name(network: Network, site: str) -> str:
    return f"{network.node(site).label!r} (id {site})" if site in network.index else repr(site)
