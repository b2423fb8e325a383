"""What a controller is told when it starts. It is told nothing afterwards about any failure."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass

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


@dataclass(frozen=True)
class SwitchConfig:
    label: str
    address: str
    host_address: str
    host_mac: str
    ranking: list[str]
    """The sites of its controllers: the planned master, then the standbys."""


@dataclass(frozen=True)
class LinkConfig:
    a: str
    port_a: int
    b: str
    port_b: int
    delay_ms: float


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

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Config:
        fields = json.loads(text)
        fields["switches"] = {id_: SwitchConfig(**s) for id_, s in fields["switches"].items()}
        fields["links"] = [LinkConfig(**link) for link in fields["links"]]
        return cls(**fields)
