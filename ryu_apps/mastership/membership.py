"""What a controller tells its peers, and makes of what they tell it. Pure.

Its main job is to defend in time (see `election`): to move to a term that a peer has not heard of,
before that peer suspects us. A peer suspects us only after it has missed our heartbeats, and its
own heartbeats then say so. Either those reach us, or we miss them; we defend in both cases.

Our heartbeats carry the new term, for the peer will need it if we really fail. If it stays silent
we cannot know what it has heard. So we defend once more, and tell it no term until we hear it.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ryu_apps.config import Config
from ryu_apps.mastership.detector import MISSED_INTERVALS, Detector
from ryu_apps.mastership.election import RoleTracker, Terms
from ryu_apps.mastership.peer_paths import PeerPaths

_DEFEND_AFTER_INTERVALS = (MISSED_INTERVALS, 2 * MISSED_INTERVALS)
_CATCH_UP_S = 0.002
_LOOKS_PER_INTERVAL = 4
"""While a verdict waits for OSPF, whose changes wake nobody."""
REPORT_LASTS_S = 2.0
"""Long enough to outlast rerouting; a dead peer's last word must not keep a link down for ever."""


class LinkState:
    """Which links are down, from what a controller sees itself and what its peers report.

    Links are numbered by their place in the configuration. One report makes a link down.
    """

    def __init__(self, report_lasts_s: float = REPORT_LASTS_S) -> None:
        self._lasts_s = report_lasts_s
        self.seen: frozenset[int] = frozenset()
        """The links that our own switches say are down."""
        self.down_since: dict[int, float] = {}
        """When we learned of each link that was down at the last call of `down`."""
        self._reports: dict[str, tuple[frozenset[int], float]] = {}

    def reported(self, peer: str, down: Iterable[int], now: float) -> None:
        self._reports[peer] = frozenset(down), now

    def down(self, seen_down: frozenset[int], now: float) -> frozenset[int]:
        fresh = (links for links, at in self._reports.values() if now - at < self._lasts_s)
        self.seen, down = seen_down, seen_down.union(*fresh)
        self.down_since = {link: self.down_since.get(link, now) for link in down}
        return down


class Heartbeat(NamedTuple):
    incarnation: int
    sequence: int
    term: int
    links_down: list[int]
    """Those that the sender sees for itself."""
    missed_since: int | None
    """If the sender misses the receiver: the last term that it heard from it."""
    sent_at: float = 0.0
    """Only for the trace. No decision rests on it, since real controllers share no clock."""


class Tick(NamedTuple):
    """What to do now: first send each peer its heartbeat, then step every role tracker."""

    beats: dict[str, Heartbeat]
    urgent_for: set[str]
    paused_s: float


@dataclass
class _Contact:
    heard_at: float = math.inf
    """Infinite while there is no peer to miss: it has yet to start, or has crashed."""
    misses: int = 0
    """How often its present silence has made us defend."""
    misses_us: bool = False
    told: int = 0
    """The highest term that we have sent it."""

    @property
    def lost(self) -> bool:
        return self.misses == len(_DEFEND_AFTER_INTERVALS)

    def missed_at(self, interval_s: float) -> float:
        if self.lost:
            return math.inf
        return self.heard_at + _DEFEND_AFTER_INTERVALS[self.misses] * interval_s


class Membership:
    """`has_route` tells whether this site's kernel knows a way to a site."""

    def __init__(self, config: Config, incarnation: int, has_route: Callable[[str], bool]) -> None:
        self._config, self._incarnation = config, incarnation
        self._contacts = {peer: _Contact() for peer in config.controllers if peer != config.site}
        self.detector = Detector(self._contacts, config.heartbeat_s, config.missed_heartbeats)
        self.links = LinkState(max(REPORT_LASTS_S, config.missed_heartbeats * config.heartbeat_s))
        self._terms = Terms()
        self.paths = PeerPaths(config, has_route)
        self._sequence = self._announced = 0
        self._next_beat = self._next_tick = 0.0

    def new_tracker(self, switch: str) -> RoleTracker:
        config, head_start_s = self._config, functools.partial(self.paths.head_start_s, switch)
        ranking = config.switches[switch].ranking
        return RoleTracker(config.site, ranking, self._terms, config.renewal_s, head_start_s)

    @property
    def next_tick(self) -> float:
        """A standby cannot outbid a term that it has not heard of, so it is told at once."""
        return 0.0 if self._terms.used > self._announced else self._next_tick

    def heard(self, peer: str, beat: Heartbeat, came_at: float) -> bool:
        """Take in a heartbeat. Return False if later news has overtaken it."""
        self._terms.hear(peer, beat.term)
        if not self.detector.heard(peer, beat.incarnation, beat.sequence, came_at):
            return False
        self.links.reported(peer, beat.links_down, came_at)
        contact = self._contacts[peer]
        contact.heard_at, contact.misses = came_at, 0
        # A defence holds until the peer has heard of its term.
        defence = self._terms.defences.get(peer, 0)
        contact.misses_us = beat.missed_since is not None and beat.missed_since >= defence
        return True

    def closed(self, peer: str, now: float) -> None:
        """The peer's kernel closed its connection, so its process is gone."""
        self.detector.closed(peer, now)
        self._contacts[peer] = _Contact()

    def tick(self, now: float) -> Tick:
        """Call at `next_tick`, or sooner, having handed over every heartbeat that has come."""
        interval_s, terms = self._config.heartbeat_s, self._terms
        paused_s = self.detector.check(
            now, lambda peer: self.paths.rerouting(peer, self.links.down_since, now)
        )
        if out_of_touch := self._out_of_touch(now):
            terms.defend(out_of_touch)
        news = terms.used > self._announced or any(
            contact.told < terms.used for contact in self._contacts.values() if not contact.lost
        )
        if due := now >= self._next_beat:
            self._next_beat = max(self._next_beat, now - _CATCH_UP_S) + interval_s
        self._next_tick = min(
            self._next_beat,
            self.detector.next_deadline,
            now + interval_s / _LOOKS_PER_INTERVAL if self.detector.awaits_reroute else math.inf,
            *(contact.missed_at(interval_s) for contact in self._contacts.values()),
        )
        return Tick(self._heartbeats(now) if due or news else {}, out_of_touch, paused_s)

    def _out_of_touch(self, now: float) -> set[str]:
        """The peers that we have just missed, or that have just said that they miss us."""
        found = set()
        for peer, contact in self._contacts.items():
            missed = now >= contact.missed_at(self._config.heartbeat_s)
            if missed or contact.misses_us:
                found.add(peer)
            contact.misses += missed
            contact.misses_us = False
        return found

    def _heartbeats(self, now: float) -> dict[str, Heartbeat]:
        self._sequence += 1
        self._announced = self._terms.highest
        beats, seen = {}, sorted(self.links.seen)
        for peer, contact in self._contacts.items():
            if not contact.lost:
                contact.told = self._announced
            since = self._terms.announced[peer] if contact.misses else None
            beats[peer] = Heartbeat(
                self._incarnation, self._sequence, contact.told, seen, since, now
            )
        return beats
