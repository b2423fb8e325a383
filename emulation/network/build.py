"""Builds a plan in Mininet."""

from __future__ import annotations

import itertools
from collections.abc import Generator
from functools import partial

from mininet.util import macColonHex

from emulation.network.changes import CUT
from emulation.network.daemons.capture import Capture
from emulation.network.daemons.ovs import OpenVSwitch, create_empty_database
from emulation.network.fabric import Fabric
from emulation.network.flooding import confine_floods
from emulation.network.nodes import DataLink, SiteHost, SiteSwitch, make_mount_points
from emulation.network.services import Services
from emulation.network.wires.base import End, Wire, make_veths
from emulation.network.wires.check import check_wires
from emulation.plan.damage import Damage
from emulation.plan.plan import Plan, PlannedLink
from emulation.results.instrument import WireCheck
from emulation.sandbox.processes import Logs, in_parallel, wait_until
from ryu_apps.config import HOST_PORT
from topologies.network import SATELLITE_ID


def build(fabric: Fabric, services: Services) -> Generator[str, None, WireCheck]:
    """Yield the name of each stage as it begins.

    Routing starts first, and all else while OSPF makes its round trips to the satellite.
    """
    plan, switches, logs = fabric.plan, services.switches, services.logs
    make_mount_points()
    yield f"Building {len(plan.sites)} sites, with {fabric.wires.name} delay on their links"
    sites = in_parallel(partial(_add_site, fabric), plan.sites)
    fabric.sites |= dict(zip(plan.sites, sites, strict=True))
    control = [_wire(fabric, link, "control") for link in plan.links]
    fabric.wires.create("control", control)
    yield f"Starting {plan.options.routing} routing"
    far_first = sorted(plan.sites, key=lambda s: (s != SATELLITE_ID, s not in plan.gateways))
    in_parallel(services.routing.start, far_first)

    yield "Starting the controllers and switches"
    for site in plan.controllers:
        if plan.options.pcap:
            files = Logs(logs.folder.parent / "pcap")
            services.captures.append(Capture(fabric.sites[site], files, logs))
        services.controllers.start(site)
    data = _add_data_plane(fabric)
    dark = {wire for number in plan.off for wire in fabric.link_wires[number]}
    fabric.wires.impair_all(dict.fromkeys(dark, CUT))
    lit = [wire for wire in control + data if wire not in dark]
    create_empty_database()
    switches |= {id_: OpenVSwitch(node, plan, logs) for id_, node in fabric.sites.items()}
    services.controllers.wait_listening()
    in_parallel(partial(_start_switch, plan, services), far_first)
    if plan.options.apps:  # Later, a user's app would see the test frames.
        in_parallel(OpenVSwitch.wait_ready, switches.values())
        confine_floods(switches, plan, Damage())
        wire_check = yield from _check_wires(plan, lit)
    services.queues.start(switches)
    _connect_the_rest(plan, services)

    yield "Waiting for every switch to have its master"
    _await_masters(plan, services)
    in_parallel(OpenVSwitch.reconfigure, switches.values())
    if not plan.options.apps:
        wire_check = yield from _check_wires(plan, lit)
    return wire_check


def _check_wires(plan: Plan, wires: list[Wire]) -> Generator[str, None, WireCheck]:
    yield "Measuring the delay of every wire"
    return check_wires(wires, plan.options.time_scale)


def _add_site(fabric: Fabric, id_: str) -> SiteSwitch:
    site = fabric.plan.sites[id_]
    node: SiteSwitch = fabric.mininet.addSwitch(site.name, cls=SiteSwitch, site=site)
    return node


def _add_host(fabric: Fabric, id_: str) -> SiteHost:
    site = fabric.plan.sites[id_]
    peers = [other.host_address for other in fabric.plan.sites.values() if other is not site]
    mac = macColonHex(site.number) if fabric.plan.options.mac else ""
    node: SiteHost = fabric.mininet.addHost(
        site.host_name, cls=SiteHost, site=site, peers=peers, mac=mac
    )
    return node


