"""Everything about a testbed that is known before it is built: names, addresses, ports, timers.

Labels are data. Whatever reaches a command line or a daemon's configuration is made of numbers.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from emulation.plan.motion import Motion, Phase, Sky
from emulation.plan.options import Options
from topologies.errors import InputError
from topologies.network import SATELLITE_ID, Network

HOST_ROUTER_ADDRESS = "10.0.255.254"
HOST_ROUTER_MAC = "02:00:00:00:ff:fe"
"""Hosts send everything to this neighbour, which the switches play, so that no host needs ARP."""

Path = tuple[str, ...]


def address_in(block: int, number: int) -> str:
    return f"10.{block}.{number >> 8}.{number & 255}"


def _mac_in(block: int, number: int) -> str:
    return f"02:00:00:{block:02x}:{number >> 8:02x}:{number & 255:02x}"


def site_numbers(ids: Collection[str]) -> dict[str, int]:
    # A node called s7 stays s7. Otherwise that name would mean two switches.
    own = {id_: int(id_[1:]) for id_ in ids if re.fullmatch(r"s[1-9][0-9]{0,3}", id_)}
    taken = set(own.values())
    free = (number for number in itertools.count(1) if number not in taken)
    return {id_: own.get(id_) or next(free) for id_ in ids}


@dataclass(frozen=True)
class Site:
    """A ground node or a satellite. `number` counts from 1, and is the datapath id."""

    id: str
    label: str
    number: int
    ranking: tuple[str, ...]

    @property
    def master(self) -> str:
        return self.ranking[0]

    @property
    def name(self) -> str:
        return "sat" if self.id == SATELLITE_ID else f"s{self.number}"

    @property
    def host_name(self) -> str:
        return "term" if self.id == SATELLITE_ID else f"h{self.number}"

    @property
    def host_address(self) -> str:
        return address_in(0, self.number)

    @property
    def host_mac(self) -> str:
        return _mac_in(0, self.number)

    @property
    def address(self) -> str:
        """On the control network, where all of a site's interfaces share it."""
        return address_in(1, self.number)

    @property
    def mac(self) -> str:
        return _mac_in(1, self.number)

    @property
    def controller_address(self) -> str:
        return address_in(2, self.number)

    @property
    def uplink_address(self) -> str:
        """The address of the satellite that static routing pins to this gateway."""
        return address_in(3, self.number)

    def data_interface(self, port: int) -> str:
        return f"{self.name}-eth{port}"

    def control_interface(self, port: int) -> str:
        return f"{self.name}-ctl{port}"


@dataclass(frozen=True)
class PlannedLink:
    """A data wire and a control wire, with one delay and one fate."""

    number: int
    a: str
    b: str
    port_a: int
    port_b: int
    delay_ms: float = field(compare=False)
    """A link that moves is the same link at every moment."""
    bandwidth_mbps: float | None
    cost_ms: float = field(compare=False)
    """What routing takes for its delay. Only for a link that moves do the two differ."""

    def port(self, site: str) -> int:
        return self.port_a if site == self.a else self.port_b

    def other(self, site: str) -> str:
        return self.b if site == self.a else self.a


@dataclass(frozen=True)
class Timers:
    heartbeat_s: float
    renewal_s: float
    bfd_s: float
    ospf_hello_s: float
    spf_hold_s: float
    """Between one shortest-path run and the next. It grows tenfold while news keeps coming."""
    patience_s: float
    """How long the orchestrator waits for the testbed to settle."""
    missed_heartbeats: int


