"""A controller's decisions: which switches to claim, and which links to route round.

It has no socket and no clock. `adapter` tells it what happened and when, and carries out what it
asks. It calls out rather than return a list, so that a claim leaves before anything is logged.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Protocol

from ryu_apps.config import Config
from ryu_apps.mastership.election import Request, Role, RoleTracker
from ryu_apps.mastership.membership import Heartbeat, Membership
from ryu_apps.measurement.journal import EventLog
from ryu_apps.timetable import Timetable

_HEARTBEATS_KEPT = 3
"""To trace them all would take more than the echoes do, so only a suspect's last ones are."""


class Switches(Protocol):
    def request_role(self, switch: str, request: Request) -> None: ...

    def adopt(self, switch: str, now: float) -> None:
        """Begin to keep the switch's flow table."""

    def release(self, switch: str) -> None:
        """Stop keeping it."""

    def reroute(self, links_down: frozenset[int]) -> None: ...


class Peers(Protocol):
    """The other controllers. `PeerSockets` explains each method."""

    incarnation: int

    def has_route(self, peer: str) -> bool: ...

    def send(self, beats: Mapping[str, Heartbeat], urgent_for: Collection[str]) -> None: ...

    def heartbeats(self) -> Iterable[tuple[str, float, Heartbeat]]: ...

    def watch(self, peer: str, incarnation: int) -> None: ...


