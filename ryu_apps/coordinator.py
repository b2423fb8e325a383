"""The Ryu app that keeps mastership: it feeds switches' and peers' news to the pure machines."""

from __future__ import annotations

import math
import os
import socket
import struct
import threading
import time
from collections.abc import Callable
from typing import Any

from os_ken.base import app_manager
from os_ken.controller import controller, ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, DEAD_DISPATCHER, set_ev_handler
from os_ken.ofproto import ofproto_v1_3 as ofp

from ryu_apps.config import Config
from ryu_apps.connection import Connection, SoleConnection
from ryu_apps.echo import Echoes
from ryu_apps.election import Role, RoleTracker
from ryu_apps.forwarding import Forwarding
from ryu_apps.guests import Guests
from ryu_apps.intake import Intake
from ryu_apps.journal import Journal, TraceWriter
from ryu_apps.loop import Loop
from ryu_apps.membership import Membership
from ryu_apps.peers import PeerSockets
from ryu_apps.ports import correct_ports
from ryu_apps.timetable import Timetable
from ryu_apps.troubles import Troubles

_ONF_ROLE_STATUS = (0x4F4E4600, 1911)
"""The experimenter message by which OpenFlow 1.3 tells a master that it has been replaced."""
_SITE_FIELDS = {"switch", "peer"}


