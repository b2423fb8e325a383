"""Builds a plan in Mininet."""

from __future__ import annotations

import gc
import itertools
from collections.abc import Iterator
from functools import partial

from mininet.util import macColonHex

from emulation.errors import TestbedError
from emulation.network.changes import CUT
from emulation.network.daemons.controllers import masters
from emulation.network.daemons.ovs import OpenVSwitch, create_empty_database
from emulation.network.emulation import Emulation
from emulation.network.flooding import confine_floods
from emulation.network.nodes import DataLink, SiteHost, SiteSwitch, make_mount_points
from emulation.network.registry import Running
from emulation.network.wires.base import End, Wire, make_veths
from emulation.network.wires.check import check_wires
from emulation.plan.damage import Damage
from emulation.plan.plan import PlannedLink
from emulation.sandbox import linux
from emulation.sandbox.processes import Logs, in_parallel, wait_until
from ryu_apps.config import HOST_PORT
from topologies.network import SATELLITE_ID


def build(net: Emulation) -> Iterator[str]:
    """Yield the name of each stage as it begins."""
    with linux.processors_awake():
        yield from _build(net)
    gc.freeze()  # A full collection over all that is imported would stall the probes.


def _build(net: Emulation) -> Iterator[str]:
    """Routing starts first, and all else while OSPF makes its round trips to the satellite."""
    plan = net.plan
    make_mount_points()
    yield f"Building {len(plan.sites)} sites, with {net.wires.name} delay on their links"
    net.sites |= dict(
        zip(plan.sites, in_parallel(partial(_add_site, net), plan.sites), strict=True)
    )
    control = [_wire(net, link, "control") for link in plan.links]
    net.wires.create("control", control)
    yield f"Starting {plan.options.routing} routing"
    far_first = sorted(plan.sites, key=lambda s: (s != SATELLITE_ID, s not in plan.gateways))
    in_parallel(net.routing.start, far_first)
    yield "Starting the controllers and switches"
    _start_controllers(net)
    data = _add_data_plane(net)
    dark = {wire for number in plan.off for wire in net.link_wires[number]}
    net.wires.impair_all(dict.fromkeys(dark, CUT))
    lit = [wire for wire in control + data if wire not in dark]
    create_empty_database()
    net.switches = {id_: OpenVSwitch(node, plan, net.logs) for id_, node in net.sites.items()}
    net.controllers.wait_listening()
    in_parallel(partial(_start_switch, net), far_first)
    if plan.options.apps:  # Later, a user's app would see the test frames.
        in_parallel(OpenVSwitch.wait_ready, net.switches.values())
        confine_floods(net, Damage())
        yield from _check_wires(net, lit)
    _connect_the_rest(net)
    yield "Waiting for every switch to have its master"
    _await_masters(net)
    in_parallel(OpenVSwitch.reconfigure, net.switches.values())
    if not plan.options.apps:
        yield from _check_wires(net, lit)
    pids = {node.name: node.pid for node in net.mininet.values()}
    Running(plan, net.folder, net.ready_at, pids).publish()


def _check_wires(net: Emulation, wires: list[Wire]) -> Iterator[str]:
    yield "Measuring the delay of every wire"
    net.wire_check = check_wires(wires, net.plan.options.time_scale)


def _add_site(net: Emulation, id_: str) -> SiteSwitch:
    site = net.plan.sites[id_]
    node: SiteSwitch = net.mininet.addSwitch(site.name, cls=SiteSwitch, site=site)
    return node


def _add_host(net: Emulation, id_: str) -> SiteHost:
    site = net.plan.sites[id_]
    peers = [other.host_address for other in net.plan.sites.values() if other is not site]
    mac = macColonHex(site.number) if net.plan.options.mac else ""
    node: SiteHost = net.mininet.addHost(
        site.host_name, cls=SiteHost, site=site, peers=peers, mac=mac
    )
    return node


def _wire(net: Emulation, link: PlannedLink, plane: str) -> Wire:
    def end(id_: str) -> End:
        site = net.plan.sites[id_]
        name = site.data_interface if plane == "data" else site.control_interface
        return End(net.sites[id_], name(link.port(id_)))

    in_band = net.plan.options.in_band
    bandwidth_mbps = link.bandwidth_mbps if plane == "data" or in_band else None
    twin = net.link_wires[link.number][0] if plane == "data" and in_band else None
    wire = Wire(plane, (end(link.a), end(link.b)), link.delay_ms, bandwidth_mbps, twin)
    net.link_wires[link.number].append(wire)
    return wire


