"""What `ping` measured between two hosts, and where the flow tables send such a packet."""

from dataclasses import dataclass
from typing import Literal

Ending = Literal[
    "delivered", "dropped", "to controller", "loop", "link down", "switch off", "host unplugged",
    "unknown",
]  # fmt: skip


@dataclass(frozen=True)
class Way:
    """The switches that a packet passes, by their flow tables, and what the last one does."""

    sites: tuple[str, ...]
    ending: Ending
    """With "switch off", the last switch is the one that is off."""
    arp: bool = False
    """Whether this is the way of an ARP request, since the host has no MAC address to send to."""


@dataclass(frozen=True)
class Pinged:
    source: str
    target: str
    sent: int
    rtt_ms: tuple[float, ...]
    """Of those that were answered, in the order of their sending."""
    there: Way
    back: Way