class Coordinator(app_manager.OSKenApp):
    """Its handlers, and all else that touches its state, run in the loop's thread.

    A handler returns True for an event that users' apps are not to see.
    """

    LOGGER_NAME = __name__
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, config: Config, troubles: Troubles) -> None:
        super().__init__()
        self.config, self._troubles = config, troubles
        self.loop = Loop(precise=config.rate_per_s is not None)
        self.connections: dict[str, Connection] = {}
        self.journal = Journal()
        self.trace = TraceWriter(config.trace_file, config.site)
        self.echoes = Echoes(self.connections, self.trace, config.probes_file)
        self._intake = Intake(config, self.connections, self.trace, self._handle)
        self.peers = PeerSockets(config, self.loop, self._peer_died, self._look_now)
        self.membership = Membership(config, self.peers.incarnation, self.peers.has_route)
        self.links_down: frozenset[int] = frozenset()
        self.timetable = Timetable(config)
        self.forwarding = (
            None if config.apps else Forwarding(config, self.connections, self.timetable)
        )
        self._next_look = 0.0
        self._suspected: dict[str, float] = {}
        self._ports_down: dict[str, set[int]] = {}
        self._switch_at = {switch.address: id_ for id_, switch in config.switches.items()}
        # The kernel connects to a local address from that same address.
        self._switch_at[config.controllers[config.site]] = config.site
        self._link_at = {
            end: number
            for number, link in enumerate(config.links)
            for end in ((link.a, link.port_a), (link.b, link.port_b))
        }

    def start(self) -> None:
        self._brick = app_manager.lookup_service_brick(ofp_event.NAME)
        self._guests = Guests(self.config, self._troubles, self._brick.send_event_to_observers)
        self._brick.send_event_to_observers = self._dispatch
        controller.datapath_connection_factory = self._accepted
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        chores = [self.forwarding.chore] if self.forwarding else []
        try:
            self.loop.run(
                self._look_at_peers,
                [self._follow_timetable, *chores, self._intake.chore, self.echoes.chore],
            )
        except Exception:
            # Half a controller would keep its switches; a dead one is replaced.
            self.logger.exception("stopping")
            os._exit(1)

    def _record(self, event: str, now: float, **details: Any) -> None:
        titles = {key: self.config.title(details[key]) for key in details.keys() & _SITE_FIELDS}
        if "down" in details:
            titles["down"] = ",".join(map(self.config.link_title, details["down"])) or "none"
        names = {f"{key}_name": title for key, title in titles.items()}
        self.journal.add({"event": event, "at": now, **details, **names})
        self.trace.write("event", event, now, details)
        said = " ".join(f"{key}={value}" for key, value in (details | titles).items())
        self.logger.info("%.6f %s %s", now, event, said)

    # Switches

    def _accepted(self, sock: socket.socket, address: tuple[str, int]) -> None:
        def serve() -> None:
            kind = Connection if ofp.OFP_VERSION in self.OFP_VERSIONS else SoleConnection
            connection = kind(sock, address)
            self.loop.watch(sock, lambda: self._read(connection))

        self.loop.post(serve)

    def _read(self, connection: Connection) -> None:
        messages = connection.read()
        now = time.monotonic()
        if messages is None:
            connection.is_active = False
            connection.close()
            self.loop.close(connection.socket)
        for message in messages or ():
            if message[1] == ofp.OFPT_PACKET_IN:
                self._intake.add(connection, message, now)
            elif not self.echoes.answered(connection.switch, message, now):
                self._handle(connection, message)

    def _handle(self, connection: Connection, message: bytes) -> None:
        if event := connection.event_for(message):
            port_mbps = self.config.port_mbps.get(connection.switch, [])
            correct_ports(event, port_mbps, has_bfd=self.config.flooding != "all")
            self._dispatch(event, connection.state)
            if message[1] == ofp.OFPT_ERROR:  # The framework only logs it, and fails on one of 1.0.
                return
            # The framework's own app does the handshake, and answers the switch's echoes.
            for handler in self._brick.get_handlers(event, connection.state):
                handler(event)

    def _dispatch(self, event: Any, state: str) -> None:
        if threading.current_thread() is not self._thread:  # An app has closed a connection.
            self.loop.post(lambda: self._dispatch(event, state))
            return
        now = time.monotonic()
        connection = event.msg.datapath if hasattr(event, "msg") else event.datapath
        private = [handler(event, connection, now) for handler in self.get_handlers(event)]
        if self.config.apps:
            self._guests.update(connection)
            if not any(private):
                self._guests.offer(connection, event, state)

    @set_ev_handler(ofp_event.EventOFPStateChange)
    def _state_changed(self, event: Any, connection: Connection, now: float) -> bool:
        if event.state == CONFIG_DISPATCHER:
            self._connected(connection, now)
        elif event.state == DEAD_DISPATCHER and connection.tracker:
            self._drop(connection, now)
        return True

    def _connected(self, connection: Connection, now: float) -> None:
        # The address names the switch two round trips sooner than the handshake would.
        switch = self._switch_at.get(connection.address[0])
        if switch is None or self.config.site not in self.config.switches[switch].ranking:
            connection.abort()
            return
        if earlier := self.connections.get(switch):
            self._drop(earlier, now)
        connection.switch = switch
        connection.tracker = self.membership.new_tracker(switch)
        self.connections[switch] = connection
        self._rerank(connection, now)
        self._record("connected", now, switch=switch)

    def _drop(self, connection: Connection, now: float) -> None:
        connection.tracker = None
        connection.abort()
        del self.connections[connection.switch]
        self._ports_down.pop(connection.switch, None)
        self._guests.update(connection)
        if self.forwarding:
            self.forwarding.release(connection.switch)
        self._record("disconnected", now, switch=connection.switch)

    def _step(self, connection: Connection, now: float) -> None:
        if connection.tracker and (request := connection.tracker.step(now, self._suspected)):
            connection.request_role(request)

    def _tell_tracker(
        self, connection: Connection, now: float, news: Callable[[RoleTracker], None]
    ) -> bool:
        tracker = connection.tracker
        if tracker is None:
            return True
        was_master = tracker.may_write
        news(tracker)
        self._step(connection, now)
        if tracker.may_write != was_master:
            details = {"switch": connection.switch, "generation": tracker.generation}
            if tracker.may_write:
                self._record("master", now, **details, asked_at=tracker.asked_at)
            else:
                self._record("demoted", now, **details)
            if self.forwarding and tracker.may_write:
                self.forwarding.adopt(connection.switch, now)
            elif self.forwarding:
                self.forwarding.release(connection.switch)
        return True

    @set_ev_handler(ofp_event.EventOFPRoleReply)
    def _role_reply(self, event: Any, connection: Connection, now: float) -> bool:
        role, generation = Role(event.msg.role), event.msg.generation_id
        self._tell_tracker(connection, now, lambda tracker: tracker.answered(role, generation, now))
        if connection.tracker and connection.is_master:
            self.echoes.role_confirmed(connection.switch, connection.tracker.asked_at, now)
        return True

    @set_ev_handler(ofp_event.EventOFPExperimenter)
    def _role_status(self, event: Any, connection: Connection, now: float) -> bool:
        if (event.msg.experimenter, event.msg.exp_type) != _ONF_ROLE_STATUS:
            return False
        (generation,) = struct.unpack_from("!8xQ", event.msg.data)
        return self._tell_tracker(connection, now, lambda tracker: tracker.demoted(generation))

    @set_ev_handler(ofp_event.EventOFPErrorMsg)
    def _error(self, event: Any, connection: Connection, now: float) -> bool:
        error = event.msg.type, getattr(event.msg, "code", None)
        if error[0] == ofp.OFPET_ROLE_REQUEST_FAILED:
            return self._tell_tracker(connection, now, RoleTracker.refused)
        if error != (ofp.OFPET_GROUP_MOD_FAILED, ofp.OFPGMFC_GROUP_EXISTS):
            switch = self.config.title(connection.switch)
            self.logger.warning("switch %s sent error type %s code %s", switch, *error)
        return False

    @set_ev_handler(ofp_event.EventOFPPacketIn)
    def _packet_in(self, event: Any, connection: Connection, now: float) -> bool:
        if self.forwarding and connection.is_master:
            self.forwarding.packet_in(connection, event.msg.data)
        return False

    @set_ev_handler([ofp_event.EventOFPPortStatus, ofp_event.EventOFPPortDescStatsReply])
    def _ports(self, event: Any, connection: Connection, now: float) -> bool:
        ports = [event.msg.desc] if hasattr(event.msg, "desc") else event.msg.body
        deleted = getattr(event.msg, "reason", None) == ofp.OFPPR_DELETE
        if connection.tracker is None:
            return False
        down = self._ports_down.setdefault(connection.switch, set())
        for port in ports:
            link = self._link_at.get((connection.switch, port.port_no))
            if link is not None and (deleted or not connection.is_live(port)):
                down.add(link)
            elif link is not None:
                down.discard(link)
        self._update_links(now)
        return False

    def _follow_timetable(self, now: float) -> float:
        if now < self.timetable.next_at:
            return self.timetable.next_at
        links_changed, reranked = self.timetable.advance(now)
        for connection in filter(None, map(self.connections.get, reranked)):
            self._rerank(connection, now)
        if links_changed:
            self.membership.paths.redraw(self.timetable.costs_ms)
            self._update_links(now)
            if self.forwarding:
                self.forwarding.reroute(self.links_down)
        return self.timetable.next_at

    def _rerank(self, connection: Connection, now: float) -> None:
        if connection.tracker and (order := self.timetable.rankings.get(connection.switch)):
            connection.tracker.prefer(order)
        self._step(connection, now)

    def _update_links(self, now: float) -> None:
        """Bring the shared view up to date with what we see for ourselves."""
        seen = frozenset(
            link
            for switch, links in self._ports_down.items()
            if links and (tracker := self.connections[switch].tracker) and tracker.responsive(now)
            for link in links
        )
        # A link that the orbits have switched off has not failed.
        down = frozenset(
            filter(self.timetable.costs_ms.__contains__, self.membership.links.down(seen, now))
        )
        if down != self.links_down:
            self.links_down = down
            self._record("links", now, down=sorted(down))
            if self.forwarding:
                self.forwarding.reroute(down)

    # Peers

    def _peer_died(self, peer: str) -> None:
        self.membership.closed(peer, time.monotonic())
        self._look_now()

    def _look_now(self) -> None:
        self._next_look = 0.0

    def _look_at_peers(self, now: float) -> float:
        """`now` was read before the queue is, so whatever had come by then is counted."""
        if now >= min(self._next_look, self.membership.next_turn):
            self._hear_peers(now)
            self._update_links(now)
            turn = self.membership.turn(now)
            self.peers.send(turn.beats, turn.urgent_for)
            before, self._suspected = self._suspected, self.membership.detector.suspected
            self._step_all(now)
            if turn.paused_s:
                self._record("paused", now, duration_ms=turn.paused_s * 1000)
            for peer in before.keys() ^ self._suspected.keys():
                self._record("trusted" if peer in before else "suspected", now, peer=peer)
        return min(self._next_look, self.membership.next_turn)

    def _hear_peers(self, now: float) -> None:
        for peer, age_s, beat in self.peers.heartbeats():
            # Ages go by the wall clock, which may be set; none should exceed an interval.
            if self.membership.heard(peer, beat, now - min(age_s, self.config.heartbeat_s)):
                self.peers.watch(peer, beat.incarnation)

    def _step_all(self, now: float) -> None:
        """And look again when the next claim that waits out a head start is due."""
        self._next_look = math.inf
        for connection in self.connections.values():
            self._step(connection, now)
            if self._suspected and connection.tracker:
                orphaned_at = connection.tracker.orphaned_at(self._suspected)
                if now < orphaned_at < self._next_look:
                    self._next_look = orphaned_at
