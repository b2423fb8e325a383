"""Our Ryu app. It turns OpenFlow messages into calls of the coordinator, and acts for it."""

from __future__ import annotations

import os
import socket
import struct
import threading
from typing import Any

from os_ken.base import app_manager
from os_ken.controller import controller, ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, DEAD_DISPATCHER, set_ev_handler
from os_ken.ofproto import ofproto_v1_3 as ofp

from ryu_apps import clock
from ryu_apps.config import Config
from ryu_apps.coordinator import Coordinator
from ryu_apps.loop import Loop
from ryu_apps.mastership.election import Request, Role
from ryu_apps.mastership.peer_sockets import PeerSockets
from ryu_apps.measurement.echoes import Echoes
from ryu_apps.measurement.journal import EventLog, TraceWriter
from ryu_apps.measurement.packet_ins import PacketIns
from ryu_apps.switches.connection import ROLE_MESSAGE, Connection, SoleConnection
from ryu_apps.switches.forwarding import Forwarding
from ryu_apps.user_apps.events import AppEvents
from ryu_apps.user_apps.ports import correct_ports
from ryu_apps.user_apps.troubles import Troubles

_ROLE_REPLY = bytes([ofp.OFP_VERSION, ofp.OFPT_ROLE_REPLY])
_ONF_ROLE_STATUS = (0x4F4E4600, 1911)
"""The experimenter message by which OpenFlow 1.3 tells a master that it has been replaced."""


