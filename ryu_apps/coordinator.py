"""The Ryu app that keeps mastership: it feeds OpenFlow events and heartbeats to the pure machines."""

from __future__ import annotations

import os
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
from ryu_apps.connection import Connection
from ryu_apps.detector import Detector
from ryu_apps.echo import Echoes
from ryu_apps.election import Role, Seat, Terms
from ryu_apps.forwarding import Forwarding
from ryu_apps.guests import Guests
from ryu_apps.journal import Journal
from ryu_apps.linkstate import LinkState
from ryu_apps.peers import PeerSockets

__all__: list[str] = []

_ONF_ROLE_STATUS = (0x4F4E4600, 1911)
"""The experimenter message by which OpenFlow 1.3 tells a master that it has been replaced."""


class Coordinator(app_manager.OSKenApp):
    """Its handlers run in each connection's own thread, so that no queue delays a timestamp.

    A handler returns True for an event that users' apps are not to see.
    """

    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, config: Config) -> None:
        super().__init__()
        self.config = config
        self.lock = threading.Lock()
        self.connections: dict[str, Connection] = {}
        self.journal = Journal()
        self.echoes = Echoes(self.connections)
        self.detector = Detector(set(config.controllers) - {config.site}, config.heartbeat_s)
        self.peers = PeerSockets(config)
        self.links_down: frozenset[int] = frozenset()
        self.forwarding = None if config.apps else Forwarding(config, self.connections)
        self._terms = Terms()
        self._link_state = LinkState()
        self._suspected: frozenset[str] = frozenset()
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
        brick = app_manager.lookup_service_brick(ofp_event.NAME)
        self._guests = Guests(brick.send_event_to_observers)
        brick.send_event_to_observers = self._dispatch
        controller.datapath_connection_factory = Connection.accept
        self._spawn(self._watch_peers)
        if self.forwarding:
            self._spawn(self.forwarding.run)

    def _spawn(self, loop: Callable[[], None]) -> None:
        def run() -> None:
            try:
                loop()
            except Exception:
                # Half a controller would keep its switches; a dead one is replaced.
                self.logger.exception("stopping")
                os._exit(1)

        threading.Thread(target=run, daemon=True).start()

    def _record(self, event: str, now: float, **details: Any) -> None:
        self.journal.add({"event": event, "at": now, **details})
        self.logger.info("%.6f %s %s", now, event, details)

    # Switches

    def _dispatch(self, event: Any, state: str) -> None:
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
        elif event.state == DEAD_DISPATCHER:
            with self.lock:
                if self.connections.get(connection.switch) is connection:
                    self._drop(connection, now)
        return True

    def _connected(self, connection: Connection, now: float) -> None:
        # The address names the switch two round trips sooner than the handshake would.
        switch = self._switch_at.get(connection.address[0])
        if switch is None or self.config.site not in self.config.switches[switch].ranking:
            connection.abort()
            return
        ranking = self.config.switches[switch].ranking
        with self.lock:
            if earlier := self.connections.get(switch):
                self._drop(earlier, now)
            connection.switch = switch
            connection.seat = Seat(self.config.site, ranking, self._terms, self.config.renewal_s)
            self.connections[switch] = connection
            self._record("connected", now, switch=switch)
            self._step(connection, now)
        if earlier:
            self._guests.update(earlier)

    def _drop(self, connection: Connection, now: float) -> None:
        connection.seat = None
        connection.abort()
        del self.connections[connection.switch]
        self._ports_down.pop(connection.switch, None)
        self._record("disconnected", now, switch=connection.switch)

    def _step(self, connection: Connection, now: float) -> None:
        if connection.seat and (request := connection.seat.step(now, self._suspected)):
            connection.request_role(request)

    def _tell_seat(self, connection: Connection, now: float, news: Callable[[Seat], None]) -> bool:
        with self.lock:
            seat = connection.seat
            if seat is None:
                return True
            was_master = seat.may_write
            news(seat)
            self._step(connection, now)
            if seat.may_write != was_master:
                event = "master" if seat.may_write else "demoted"
                self._record(event, now, switch=connection.switch, generation=seat.generation)
                if self.forwarding and seat.may_write:
                    self.forwarding.adopt(connection.switch)
        return True

    @set_ev_handler(ofp_event.EventOFPRoleReply)
    def _role_reply(self, event: Any, connection: Connection, now: float) -> bool:
        role, generation = Role(event.msg.role), event.msg.generation_id
        return self._tell_seat(connection, now, lambda seat: seat.answered(role, generation, now))

    @set_ev_handler(ofp_event.EventOFPExperimenter)
    def _role_status(self, event: Any, connection: Connection, now: float) -> bool:
        if (event.msg.experimenter, event.msg.exp_type) != _ONF_ROLE_STATUS:
            return False
        (generation,) = struct.unpack_from("!8xQ", event.msg.data)
        return self._tell_seat(connection, now, lambda seat: seat.demoted(generation))

    @set_ev_handler(ofp_event.EventOFPErrorMsg)
    def _error(self, event: Any, connection: Connection, now: float) -> bool:
        error = event.msg.type, getattr(event.msg, "code", None)
        if error[0] == ofp.OFPET_ROLE_REQUEST_FAILED:
            return self._tell_seat(connection, now, Seat.refused)
        if error != (ofp.OFPET_GROUP_MOD_FAILED, ofp.OFPGMFC_GROUP_EXISTS):
            self.logger.warning("switch %r sent error type %s code %s", connection.switch, *error)
        return False

    @set_ev_handler(ofp_event.EventOFPSwitchFeatures)
    def _features(self, event: Any, connection: Connection, now: float) -> bool:
        connection.features = event
        return True

    @set_ev_handler(ofp_event.EventOFPEchoReply)
    def _echo_reply(self, event: Any, connection: Connection, now: float) -> bool:
        return self.echoes.answered(connection.switch, event.msg.xid, now)

    @set_ev_handler(ofp_event.EventOFPPacketIn)
    def _packet_in(self, event: Any, connection: Connection, now: float) -> bool:
        if self.forwarding and connection.is_master:
            self.forwarding.packet_in(connection, event.msg.data)
        return False

    @set_ev_handler([ofp_event.EventOFPPortStatus, ofp_event.EventOFPPortDescStatsReply])
    def _ports(self, event: Any, connection: Connection, now: float) -> bool:
        ports = [event.msg.desc] if hasattr(event.msg, "desc") else event.msg.body
        deleted = getattr(event.msg, "reason", None) == ofp.OFPPR_DELETE
        with self.lock:
            if connection.seat is None:
                return False
            down = self._ports_down.setdefault(connection.switch, set())
            for port in ports:
                link = self._link_at.get((connection.switch, port.port_no))
                # LIVE covers both the carrier and BFD; LINK_DOWN would miss a silent failure.
                if link is not None and (deleted or not port.state & ofp.OFPPS_LIVE):
                    down.add(link)
                elif link is not None:
                    down.discard(link)
            self._update_links(now)
        return False

    def _update_links(self, now: float) -> frozenset[int]:
        """Bring the shared view up to date, and return what we see for ourselves."""
        seen = frozenset(
            link
            for switch, links in self._ports_down.items()
            if links and (seat := self.connections[switch].seat) and seat.responsive(now)
            for link in links
        )
        down = self._link_state.down(seen, now)
        if down != self.links_down:
            self.links_down = down
            self._record("links", now, down=sorted(down))
            if self.forwarding:
                self.forwarding.reroute(down)
        return seen

    # Peers

    def _watch_peers(self) -> None:
        next_beat = time.monotonic()
        while True:
            wake_at = min(next_beat, self.detector.next_deadline)
            closed = self.peers.wait(max(0.0, wake_at - time.monotonic()))
            with self.lock:
                # The clock is read before the queue, so that whatever came by then is counted.
                now = time.monotonic()
                changed = self._judge_peers(closed, now)
                due = now >= next_beat
                if changed or due:
                    for connection in self.connections.values():
                        self._step(connection, now)
                if due:
                    self.peers.beat(self._terms.highest, self._update_links(now))
                    next_beat = max(next_beat + self.config.heartbeat_s, now)

    def _judge_peers(self, closed: list[str], now: float) -> bool:
        for peer in closed:
            self.detector.closed(peer, now)
        for beat in self.peers.heartbeats():
            if self.detector.heard(beat.peer, beat.incarnation, beat.sequence, now):
                self._terms.see(beat.term)
                self._link_state.reported(beat.peer, beat.links_down, now)
                self.peers.watch(beat.peer, beat.incarnation)
        if paused_s := self.detector.judge(now):
            self._record("paused", now, duration_ms=paused_s * 1000)
        before, self._suspected = self._suspected, self.detector.suspected
        for peer in before ^ self._suspected:
            self._record("trusted" if peer in before else "suspected", now, peer=peer)
        return before != self._suspected