class Coordinator:
    def __init__(self, config: Config, switches: Switches, peers: Peers, log: EventLog) -> None:
        self._config, self._switches, self._peers, self._log = config, switches, peers, log
        self.membership = Membership(config, peers.incarnation, peers.has_route)
        self.timetable = Timetable(config)
        self.trackers: dict[str, RoleTracker] = {}
        """One for each switch that is connected."""
        self.links_down: frozenset[int] = frozenset()
        self._next_look = 0.0
        self._suspected: dict[str, float] = {}
        self._last_beats: dict[str, deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=_HEARTBEATS_KEPT)
        )
        self._claims: list[tuple[str, float]] = []
        """Sent, and not yet in the trace: one claim must not wait for the record of another."""
        self._ports_down: dict[str, set[int]] = {}
        self._switch_at = {switch.address: id_ for id_, switch in config.switches.items()}
        # The kernel connects to a local address from that same address.
        self._switch_at[config.controllers[config.site]] = config.site
        self._link_at = {
            end: number
            for number, link in enumerate(config.links)
            for end in ((link.a, link.port_a), (link.b, link.port_b))
        }

    # Switches

    def switch_at(self, address: str) -> str | None:
        """The switch that connects from an address, if this is one of its controllers."""
        switch = self._switch_at.get(address)
        if switch is None or self._config.site not in self._config.switches[switch].ranking:
            return None
        return switch

    def connected(self, switch: str, now: float) -> RoleTracker:
        tracker = self.trackers[switch] = self.membership.new_tracker(switch)
        self._rerank(switch, now)
        self._log.add("connected", now, switch=switch)
        return tracker

    def disconnected(self, switch: str, now: float) -> None:
        del self.trackers[switch]
        self._ports_down.pop(switch, None)
        self._switches.release(switch)
        self._log.add("disconnected", now, switch=switch)

    def role_replied(self, switch: str, role: Role, generation: int, now: float) -> None:
        self._tell_tracker(switch, now, lambda tracker: tracker.answered(role, generation, now))

    def role_refused(self, switch: str, now: float) -> None:
        asked_at = self.trackers[switch].claim_sent_at
        self._tell_tracker(switch, now, RoleTracker.refused)
        if asked_at is not None:
            self._log.note("refused", now, switch=switch, asked_at=asked_at)

    def demoted(self, switch: str, generation: int, now: float) -> None:
        """The switch says that it has accepted another master."""
        self._tell_tracker(switch, now, lambda tracker: tracker.demoted(generation))

    def _tell_tracker(self, switch: str, now: float, news: Callable[[RoleTracker], None]) -> None:
        tracker = self.trackers[switch]
        was_master = tracker.may_write
        news(tracker)
        self._step(switch, now)
        if tracker.may_write == was_master:
            return
        details = {"switch": switch, "generation": tracker.generation}
        if tracker.may_write:
            self._log.add("master", now, **details, asked_at=tracker.asked_at)
            self._switches.adopt(switch, now)
        else:
            self._log.add("demoted", now, **details)
            self._switches.release(switch)

    def _step(self, switch: str, now: float) -> None:
        if request := self.trackers[switch].step(now, self._suspected):
            self._switches.request_role(switch, request)
            if request.role is Role.MASTER and not self.trackers[switch].may_write:
                self._claims.append((switch, now))

    # Links

    def ports_changed(self, switch: str, live: Mapping[int, bool], now: float) -> None:
        """`live` tells, by port number, whether each of these ports now works."""
        down = self._ports_down.setdefault(switch, set())
        for port, is_live in live.items():
            link = self._link_at.get((switch, port))
            if link is None:
                continue
            if is_live:
                down.discard(link)
            else:
                down.add(link)
        self._update_links(now)

    def _update_links(self, now: float) -> None:
        """Bring the shared view up to date with what we see for ourselves."""
        seen = frozenset(
            link
            for switch, links in self._ports_down.items()
            if links and self.trackers[switch].responsive(now)
            for link in links
        )
        # A link that the orbits have switched off has not failed.
        down = frozenset(
            filter(self.timetable.costs_ms.__contains__, self.membership.links.down(seen, now))
        )
        if down != self.links_down:
            self.links_down = down
            self._log.add("links", now, down=sorted(down))
            self._switches.reroute(down)

    # The timetable

    def follow_timetable(self, now: float) -> float:
        """Take in the changes that are due, and return when the next is."""
        if now < self.timetable.next_at:
            return self.timetable.next_at
        links_changed, reranked = self.timetable.advance(now)
        for switch in reranked & self.trackers.keys():
            self._rerank(switch, now)
        if links_changed:
            self.membership.paths.redraw(self.timetable.costs_ms)
            self._update_links(now)
            self._switches.reroute(self.links_down)
        return self.timetable.next_at

    def _rerank(self, switch: str, now: float) -> None:
        if order := self.timetable.rankings.get(switch):
            self.trackers[switch].prefer(order)
        self._step(switch, now)

    # Peers

    def peer_died(self, peer: str, now: float) -> None:
        self.membership.closed(peer, now)
        self._log.note("closed", now, peer=peer)
        self.look_now()

    def look_now(self) -> None:
        """Make the next call of `look_at_peers` do its work, even if none is due."""
        self._next_look = 0.0

    def look_at_peers(self, now: float) -> float:
        """Hear and send heartbeats, and claim switches. Return when to be called next.

        `now` was read before the queue is, so whatever had come by then is counted.
        """
        if now >= min(self._next_look, self.membership.next_tick):
            self._hear_peers(now)
            self._update_links(now)
            tick = self.membership.tick(now)
            self._peers.send(tick.beats, tick.urgent_for)
            before, self._suspected = self._suspected, self.membership.detector.suspected
            self._step_all(now, at_peace=not (self._suspected or tick.urgent_for))
            if tick.paused_s:
                self._log.add("paused", now, duration_ms=tick.paused_s * 1000)
            for peer in before.keys() ^ self._suspected.keys():
                self._log.add("trusted" if peer in before else "suspected", now, peer=peer)
                for sent_at, came_at in () if peer in before else self._last_beats.pop(peer, ()):
                    self._log.note("heartbeat", came_at, peer=peer, asked_at=sent_at)
        for switch, sent_at in self._claims:
            self._log.note("claimed", sent_at, switch=switch)
        self._claims.clear()
        return min(self._next_look, self.membership.next_tick)

    def _hear_peers(self, now: float) -> None:
        for peer, age_s, beat in self._peers.heartbeats():
            kept = self._last_beats[peer]
            # Not by what `heard` says: a dead peer's last one may be read after its death is known.
            if not kept or beat.sent_at > kept[-1][0]:
                kept.append((beat.sent_at, max(beat.sent_at, now - age_s)))
            # Ages go by the wall clock, which may be set; none should exceed an interval.
            if self.membership.heard(peer, beat, now - min(age_s, self._config.heartbeat_s)):
                self._peers.watch(peer, beat.incarnation)

    def _step_all(self, now: float, *, at_peace: bool) -> None:
        """And look again when the next claim that waits out a head start is due."""
        self._next_look = math.inf
        for switch, tracker in self.trackers.items():
            if at_peace and not tracker.is_due(now):
                continue
            self._step(switch, now)
            if self._suspected:
                orphaned_at = tracker.orphaned_at(self._suspected)
                if now < orphaned_at < self._next_look:
                    self._next_look = orphaned_at
