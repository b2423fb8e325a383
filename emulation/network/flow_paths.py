"""Follows a ping through the flow tables, switch by switch, with Open vSwitch's own tracer.

The tracer sends nothing and changes nothing. It knows no more of a link than the switch does.
"""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from emulation.errors import TestbedError
from emulation.network import sockets
from emulation.network.daemons.ovs import OpenVSwitch
from emulation.network.fabric import Fabric
from emulation.network.nodes import DEFAULT_TTL, SiteHost
from emulation.network.wires.base import End
from emulation.plan.plan import Path
from emulation.results.ping import Ending, Way
from emulation.sandbox.processes import run
from ryu_apps.config import HOST_PORT

Headers = dict[str, str]
"""By the names that `ovs-ofctl` has for them."""

_PREFIXES = {"eth": "dl_", "ipv4": "nw_", "icmp": "icmp_"}
_LEAVE_HEADERS_ALONE = ("drop", "meter(", "sample(", "set(skb_")
_TELLING: tuple[Ending, ...] = ("loop", "switch off", "link down", "unknown", "to controller")
"""Of the ends of a flood, these say more than that a branch ran out. The first says the most."""


def follow(
    fabric: Fabric, switches: Mapping[str, OpenVSwitch], source: str, target: str, *, reply: bool
) -> Way:
    """Of several copies of the packet, it gives the one that arrives or best shows why none did."""
    if not switches[source].is_on:
        return Way((source,), "switch off")
    address = fabric.plan.sites[target].host_address
    if not (_plugged_in(fabric, source) and (sent := _sent(fabric.hosts[source], address, reply))):
        return Way((source,), "host unplugged")
    ends = []
    for path, ending in _ends(fabric, switches, source, sent):
        ends.append(Way(path, ending, arp="arp_op" in sent))
        if ending == "delivered":
            return ends[-1]

    def rank(way: Way) -> tuple[bool, int, int]:
        order = _TELLING.index(way.ending) if way.ending in _TELLING else len(_TELLING)
        return way.sites[-1] != target, order, -len(way.sites)

    return min(ends, key=rank)


def _ends(
    fabric: Fabric, switches: Mapping[str, OpenVSwitch], source: str, sent: Headers
) -> Iterator[tuple[Path, Ending]]:
    """Where each copy ends, the nearest first."""
    waiting: deque[tuple[Path, int, Headers]] = deque([((source,), HOST_PORT, sent)])
    seen = set()
    while waiting:
        path, in_port, headers = waiting.popleft()
        here = path[-1]
        # A loop is a loop, even if the TTL will end it.
        if (state := (here, in_port, _text(headers | {"nw_ttl": ""}))) in seen:
            yield path, "loop" if here in path[:-1] else "dropped"
            continue
        seen.add(state)
        links = {link.port(here): link for link in fabric.plan.links_at[here].values()}
        exits = [*outputs(switches[here].trace(in_port, _text(headers)), headers)]
        if not exits:
            yield path, "dropped"
        for port, leaving in exits:
            if isinstance(port, str):
                yield path, port
            elif link := links.get(port):
                there = link.other(here)
                if not switches[there].is_on:
                    yield (*path, there), "switch off"
                elif _are_up(fabric.link_wires[link.number][-1].ends):
                    waiting.append(((*path, there), link.port(there), leaving))
                else:
                    yield path, "link down"
            elif port == HOST_PORT and _is_for(fabric.plan.sites[here].host_address, leaving):
                yield path, "delivered" if _plugged_in(fabric, here) else "host unplugged"
            else:
                yield path, "dropped"


def outputs(
    actions: Iterable[str | int] | None, headers: Headers
) -> Iterator[tuple[int | Ending, Headers]]:
    """Each port by which a datapath's actions send a packet, with the headers that it has then."""
    for action in ["no answer"] if actions is None else actions:
        if isinstance(action, int):
            yield action, headers
        elif action.startswith("userspace("):
            if "controller(" in action:
                yield "to controller", headers
        elif (found := re.fullmatch(r"set\((\w+)\((.*)\)\)", action)) and found[1] in _PREFIXES:
            fields = re.findall(r"(\w+)=([^,/]+)", found[2])
            headers = headers | {_PREFIXES[found[1]] + name: value for name, value in fields}
        elif (found := re.match(r"push_vlan\(vid=(\d+),pcp=(\d)", action)) and (
            "dl_vlan" not in headers
        ):
            headers = headers | {"dl_vlan": found[1], "dl_vlan_pcp": found[2]}
        elif action == "pop_vlan":
            headers = {name: value for name, value in headers.items() if "vlan" not in name}
        elif not action.startswith(_LEAVE_HEADERS_ALONE):
            # MPLS, a second VLAN tag, or a hash or connection state that only a real packet has.
            yield "unknown", headers
            return


def _sent(host: SiteHost, address: str, reply: bool) -> Headers | None:
    """What the host would put on its wire, by its own route and neighbours, if it has a route."""

    def ip(*words: str) -> Any:
        with host.inside():
            return json.loads(run(["ip", "-json", *words]).stdout or "[]")

    try:
        route = ip("route", "get", address)[0]
    except TestbedError:
        return None
    next_hop, own = route.get("gateway", address), route["prefsrc"]
    frame = {"dl_src": ip("link", "show", host.interface)[0]["address"]}
    known = [each["lladdr"] for each in ip("neighbour", "show", next_hop) if "lladdr" in each]
    if not known:
        asking = {"arp_op": "1", "arp_spa": own, "arp_tpa": next_hop, "arp_sha": frame["dl_src"]}
        return frame | {"dl_dst": "ff:ff:ff:ff:ff:ff", "dl_type": "0x0806"} | asking
    packet = {"nw_proto": "1", "nw_src": own, "nw_dst": address, "nw_ttl": str(DEFAULT_TTL)}
    echo = {"icmp_type": "0" if reply else "8"}
    return frame | {"dl_dst": known[0], "dl_type": "0x0800"} | packet | echo


def _text(headers: Headers) -> str:
    return ",".join(f"{name}={value}" for name, value in headers.items())


def _is_for(address: str, headers: Headers) -> bool:
    return address in (headers.get("nw_dst"), headers.get("arp_tpa"))


def _plugged_in(fabric: Fabric, site: str) -> bool:
    host = fabric.hosts[site]
    return _are_up([fabric.host_port(site), End(host, host.interface)])


def _are_up(ends: Iterable[End]) -> bool:
    for end in ends:
        with end.node.inside():
            if not sockets.is_up(end.interface):
                return False
    return True
