"""The running network: builds a plan in Mininet, and applies damage to it."""

from __future__ import annotations

import itertools
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from mininet.net import Mininet

from emulation import linux
from emulation.daemons.controllers import Controllers, masters
from emulation.daemons.ospf import OspfRouting
from emulation.daemons.ovs import OpenVSwitch, create_empty_database
from emulation.daemons.static import StaticRouting
from emulation.errors import TestbedError
from emulation.faults.damage import Damage, Impairment
from emulation.faults.fault import Fault
from emulation.measure.wirecheck import check_wires
from emulation.nodes import DataLink, SiteHost, SiteSwitch
from emulation.plan import Plan, PlannedLink
from emulation.prediction import Prediction
from emulation.processes import Logs, in_parallel, wait_until
from emulation.registry import Running
from emulation.wires import choose_wires
from emulation.wires.base import End, Wire, make_veths
from ryu_apps.config import HOST_PORT
from topologies.network import SATELLITE_ID

__all__: list[str] = []

_CUT = Impairment(loss=1.0)


class Emulation:
    def __init__(self, plan: Plan, folder: Path) -> None:
        self.plan = plan
        self.folder = folder
        self.logs = Logs(folder / "logs")
        # Mininet's own start-up raises limits of the whole host.
        Mininet.inited = True
        self.mininet = Mininet(controller=None, build=False)
        self.sites: dict[str, SiteSwitch] = {}
        self.hosts: dict[str, SiteHost] = {}
        self.switches: dict[str, OpenVSwitch] = {}
        self.wires = choose_wires(plan.options.delay, self.logs)
        routing = OspfRouting if plan.options.routing == "ospf" else StaticRouting
        self.routing = routing(plan, self.sites, self.logs)
        self.controllers = Controllers(plan, self.sites, self.logs)
        self.faults: list[Fault] = []
        self.prediction = Prediction(plan)
        self.ready_at = 0.0
        self.link_wires: dict[int, list[Wire]] = defaultdict(list)

    # Building

    def build(self) -> Iterator[str]:
        """Yield the name of each stage as it begins."""
        with linux.processors_awake():
            yield from self._build()

    def _build(self) -> Iterator[str]:
        """Routing starts first, and all else while OSPF makes its round trips to the satellite."""
        plan = self.plan
        yield f"Building {len(plan.sites)} sites, with {self.wires.name} delay on their links"
        self.sites |= dict(zip(plan.sites, in_parallel(self._add_site, plan.sites), strict=True))
        control = [self._wire(link, "control") for link in plan.links]
        self.wires.create("control", control)
        yield f"Starting {plan.options.routing} routing"
        far_first = sorted(plan.sites, key=lambda s: (s != SATELLITE_ID, s not in plan.gateways))
        in_parallel(self.routing.start, far_first)
        yield "Starting the controllers and switches"
        self._start_controllers()
        data = self._add_data_plane()
        create_empty_database()
        self.switches = {
            id_: OpenVSwitch(node, plan, self.logs) for id_, node in self.sites.items()
        }
        self.controllers.wait_listening()
        in_parallel(self._start_switch, far_first)
        if plan.options.apps:  # Later, a user's app would see the test frames.
            in_parallel(self._confine_floods, plan.sites)
            yield from self._check_wires(control + data)
        self._connect_the_rest()
        yield "Waiting for every switch to have its master"
        self._await_masters()
        in_parallel(OpenVSwitch.reconfigure, self.switches.values())
        if not plan.options.apps:
            yield from self._check_wires(control + data)
        pids = {node.name: node.pid for node in self.mininet.values()}
        Running(plan, self.folder, self.ready_at, pids).publish()

    def _check_wires(self, wires: list[Wire]) -> Iterator[str]:
        yield "Measuring the delay of every wire"
        self.wire_check = check_wires(wires, self.plan.options.time_scale)

    def _add_site(self, id_: str) -> SiteSwitch:
        site = self.plan.sites[id_]
        node: SiteSwitch = self.mininet.addSwitch(site.name, cls=SiteSwitch, site=site)
        return node

    def _add_host(self, id_: str) -> SiteHost:
        site = self.plan.sites[id_]
        node: SiteHost = self.mininet.addHost(site.host_name, cls=SiteHost, site=site)
        return node

    def _wire(self, link: PlannedLink, plane: str) -> Wire:
        def end(id_: str) -> End:
            site = self.plan.sites[id_]
            name = site.data_interface if plane == "data" else site.control_interface
            return End(self.sites[id_], name(link.port(id_)))

        bandwidth_mbps = link.bandwidth_mbps if plane == "data" else None
        wire = Wire(plane, (end(link.a), end(link.b)), link.delay_ms, bandwidth_mbps)
        self.link_wires[link.number].append(wire)
        return wire

    def _host_port(self, id_: str) -> End:
        return End(self.sites[id_], self.plan.sites[id_].data_interface(HOST_PORT))

    def _add_data_plane(self) -> list[Wire]:
        plan = self.plan
        self.hosts = dict(zip(plan.sites, in_parallel(self._add_host, plan.sites), strict=True))
        for nodes in (self.mininet.switches, self.mininet.hosts):
            nodes.sort(key=lambda node: node.site.number)
        wires = [self._wire(link, "data") for link in plan.links]
        access = {id_: (self._host_port(id_), End(h, h.interface)) for id_, h in self.hosts.items()}
        if ends := access.pop(SATELLITE_ID, None):
            wires.append(Wire("data", ends, plan.terminal_delay_ms, plan.options.bandwidth_mbps))
        self.wires.create("data", wires)
        make_veths(access.values())
        for id_, host in self.hosts.items():
            self.mininet.addLink(host, self.sites[id_], 0, HOST_PORT, cls=DataLink)
        for link in plan.links:
            a, b = self.sites[link.a], self.sites[link.b]
            self.mininet.addLink(a, b, link.port_a, link.port_b, cls=DataLink)
        in_parallel(lambda host: host.configure(arp=bool(plan.options.apps)), self.hosts.values())
        for end in itertools.chain(*(wire.ends for wire in wires), *access.values()):
            end.set(up=True)
        return wires

    def _start_controllers(self) -> None:
        for site in self.plan.controllers:
            if self.plan.options.pcap:
                self.controllers.capture(site, Logs(self.folder / "pcap"))
            self.controllers.start(site)

    def _cut_off(self, sites: list[str]) -> set[str]:
        """Those that routing has yet to join to one of their controllers."""
        pairs = [(c, site) for site in sites for c in self.plan.sites[site].ranking]
        paths = self.routing.paths(pairs)
        return {site for (_, site), path in zip(pairs, paths, strict=True) if not path}

    def _start_switch(self, site: str) -> None:
        self.switches[site].start(connect=not (self.plan.options.apps or self._cut_off([site])))

    def _connect_the_rest(self) -> None:
        waiting = [site for site, switch in self.switches.items() if not switch.connected]

        def connect_the_reachable() -> bool:
            self.check_daemons()
            cut_off = self._cut_off(waiting)
            in_parallel(OpenVSwitch.connect, [self.switches[s] for s in set(waiting) - cut_off])
            waiting[:] = cut_off
            return not waiting

        if not wait_until(connect_the_reachable, self.plan.timers.patience_s, self._poll_s):
            raise self._stuck("routing never joined these sites to their controllers", waiting)

    def _confine_floods(self, site: str) -> None:
        """An app that floods would start a storm on a network with loops; keep it to one tree."""
        root, routes = self.plan.controllers[0], Prediction(self.plan).routes

        def hangs_from(child: str, parent: str) -> bool:
            return (routes.path(root, child) or ())[-2:-1] == (parent,)

        self.switches[site].wait_ready()
        for neighbour, link in self.plan.links_at[site].items():
            if not (hangs_from(site, neighbour) or hangs_from(neighbour, site)):
                self.switches[site].stop_flooding(link.port(site))

    def _await_masters(self) -> None:
        lacking: list[str] = []

        def all_have_theirs() -> bool:
            self.check_daemons()
            found = masters(self.controllers.statuses())
            lacking[:] = [
                id_ for id_, site in self.plan.sites.items() if found.get(id_) != site.master
            ]
            return not lacking

        if not wait_until(all_have_theirs, self.plan.timers.patience_s, 2 * self._poll_s):
            raise self._stuck("these switches never got their planned master", lacking)
        self.controllers.collect()
        self.ready_at = max(
            event.at for event in self.controllers.events if event.event == "master"
        )

    @property
    def _poll_s(self) -> float:
        return max(0.03, len(self.sites) / 500)

    def _stuck(self, problem: str, sites: list[str]) -> TestbedError:
        return TestbedError(
            f"{problem}: {self.plan.listed(sites)}. See the logs in {self.logs.folder}; "
            "on a slow or busy machine try --time-scale 5"
        )

    def check_daemons(self) -> None:
        """Raise if a daemon has stopped that no fault stopped."""
        switch_daemons = (d for each in self.switches.values() for d in each.daemons.values())
        for daemon in itertools.chain(
            self.controllers.daemons(), self.wires.daemons(), self.routing.daemons(), switch_daemons
        ):
            daemon.check()

    # Damage

    def set_faults(self, faults: list[Fault]) -> tuple[float, float]:
        """Make these the faults in force. Return when the change began, and when it was whole."""
        damage = sum((fault.damage for fault in faults), Damage())
        self.faults = faults
        return self.set_damage(damage)

    def set_damage(self, new: Damage) -> tuple[float, float]:
        old, prediction = self.prediction.damage, Prediction(self.plan, new)
        began = time.monotonic()
        # Wires go silent first, so that a site that fails cannot say goodbye.
        for number in new.links_down | old.links_down | new.impaired.keys() | old.impaired.keys():
            before, after = (self._impairment(damage, number) for damage in (old, new))
            if before != after:
                for wire in self.link_wires[number]:
                    self.wires.impair(wire, after)
        self._set_links(new.links_down - old.links_down, up=False)
        for site in new.isolated ^ old.isolated:
            for end in (End(self.sites[site], "lo"), self._host_port(site)):
                end.set(up=site in old.isolated)
        for site in new.crashed - old.crashed:
            self.controllers.kill(site)
        for site in old.crashed - new.crashed:
            self.controllers.start(site)
        for site, controller in self.controllers.running.items():
            controller.freeze(site in new.frozen)
        whole = time.monotonic()
        for site in new.switches_off - old.switches_off:
            self.switches[site].kill_switch()
        self._set_links(old.links_down - new.links_down, up=True)
        for site in old.switches_off - new.switches_off:
            self.switches[site].restart_switch()
            if self.plan.options.apps:
                self._confine_floods(site)
        self.prediction = prediction
        return began, whole

    @staticmethod
    def _impairment(damage: Damage, link: int) -> Impairment:
        return _CUT if link in damage.links_down else damage.impairment(link)

    def _set_links(self, numbers: frozenset[int], *, up: bool) -> None:
        """As Mininet does it. The kernel may sit on a mere loss of carrier for up to a second."""
        for number in numbers:
            for wire in reversed(self.link_wires[number]):
                for end in wire.ends:
                    end.set(up=up)
        if up:
            lost: dict[str, list[str]] = defaultdict(list)
            for link in (self.plan.links[number] for number in numbers):
                for site in (link.a, link.b):
                    lost[site] += self.routing.lost_with(site, link)
            in_parallel(lambda site: self.sites[site].batch("ip", lost[site]), lost)