def _add_data_plane(net: Emulation) -> list[Wire]:
    plan = net.plan
    net.hosts |= dict(
        zip(plan.sites, in_parallel(partial(_add_host, net), plan.sites), strict=True)
    )
    for nodes in (net.mininet.switches, net.mininet.hosts):
        nodes.sort(key=lambda node: node.site.number)
    wires = [_wire(net, link, "data") for link in plan.links]
    access = {id_: (net.host_port(id_), End(h, h.interface)) for id_, h in net.hosts.items()}
    if ends := access.pop(SATELLITE_ID, None):
        wires.append(Wire("data", ends, plan.terminal_delay_ms, plan.options.bandwidth_mbps))
    net.wires.create("data", wires)
    make_veths(access.values())
    for id_, host in net.hosts.items():
        net.mininet.addLink(host, net.sites[id_], 0, HOST_PORT, cls=DataLink)
    for link in plan.links:
        a, b = net.sites[link.a], net.sites[link.b]
        net.mininet.addLink(a, b, link.port_a, link.port_b, cls=DataLink)
    in_parallel(lambda host: host.configure(arp=bool(plan.options.apps)), net.hosts.values())
    dark = {wire for number in plan.off for wire in net.link_wires[number]}
    for end in itertools.chain(*(w.ends for w in wires if w not in dark), *access.values()):
        end.set(up=True)
    return wires


def _start_controllers(net: Emulation) -> None:
    for site in net.plan.controllers:
        if net.plan.options.pcap:
            net.controllers.capture(site, Logs(net.folder / "pcap"))
        net.controllers.start(site)


def _cut_off(net: Emulation, sites: list[str]) -> set[str]:
    """Those that routing has yet to join to one of their controllers."""
    pairs = [(c, site) for site in sites for c in net.plan.sites[site].ranking]
    pairs = [pair for pair in pairs if pair in net.plan.pinned]  # The sky may hold no path.
    paths = net.routing.paths(pairs)
    return {site for (_, site), path in zip(pairs, paths, strict=True) if not path}


def _start_switch(net: Emulation, site: str) -> None:
    net.switches[site].start(connect=not (net.plan.options.apps or _cut_off(net, [site])))


def _connect_the_rest(net: Emulation) -> None:
    waiting = [site for site, switch in net.switches.items() if not switch.connected]

    def connect_the_reachable() -> bool:
        net.check_daemons()
        cut_off = _cut_off(net, waiting)
        in_parallel(OpenVSwitch.connect, [net.switches[s] for s in set(waiting) - cut_off])
        waiting[:] = cut_off
        return not waiting

    if not wait_until(connect_the_reachable, net.plan.timers.patience_s, _poll_s(net)):
        raise _stuck(net, "routing never joined these sites to their controllers", waiting)


def _await_masters(net: Emulation) -> None:
    lacking: list[str] = []
    plan = net.plan
    reached = ((s.id, c) for s in plan.sites.values() for c in s.ranking[::-1])
    wanted = {site: controller for site, controller in reached if (controller, site) in plan.pinned}

    def all_have_theirs() -> bool:
        net.check_daemons()
        found = masters(net.controllers.statuses())
        lacking[:] = [site for site, master in wanted.items() if found.get(site) != master]
        return not lacking

    if not wait_until(all_have_theirs, net.plan.timers.patience_s, 2 * _poll_s(net)):
        raise _stuck(net, "these switches never got their planned master", lacking)
    net.trace.collect()
    net.ready_at = net.trace.origin = max(claim.at for claim in net.trace.holders.values())


def _poll_s(net: Emulation) -> float:
    return max(0.03, len(net.sites) / 500)


def _stuck(net: Emulation, problem: str, sites: list[str]) -> TestbedError:
    return TestbedError(
        f"{problem}: {net.plan.listed(sites)}. See the logs in {net.logs.folder}; "
        "on a slow or busy machine try --time-scale 5"
    )
