"""What a controller is told when it starts. It is told nothing afterwards about any failure."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field

OPENFLOW_1_3 = 4
OPENFLOW_VERSIONS = {1: "OpenFlow10", 3: "OpenFlow12", 4: "OpenFlow13"}
OPENFLOW_VERSIONS |= {5: "OpenFlow14", 6: "OpenFlow15"}
"""Those that apps may speak: Open vSwitch's name for each number on the wire."""
OWN_LOG_MARK = "[istn]"
"""Tells our lines in a controller's log from an app's."""
FRAMEWORK_LOG_MARK = "[framework]"
"""On the framework's own debug lines, which come with every event."""
RAISED_LOG_MARK = "[raised]"
"""Begins each line about an exception that an app did not catch."""
WHY_STOPPED = "why-stopped"
"""The file, in its folder, in which a controller that could not start says why."""

MISSED_HEARTBEATS = 4

OPENFLOW_PORT = 6653
PEER_PORT = 6654
REST_PORT = 6680
HOST_PORT = 1
"""The OpenFlow port that a site's host is plugged into."""

# Two UDP ports above Linux's ephemeral range mark measurement traffic.
REFLECT_PORT = 61001
"""A datagram to this port goes to the first switch's master, which sends it back."""
PROVISION_PORT = 61002
"""A datagram to this port has its path set up on demand, whatever the forwarding mode."""
LOAD_NETWORK = "10.0.128.0/17"
"""No host is here. The new flows of `--load` go to these addresses, at the reflecting port."""
LOAD_FLOW_EVERY_S = 1.0
"""How often the entry for those flows is written again, where an app owns the tables."""


@dataclass(frozen=True)
class SwitchConfig:
    label: str
    address: str
    host_address: str
    host_mac: str
    ranking: list[str]
    """The sites of its controllers: the planned master, then the standbys."""
    name: str = ""
    """What the prompt calls it, such as s2."""
    number: int = 0
    """Its datapath id."""


@dataclass(frozen=True)
class LinkConfig:
    a: str
    port_a: int
    b: str
    port_b: int
    delay_ms: float
    off: bool = False
    """Whether the orbits have it switched off at the start."""


@dataclass(frozen=True)
class TimetableEntry:
    after_s: float
    """In seconds from the start of the clock."""
    costs_ms: list[tuple[int, float | None]]
    """The new cost of each link that changes, by number. None switches it off."""
    rankings: dict[str, list[str]] = field(default_factory=dict)
    """The new ranking of each switch whose planned master changes."""


@dataclass(frozen=True)
class Config:
    site: str
    controllers: dict[str, str]
    """Each controller's address, by site."""
    switches: dict[str, SwitchConfig]
    links: list[LinkConfig]
    heartbeat_s: float
    renewal_s: float
    forwarding: str
    apps: list[str]
    """The user's apps. Where there are any, they run in place of our forwarding."""
    framework: str
    trace_file: str
    missed_heartbeats: int = MISSED_HEARTBEATS
    slow_motion: int = 1
    folder: str = ""
    """Where it leaves word of the apps' troubles."""
    flooding: str = "tree"
    app_config: str | None = None
    app_path: list[str] = field(default_factory=list)
    app_version: int = 0
    """How many times the apps have been reloaded."""
    verbose: bool = False
    port_mbps: dict[str, list[float | None]] = field(default_factory=dict)
    """By switch, the bandwidth of each port from 1 on. None stands for no limit."""
    rate_per_s: float | None = None
    """How many packet-ins it can serve. None stands for as many as the machine can."""
    answers_load: bool = False
    """Whether hosts will send to `LOAD_NETWORK`, for which an app's switches need a flow."""
    reroutes: bool = True
    """Whether the control network finds its own way round a cut."""
    timetable: list[TimetableEntry] = field(default_factory=list)
    clock_started_at: float | None = None
    """On the network's clock. None until the satellites are set in motion."""
    probes_file: str = ""
    """Says which switches to send echoes to, and how often. It may come later, and is replaced
    by rename. It holds {"intervals_s": {switch: seconds}, "jittered": [switch, ...]}."""

    def first_costs_ms(self) -> dict[int, float]:
        """The cost of each link that is on at the start, by number."""
        return {number: link.delay_ms for number, link in enumerate(self.links) if not link.off}

    def title(self, site: str) -> str:
        """As the prompt names a site, with the id that results use: s2 (Chicago, id 1)."""
        switch = self.switches.get(site)
        return f"{switch.name} ({switch.label}, id {site})" if switch else "unknown"

    def link_title(self, number: int) -> str:
        link = self.links[number]
        return f"{self.switches[link.a].name}-{self.switches[link.b].name}"

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Config:
        fields = json.loads(text)
        fields["switches"] = {id_: SwitchConfig(**s) for id_, s in fields["switches"].items()}
        fields["links"] = [LinkConfig(**link) for link in fields["links"]]
        fields["timetable"] = [TimetableEntry(**entry) for entry in fields["timetable"]]
        return cls(**fields)