def _wire(fabric: Fabric, link: PlannedLink, plane: str) -> Wire:
    def end(id_: str) -> End:
        site = fabric.plan.sites[id_]
        name = site.data_interface if plane == "data" else site.control_interface
        return End(fabric.sites[id_], name(link.port(id_)))

    in_band = fabric.plan.options.in_band
    bandwidth_mbps = link.bandwidth_mbps if plane == "data" or in_band else None
    twin = fabric.link_wires[link.number][0] if plane == "data" and in_band else None
    wire = Wire(plane, (end(link.a), end(link.b)), link.delay_ms, bandwidth_mbps, twin)
    fabric.link_wires[link.number].append(wire)
    return wire


def _add_data_plane(fabric: Fabric) -> list[Wire]:
    plan = fabric.plan
    fabric.hosts |= dict(
        zip(plan.sites, in_parallel(partial(_add_host, fabric), plan.sites), strict=True)
    )
    for nodes in (fabric.mininet.switches, fabric.mininet.hosts):
        nodes.sort(key=lambda node: node.site.number)
    wires = [_wire(fabric, link, "data") for link in plan.links]
    access = {id_: (fabric.host_port(id_), End(h, h.interface)) for id_, h in fabric.hosts.items()}
    if ends := access.pop(SATELLITE_ID, None):
        wires.append(Wire("data", ends, plan.sky.terminal_delay_ms, plan.options.bandwidth_mbps))
    fabric.wires.create("data", wires)
    make_veths(access.values())
    for id_, host in fabric.hosts.items():
        fabric.mininet.addLink(host, fabric.sites[id_], 0, HOST_PORT, cls=DataLink)
    for link in plan.links:
        a, b = fabric.sites[link.a], fabric.sites[link.b]
        fabric.mininet.addLink(a, b, link.port_a, link.port_b, cls=DataLink)
    in_parallel(lambda host: host.configure(arp=bool(plan.options.apps)), fabric.hosts.values())
    dark = {wire for number in plan.off for wire in fabric.link_wires[number]}
    for end in itertools.chain(*(w.ends for w in wires if w not in dark), *access.values()):
        end.set(up=True)
    return wires


def _cut_off(plan: Plan, services: Services, sites: list[str]) -> set[str]:
    """Those that routing has yet to join to one of their controllers."""
    pairs = [(c, site) for site in sites for c in plan.sites[site].ranking]
    pairs = [pair for pair in pairs if pair in plan.pinned]  # The sky may hold no path.
    paths = services.routing.paths(pairs)
    return {site for (_, site), path in zip(pairs, paths, strict=True) if not path}


def _start_switch(plan: Plan, services: Services, site: str) -> None:
    wait = plan.options.apps or plan.options.factor > 1 or _cut_off(plan, services, [site])
    services.switches[site].start(connect=not wait)


def _connect_the_rest(plan: Plan, services: Services) -> None:
    waiting = [site for site, switch in services.switches.items() if not switch.connected]

    def connect_the_reachable() -> bool:
        services.check()
        cut_off = _cut_off(plan, services, waiting)
        in_parallel(OpenVSwitch.connect, [services.switches[s] for s in set(waiting) - cut_off])
        waiting[:] = cut_off
        return not waiting

    if not wait_until(connect_the_reachable, plan.timers.patience_s, _poll_s(plan)):
        problem = f"routing never joined these sites to their controllers: {plan.listed(waiting)}"
        raise services.stuck(problem)


def _await_masters(plan: Plan, services: Services) -> None:
    lacking: list[str] = []
    reached = ((s.id, c) for s in plan.sites.values() for c in s.ranking[::-1])
    wanted = {site: controller for site, controller in reached if (controller, site) in plan.pinned}

    def all_have_theirs() -> bool:
        services.check()
        found = services.controllers.masters()
        lacking[:] = [site for site, master in wanted.items() if found.get(site) != master]
        return not lacking

    if not wait_until(all_have_theirs, plan.timers.patience_s, 2 * _poll_s(plan)):
        raise services.stuck(
            f"these switches never got their planned master: {plan.listed(lacking)}"
        )


def _poll_s(plan: Plan) -> float:
    return max(0.03, len(plan.sites) / 500)
