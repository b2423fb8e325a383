"""Least-delay forwarding by destination. Each controller programs only its own switches."""

from __future__ import annotations

import socket
import struct
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ryu_apps import tables
from ryu_apps.config import HOST_PORT, PROVISION_PORT, REFLECT_PORT, Config
from ryu_apps.connection import Connection
from ryu_apps.routing import Routes
from ryu_apps.tables import Exit

__all__: list[str] = []


@dataclass
class _Table:
    """What we have written to a switch since we last became its master."""

    routes: dict[str, Exit | None] = field(default_factory=dict)
    groups: set[int] = field(default_factory=set)
    swept: bool = False


class Forwarding:
    """`adopt` and `reroute` only note what changed; `run` does the work in a thread of its own."""

    def __init__(self, config: Config, connections: Mapping[str, Connection]) -> None:
        self._config = config
        self._connections = connections
        self._reactive = config.forwarding == "reactive"
        self._site_of_host = {s.host_address: id_ for id_, s in config.switches.items()}
        self._port: dict[tuple[str, str], int] = {}
        for link in config.links:
            self._port[link.a, link.b], self._port[link.b, link.a] = link.port_a, link.port_b
        self._tables: dict[str, _Table] = {}
        self._demanded: dict[str, set[str]] = defaultdict(set)
        self._lock = threading.Lock()
        self._changed = threading.Event()
        self._working = False
        self._routes = self._routes_without(frozenset())

    @property
    def idle(self) -> bool:
        return not (self._changed.is_set() or self._working)

    def adopt(self, switch: str) -> None:
        """We have become master, and know nothing of what the switch's table holds."""
        self._tables[switch] = _Table()
        self._changed.set()

    def reroute(self, links_down: frozenset[int]) -> None:
        self._routes = self._routes_without(links_down)
        self._changed.set()

    def _routes_without(self, down: frozenset[int]) -> Routes:
        links = enumerate(self._config.links)
        return Routes((link.a, link.b, link.delay_ms) for n, link in links if n not in down)

    def run(self) -> None:
        done: dict[str, tuple[_Table, Routes]] = {}
        while self._changed.wait():
            self._working = True
            self._changed.clear()
            for switch, table in list(self._tables.items()):
                state = table, self._routes
                if not all(a is b for a, b in zip(state, done.get(switch, (0, 0)), strict=True)):
                    self._program(switch, table)
                    done[switch] = state
                    time.sleep(0)  # Under Ryu, other threads run only when this one yields.
            self._working = False

    def _program(self, switch: str, table: _Table) -> None:
        connection = self._connections.get(switch)
        if not (connection and connection.is_master):
            return
        with self._lock:
            targets = self._demanded[switch] if self._reactive else self._config.switches
            messages = self._route_changes(switch, table, targets)
            if not table.swept:
                messages += [*tables.base(self._reactive), tables.barrier(), *tables.sweep()]
                table.swept = True
            _write(connection, messages)

    def _exit(self, switch: str, target: str) -> Exit | None:
        if switch == target:
            return Exit(HOST_PORT, mac=self._config.switches[target].host_mac)
        hop = self._routes.next_hop(switch, target)
        if hop is None:
            return None
        backup = 0 if hop.alternate is None else self._port[switch, hop.alternate]
        return Exit(self._port[switch, hop.primary], backup)

    def _route_changes(self, switch: str, table: _Table, targets: Iterable[str]) -> list[bytes]:
        messages: list[bytes] = []
        for target in targets:
            way = self._exit(switch, target)
            if target in table.routes and table.routes[target] == way:
                continue
            if way and way.backup and way.group not in table.groups:
                table.groups.add(way.group)
                messages += tables.group(way)
            table.routes[target] = way
            messages.append(tables.route(self._config.switches[target].host_address, way))
        return messages

    def packet_in(self, connection: Connection, frame: bytes) -> None:
        if len(frame) < 34 or frame[12:14] != b"\x08\x00":
            return
        plain_udp = frame[14] == 0x45 and frame[23] == socket.IPPROTO_UDP and len(frame) >= 42
        source_port, port = struct.unpack_from("!HH", frame, 34) if plain_udp else (0, 0)
        if port == REFLECT_PORT:
            connection.send(tables.packet_out(_turned_round(frame)))
        elif target := self._site_of_host.get(socket.inet_ntoa(frame[30:34])):
            with self._lock:
                self._provision(connection.switch, target, source_port * (port == PROVISION_PORT))
                if way := self._exit(connection.switch, target):
                    connection.send(tables.packet_out(frame, way._replace(backup=0)))

    def _provision(self, switch: str, target: str, measured_port: int) -> None:
        """Set up our part of the path, far end first. Other masters meet the packet in turn."""
        address = self._config.switches[target].host_address
        for site in reversed(self._routes.path(switch, target) or ()):
            connection, table = self._connections.get(site), self._tables.get(site)
            if not (connection and connection.is_master and table):
                continue
            if not measured_port:
                self._demanded[site].add(target)
                if site == switch:  # It has just shown that it lacks the route.
                    table.routes.pop(target, None)
                _write(connection, self._route_changes(site, table, [target]))
            elif way := self._exit(site, target):
                connection.send(tables.provisioned(address, measured_port, way._replace(backup=0)))


def _write(connection: Connection, messages: list[bytes]) -> None:
    # The closing barrier aside, a batch starts with a write, so `send` guards all of it.
    if messages:
        connection.send(b"".join((*messages, tables.barrier())))


def _turned_round(frame: bytes) -> bytes:
    """A UDP frame with its addresses and ports exchanged, which leaves its checksums valid."""
    macs, addresses = frame[6:12] + frame[:6], frame[30:34] + frame[26:30]
    return bytes(macs + frame[12:26] + addresses + frame[36:38] + frame[34:36] + frame[38:])