@dataclass(frozen=True)
class Plan:
    network: Network
    options: Options
    timers: Timers
    sites: dict[str, Site]
    links: tuple[PlannedLink, ...]
    gateways: tuple[str, ...]
    controllers: tuple[str, ...]
    sky: Sky = field(compare=False)
    phase: Phase
    """A plan is that of one moment. `moments.plan_at` gives another."""
    pinned: dict[tuple[str, str], Path] = field(default_factory=dict)
    """The model's path from a controller to a site, by (controller, site)."""
    uplinks: dict[str, Path] = field(default_factory=dict)
    """The model's path from a controller to the satellite through each gateway.

    Where the controller is beyond the sky, it is the path to the gateway, which has the uplink.
    """
    seed: int = 0
    notes: tuple[str, ...] = ()
    """What was chosen for the user, and why."""

    @property
    def motion(self) -> Motion | None:
        """The sky, if it moves."""
        return self.sky if isinstance(self.sky, Motion) else None

    @property
    def off(self) -> frozenset[int]:
        """The links that the orbits have switched off."""
        return self.phase.off

    def is_idle(self, link: int) -> bool:
        """Whether the orbits have it off, or up only as a spare."""
        return link in self.phase.off or link in self.phase.spare

    @property
    def out_of_contact(self) -> frozenset[str]:
        return self.phase.out_of_contact

    @property
    def ground_links(self) -> tuple[PlannedLink, ...]:
        return self.links[: len(self.network.links)]

    def is_satellite(self, site: str) -> bool:
        return site not in self.network.index

    @cached_property
    def names(self) -> dict[str, str]:
        """What to call each site, by id."""
        return {site: site for site in self.sites} | self.network.names

    @cached_property
    def links_at(self) -> dict[str, dict[str, PlannedLink]]:
        """Each site's links, by the site at the other end."""
        found: dict[str, dict[str, PlannedLink]] = {site: {} for site in self.sites}
        for link in self.links:
            found[link.a][link.b] = found[link.b][link.a] = link
        return found

    @property
    def controller_names(self) -> dict[str, str]:
        """As Mininet would name them, by site: c0, c1 and so on."""
        return {site: f"c{number}" for number, site in enumerate(self.controllers)}

    def links_on(self, path: Sequence[str]) -> Iterator[PlannedLink]:
        return (self.links_at[a][b] for a, b in itertools.pairwise(path))

    def delay_ms(self, path: Sequence[str]) -> float:
        return sum(link.delay_ms for link in self.links_on(path))

    def uplink_end(self, gateway: str) -> str:
        """The address at the far end of a gateway's path in `uplinks`."""
        site = self.sites[gateway]
        return site.uplink_address if self.uplinks[gateway][-1] == SATELLITE_ID else site.address

    def domain(self, controller: str) -> list[str]:
        return [site.id for site in self.sites.values() if site.master == controller]

    @property
    def control_pairs(self) -> list[tuple[str, str]]:
        """Each connection of a controller and a switch."""
        return [(c, site.id) for site in self.sites.values() for c in site.ranking]

    @property
    def master_paths(self) -> list[Path]:
        paths = (self.pinned.get((site.master, site.id)) for site in self.sites.values())
        return [path for path in paths if path]

    def access_delay_ms(self, site: str) -> float:
        """Between a switch and its host."""
        return self.sky.terminal_delay_ms if site == SATELLITE_ID else 0.0

    def resolve(self, target: str) -> str:
        """The id of the site that a label, an id or a Mininet name stands for."""
        name = target.strip()
        if name in self.sites:
            return name
        if all(node.label.casefold() != name.casefold() for node in self.network.nodes):
            for site in self.sites.values():
                if name.casefold() in (site.name, site.host_name, site.label.casefold()):
                    return site.id
            for site_id, controller in self.controller_names.items():
                if name.casefold() == controller:
                    return site_id
        try:
            return self.network.resolve(name)
        except InputError as error:
            raise self.sky.mistaken_satellite(name) or error from None

    def describe(self, site: str) -> str:
        return self.names[site]

    def title(self, site: str) -> str:
        """A site's switch, as the prompt names it, and its label: s2 (Chicago)."""
        return f"{self.sites[site].name} ({self.sites[site].label})"

    def listed(self, sites: Collection[str]) -> str:
        """The first few sites, parted by semicolons because labels hold commas."""
        first = "; ".join(map(self.describe, list(sites)[:10]))
        return f"{first}; …" if len(sites) > 10 else first
