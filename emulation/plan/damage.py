"""What is broken, as a value. Overlapping faults add up; healing one leaves the others' share."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Impairment:
    """Applies to each direction. `loss` is a probability; jitter is uniform around the delay."""

    loss: float = 0.0
    delay_ms: float = 0.0
    jitter_ms: float = 0.0
    bandwidth_mbps: float | None = None
    """The most that a data wire may carry. It never makes a wire faster than it was."""
    cross_mbps: float = 0.0
    """Other people's traffic, which competes for the data wire's queue."""

    def __add__(self, other: Impairment) -> Impairment:
        return Impairment(
            1 - (1 - self.loss) * (1 - other.loss),
            self.delay_ms + other.delay_ms,
            self.jitter_ms + other.jitter_ms,
            least_bandwidth(self.bandwidth_mbps, other.bandwidth_mbps),
            self.cross_mbps + other.cross_mbps,
        )


def least_bandwidth(*limits_mbps: float | None) -> float | None:
    """None stands for no limit."""
    return min(filter(None, limits_mbps), default=None)


@dataclass(frozen=True)
class Damage:
    """Sites are given by id, and links by their number in the plan."""

    crashed: frozenset[str] = frozenset()
    frozen: frozenset[str] = frozenset()
    isolated: frozenset[str] = frozenset()
    """Sites that carry nothing, not even between their own switch, host and controller."""
    switches_off: frozenset[str] = frozenset()
    links_down: frozenset[int] = frozenset()
    impaired: dict[int, Impairment] = field(default_factory=dict)
    crowds: dict[str, float] = field(default_factory=dict)
    """The new flows a second that a site's host starts, on top of any load."""
    bandwidths_mbps: dict[int, float] = field(default_factory=dict)
    """What takes the place of a link's own bandwidth, as in Mininet. It may be higher."""

    def __add__(self, other: Damage) -> Damage:
        links = self.impaired.keys() | other.impaired.keys()
        return Damage(
            self.crashed | other.crashed,
            self.frozen | other.frozen,
            self.isolated | other.isolated,
            self.switches_off | other.switches_off,
            self.links_down | other.links_down,
            {link: self.impairment(link) + other.impairment(link) for link in links},
            crowds={
                site: self.crowds.get(site, 0.0) + other.crowds.get(site, 0.0)
                for site in self.crowds | other.crowds
            },
            bandwidths_mbps=self.bandwidths_mbps | other.bandwidths_mbps,
        )

    def impairment(self, link: int) -> Impairment:
        return self.impaired.get(link, Impairment())

    @property
    def cut(self) -> frozenset[int]:
        """The links that carry nothing, with or without carrier."""
        return self.links_down | {link for link, how in self.impaired.items() if how.loss >= 1}

    @property
    def congested(self) -> dict[int, float]:
        """The Mbit/s of cross traffic each way, on each link that has some."""
        return {link: how.cross_mbps for link, how in self.impaired.items() if how.cross_mbps}

    @property
    def silent_controllers(self) -> frozenset[str]:
        return self.crashed | self.frozen | self.isolated