class Adapter(app_manager.OSKenApp):
    """Its handlers, and all else that touches its state, run in the loop's thread.

    A handler returns True for an event that users' apps are not to see.
    """

    LOGGER_NAME = __name__
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, config: Config, troubles: Troubles) -> None:
        super().__init__()
        self.name = __name__  # The default, the class's name, could be that of a user's app too.
        self.config, self._troubles = config, troubles
        self._connections: dict[str, Connection] = {}
        self._read_at = 0.0
        self.loop = Loop(precise=config.rate_per_s is not None)
        trace = TraceWriter(config.trace_file, config.site)
        self.event_log = EventLog(config, trace)
        self.echoes = Echoes(self._connections, trace, config.probes_file)
        self._packet_ins = PacketIns(config, self._connections, trace, self._handle)
        self.peers = PeerSockets(
            config,
            self.loop,
            on_death=lambda peer: self.coordinator.peer_died(peer, clock.now()),
            on_urgent=lambda: self.coordinator.look_now(),
        )
        self.coordinator: Coordinator = Coordinator(config, self, self.peers, self.event_log)
        timetable = self.coordinator.timetable
        self.forwarding = None if config.apps else Forwarding(config, self._connections, timetable)

    def start(self) -> None:
        self._brick = app_manager.lookup_service_brick(ofp_event.NAME)
        self._apps = AppEvents(self.config, self._troubles, self._brick.send_event_to_observers)
        self._brick.send_event_to_observers = self._dispatch
        controller.datapath_connection_factory = self._accepted
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        timers = [
            self.coordinator.follow_timetable,
            *([self.forwarding.run_due] if self.forwarding else []),
            self._packet_ins.run_due,
            self.echoes.run_due,
        ]
        try:
            self.loop.run(self.coordinator.look_at_peers, timers)
        except Exception:
            # Half a controller would keep its switches; a dead one is replaced.
            self.logger.exception("stopping")
            os._exit(1)

    # What the coordinator asks for

    def request_role(self, switch: str, request: Request) -> None:
        self._connections[switch].request_role(request)

    def adopt(self, switch: str, now: float) -> None:
        if self.forwarding:
            self.forwarding.adopt(switch, now)

    def release(self, switch: str) -> None:
        if self.forwarding:
            self.forwarding.release(switch)

    def reroute(self, links_down: frozenset[int]) -> None:
        if self.forwarding:
            self.forwarding.reroute(links_down)

    # What switches send

    def _accepted(self, sock: socket.socket, address: tuple[str, int]) -> None:
        def serve() -> None:
            kind = Connection if ofp.OFP_VERSION in self.OFP_VERSIONS else SoleConnection
            connection = kind(sock, address)
            self.loop.watch(sock, lambda: self._read(connection))

        self.loop.post(serve)

    def _read(self, connection: Connection) -> None:
        messages = connection.read()
        now = self._read_at = clock.now()
        if messages is None:
            connection.is_active = False
            connection.close()
            self.loop.close(connection.socket)
        for message in messages or ():
            if message[1] == ofp.OFPT_PACKET_IN:
                self._packet_ins.add(connection, message, now)
            elif message[:2] == _ROLE_REPLY:
                *_, role, generation = ROLE_MESSAGE.unpack(message)
                self._role_replied(connection, role, generation, now)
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
        now = clock.now()
        connection = event.msg.datapath if hasattr(event, "msg") else event.datapath
        private = [handler(event, connection, now) for handler in self.get_handlers(event)]
        if self.config.apps:
            self._apps.update(connection)
            if not any(private):
                self._apps.offer(connection, event, state)

    @set_ev_handler(ofp_event.EventOFPStateChange)
    def _state_changed(self, event: Any, connection: Connection, now: float) -> bool:
        if event.state == CONFIG_DISPATCHER:
            self._connected(connection, now)
        elif event.state == DEAD_DISPATCHER and connection.tracker:
            self._drop(connection, now)
        return True

    def _connected(self, connection: Connection, now: float) -> None:
        # The address names the switch two round trips sooner than the handshake would.
        switch = self.coordinator.switch_at(connection.address[0])
        if switch is None:
            connection.abort()
            return
        if earlier := self._connections.get(switch):
            self._drop(earlier, now)
        connection.switch = switch
        self._connections[switch] = connection
        connection.tracker = self.coordinator.connected(switch, now)

    def _drop(self, connection: Connection, now: float) -> None:
        """With no tracker, whatever the connection still delivers is kept from the coordinator."""
        connection.tracker = None
        connection.abort()
        del self._connections[connection.switch]
        self._apps.update(connection)
        self.coordinator.disconnected(connection.switch, now)

    @set_ev_handler(ofp_event.EventOFPRoleReply)
    def _role_reply(self, event: Any, connection: Connection, now: float) -> bool:
        """One that a `SoleConnection` has made up."""
        self._role_replied(connection, event.msg.role, event.msg.generation_id, now)
        return True

    def _role_replied(self, connection: Connection, role: int, generation: int, now: float) -> None:
        if tracker := connection.tracker:
            self.coordinator.role_replied(connection.switch, Role(role), generation, now)
            if tracker.may_write:
                self.echoes.role_confirmed(connection.switch, tracker.asked_at, now)
            if self.config.apps:
                self._apps.update(connection)

    @set_ev_handler(ofp_event.EventOFPExperimenter)
    def _role_status(self, event: Any, connection: Connection, now: float) -> bool:
        if (event.msg.experimenter, event.msg.exp_type) != _ONF_ROLE_STATUS:
            return False
        if connection.tracker:
            (generation,) = struct.unpack_from("!8xQ", event.msg.data)
            # As a role reply is timed, so that two that were read together keep their order.
            self.coordinator.demoted(connection.switch, generation, self._read_at)
        return True

    @set_ev_handler(ofp_event.EventOFPErrorMsg)
    def _error(self, event: Any, connection: Connection, now: float) -> bool:
        error = event.msg.type, getattr(event.msg, "code", None)
        if error[0] == ofp.OFPET_ROLE_REQUEST_FAILED:
            if connection.tracker:
                self.coordinator.role_refused(connection.switch, now)
            return True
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
        if connection.tracker:
            ports = [event.msg.desc] if hasattr(event.msg, "desc") else event.msg.body
            deleted = getattr(event.msg, "reason", None) == ofp.OFPPR_DELETE
            live = {port.port_no: not deleted and connection.is_live(port) for port in ports}
            self.coordinator.ports_changed(connection.switch, live, now)
        return False
