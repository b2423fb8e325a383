"""Many of our hosts on one Linux bridge, with no switch or controller, to watch their ARP."""

import contextlib
import socket
from pathlib import Path
from types import SimpleNamespace

from mininet.link import Intf

from emulation.network.nodes import Namespaced, SiteHost
from emulation.network.wires.base import End, make_veths
from emulation.sandbox.processes import in_parallel, wait_until
from emulation.sandbox.remote import Remote
from tests.testbed.wire_bench import TIME_SCALE


def resolved_pairs(count, folder, told=True):
    """Each host in turn sends to every other, as in `pingall`. How many pairs does ARP resolve?

    Hosts that are not `told` of each other have only the kernel's ordinary entries.
    """
    with contextlib.closing(Remote(dict, folder)) as remote:
        return remote.call(_resolve_all, count, told)


def _host(number, addresses, told):
    address = addresses[number]
    site = SimpleNamespace(host_address=address, host_mac=f"02:00:00:00:00:{number + 1:02x}")
    return SiteHost(f"h{number}", site, [a for a in addresses if told and a != address])


def _resolved(host):
    return Path(f"/proc/{host.pid}/net/arp").read_text().count("02:00:00:00:00:")


def _reaches_all(host, sender, addresses):
    """A burst of broadcasts can overflow a slow machine's backlog, and ARP tries only thrice."""

    def try_all():
        for address in addresses:
            with contextlib.suppress(OSError):
                sender.sendto(b"", (address, 9))
        return _resolved(host) == len(addresses) - 1

    return wait_until(try_all, 2 * TIME_SCALE, every_s=0.02 * TIME_SCALE)


def _resolve_all(_, count, told):
    addresses = [f"10.0.0.{number + 1}" for number in range(count)]
    hosts = in_parallel(lambda number: _host(number, addresses, told), range(count))
    hub = Namespaced("hub")
    hub.tune({"ipv6/conf/default/disable_ipv6": 1})
    make_veths((End(hub, host.name), End(host, host.interface)) for host in hosts)
    ports = [f"link set {host.name} master hub up" for host in hosts]
    hub.batch("ip", ["link add name hub up type bridge", *ports])
    senders = []
    for host in hosts:
        Intf(host.interface, host, 0, moveIntfFn=lambda *_: None, up=None)
        host.configure(arp=True)
        with host.inside():
            senders.append(socket.socket(type=socket.SOCK_DGRAM))
    assert not any(map(_resolved, hosts)), "ARP must still have work to do"
    for host, sender in zip(hosts, senders, strict=True):
        if not _reaches_all(host, sender, addresses):
            break
    return sum(map(_resolved, hosts))
