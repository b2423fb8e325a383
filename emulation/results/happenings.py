"""A run told step by step, as the live map and the replay of a fault show it."""

from __future__ import annotations

from dataclasses import dataclass

from emulation.results.values import Number, SiteId

STATES = {
    "master": ("orphaned", "master"),
    "contact": (
        *("answered", "back", "silent"),
        *("powered off", "powered on", "out of contact", "in contact"),
    ),
    "process": ("running", "crashed", "frozen"),
    "host": ("crowd gone", "crowd"),
    "link": ("link up", "link down", "link blackholed", "link degraded", "link congested"),
    "orbit": ("link off", "link on", "link spare"),
}
"""Each of these kinds lasts until the next of its row. The first holds until another has come."""
IN_CONTACT = ("answered", "back")
OF_PEERS = ("heartbeat", "closed", "suspected", "trusted")
OF_ROLES = ("claimed", "refused", "demoted", "master", "overtaken")
"""Both are between a `controller` and some `sites`: its peers, or switches."""


@dataclass(frozen=True, kw_only=True)
class Happening:
    """One thing that the trace shows. docs/results.md lists the kinds."""

    at_s: Number
    """Counted from the moment that the testbed was ready."""
    kind: str
    sites: tuple[SiteId, ...] = ()
    links: tuple[tuple[SiteId, SiteId], ...] = ()
    controller: SiteId | None = None
    """The one that did or noticed it."""
    since_s: Number | None = None
    """When the message had been sent, or when what ends now began."""
    fault: str | None = None
    """The kind of a fault that is injected or healed."""
    number: int | None = None
    """That fault's number in the trace, or the generation id of a role request."""

    def __post_init__(self) -> None:
        if self.kind in OF_PEERS + OF_ROLES and (self.controller is None or not self.sites):
            raise ValueError(f"the kind {self.kind} needs a controller and at least one site")
