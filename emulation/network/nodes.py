"""Our Mininet classes: a switch with a namespace of its own, its host, and the link between two."""

from __future__ import annotations

import contextlib
import os
import pwd
import socket
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from mininet.link import Intf, Link
from mininet.node import Host, Node, Switch

from emulation.network import sockets
from emulation.plan.plan import HOST_ROUTER_ADDRESS, HOST_ROUTER_MAC, Site
from emulation.sandbox import linux, priority
from emulation.sandbox.init import RUN_DIR
from emulation.sandbox.processes import run
from ryu_apps import clock

SITE_MOUNT = "/run/site"
"""Each site sees its own folder here, so that `ovs-ofctl` and `vtysh` find that site's daemons."""
FRR_CONFIG, _FRR_RUN = "/etc/frr", "/run/frr"
"""AppArmor lets ospfd use only these real paths. Each site has its own folders bound over them."""
_FRR_TMP = "/var/tmp"
_FEW_HOSTS = 16
"""So many hosts fill at most a quarter of the kernel's default table of 1,024 neighbours."""

DEFAULT_TTL = 255

# A new namespace copies some settings from the host, so all that matter are set.
_EVERY_NODE = {
    "ipv6/conf/all/disable_ipv6": 1,
    "ipv6/conf/default/disable_ipv6": 1,
    "ipv4/conf/all/rp_filter": 0,
    "ipv4/conf/default/rp_filter": 0,
    "ipv4/conf/lo/rp_filter": 0,
    "ipv4/ip_default_ttl": DEFAULT_TTL,
}
_SITE = {
    "ipv4/ip_forward": 1,
    "ipv4/conf/all/send_redirects": 0,
    "ipv4/conf/default/send_redirects": 0,
    "ipv4/igmp_max_memberships": 4096,
    # An OpenFlow connection is a thin stream: retry six times before backing off.
    "ipv4/tcp_thin_linear_timeouts": 1,
    # A host's BBR holds a quiet connection to four segments a round trip, which looks like an
    # outage on a long path. Reno is the one algorithm that every kernel allows in a namespace.
    "ipv4/tcp_congestion_control": "reno",
}


_TCP_RTO_MIN = "ipv4/tcp_rto_min_us"


def _slowed_timers() -> dict[str, int]:
    """The kernel's defaults for TCP, in the network's time. Nothing in real time."""
    if clock.real(1) == 1:
        return {}
    return {
        _TCP_RTO_MIN: round(clock.real(200_000)),
        # TCP gives up after 15 tries, or 924 s. Each further try adds 120 s, and 255 is the most.
        "ipv4/tcp_retries2": min(255, 15 + round((clock.real(924) - 924) / 120)),
    }


def tcp_notes() -> list[str]:
    if not _slowed_timers() or Path("/proc/sys/net", _TCP_RTO_MIN).exists():
        return []
    return [
        "This kernel cannot slow down TCP's retransmission timer (it has no tcp_rto_min_us, which "
        f"came with Linux 6.11). TCP sends a lost message again after {clock.from_real(200):.3g} "
        "ms in place of 200, so outages after a cut or a loss can be up to that much too short."
    ]


def make_mount_points() -> None:
    os.mkdir(SITE_MOUNT)
    os.mkdir(_FRR_RUN)
    os.symlink(f"{SITE_MOUNT}/openvswitch", "/run/openvswitch")


class Namespaced(Node):
    """A node whose commands are argument lists, and whose failures are errors."""

    def startShell(self, mnopts: str | None = None) -> None:
        # Not Mininet's -c, which closes every descriptor up to the limit; Python's close on exec.
        super().startShell(mnopts="-d")
        # What people run on a node, such as iperf, gives way to the testbed's daemons.
        priority.set_nice(self.pid, 0)

    def inside(self) -> contextlib.AbstractContextManager[None]:
        return linux.network_of(self.pid)

    def command(self, *arguments: str) -> list[str]:
        """The command line that runs `arguments` on this node."""
        return ["mnexec", "-a", str(self.pid), *arguments]

    def batch(self, program: str, lines: Iterable[str]) -> None:
        """Run many `ip` or `tc` commands in one process."""
        with self.inside():
            run([program, "-batch", "-"], lines)

    def tune(self, settings: Mapping[str, object]) -> None:
        with self.inside():
            for name, value in settings.items():
                with contextlib.suppress(FileNotFoundError):  # A kernel may lack IPv6, or be old.
                    Path("/proc/sys/net", name).write_text(str(value))


class SiteSwitch(Namespaced, Switch):
    """A site. Not `OVSSwitch`, which refuses a namespace and so has its controller on loopback."""

    def __init__(self, name: str, site: Site, **params: Any) -> None:
        super().__init__(name, dpid=f"{site.number:x}", **(params | {"inNamespace": True}))
        self.site = site
        self.controlIntf = None
        self.folder = RUN_DIR / name
        frr = pwd.getpwnam("frr")
        for part in ("openvswitch", "frr", "frr-config", "tmp", "state"):
            (self.folder / part).mkdir(parents=True)
            if part != "openvswitch":
                os.chown(self.folder / part, frr.pw_uid, frr.pw_gid)
        # vtysh wants this file. With it, `write` saves each daemon's own configuration.
        (self.folder / "frr-config/vtysh.conf").write_text("no service integrated-vtysh-config\n")
        private = {
            _FRR_RUN: self.folder / "frr",
            FRR_CONFIG: self.folder / "frr-config",
            # FRR writes to these two whatever it is told.
            _FRR_TMP: self.folder / "tmp",
            "/var/lib/frr": self.folder / "state",
        }
        existing = {target: source for target, source in private.items() if os.path.isdir(target)}
        linux.bind_inside(self.pid, {SITE_MOUNT: self.folder} | self._working_folder() | existing)
        self.tune(_EVERY_NODE | _SITE | _slowed_timers())

    def _working_folder(self) -> dict[str, Path]:
        """A mount that keeps it in view under /var/tmp, since `mnexec -a` enters it by name."""
        here = Path.cwd()
        if Path(_FRR_TMP) not in here.parents:
            return {}
        inside = self.folder / "tmp" / here.relative_to(_FRR_TMP)
        inside.mkdir(parents=True)
        return {str(inside): here}

    def IP(self, intf: Any = None) -> str:
        return self.site.address

    def dpctl(self, command: str, *arguments: str) -> str:
        return str(self.cmd("ovs-ofctl -O OpenFlow13", command, self.name, *arguments))


class SiteHost(Namespaced, Host):
    def __init__(
        self, name: str, site: Site, peers: Sequence[str] = (), mac: str = "", **params: Any
    ) -> None:
        """`peers` are the addresses of the other hosts; `mac` replaces the planned one."""
        super().__init__(name, **params)
        self.site, self._mac = site, mac or site.host_mac
        self._peers = peers
        self.interface = f"{name}-eth0"
        self.tune(_EVERY_NODE | _slowed_timers())

    def configure(self, *, arp: bool) -> None:
        """Users' apps expect hosts that use ARP; under our forwarding, none is needed."""
        device = f"dev {self.interface}"
        lines = [
            "link set lo up",
            f"link set {device} address {self._mac} up",
            f"address replace {self.site.host_address}/{16 if arp else 32} {device}",
        ]
        if not arp:
            lines += [
                f"neighbour replace {HOST_ROUTER_ADDRESS} lladdr {HOST_ROUTER_MAC} {device}",
                f"route replace 10.0.0.0/16 via {HOST_ROUTER_ADDRESS} {device} onlink",
            ]
        elif len(self._peers) >= _FEW_HOSTS:
            # The whole machine shares one limit on neighbours, but `extern_learn` entries do not
            # count. These are empty, so that ARP still has to fill them in.
            lines += [
                f"neighbour replace {peer} {device} nud none extern_learn" for peer in self._peers
            ]
        self.batch("ip", lines)
        self.tune({f"ipv4/neigh/{self.interface}/retrans_time_ms": round(clock.real(1000))})
        with self.inside():
            # The userspace datapath forwards unfinished checksums as they are, and TCP then fails.
            sockets.disable_checksum_offload(self.interface)
        intf = self.defaultIntf()
        intf.ip, intf.prefixLen, intf.mac = self.site.host_address, 16, self._mac

    def udp_socket(self, port: int = 0) -> socket.socket:
        """One on which the kernel stamps each arrival."""
        with self.inside():
            sock = socket.socket(type=socket.SOCK_DGRAM)
        sock.bind((self.site.host_address, port))
        return sockets.stamp_arrivals(sock)


class LinkControl(Protocol):
    """Carries out what is asked of one interface, on the whole link that it belongs to."""

    def set_state(self, link: DataLink, *, up: bool) -> None: ...

    def shape(self, link: DataLink, settings: dict[str, Any]) -> str: ...


class DataIntf(Intf):
    link: DataLink

    def config(self, mac: Any = None, ip: Any = None, ifconfig: Any = None, **shaping: Any) -> Any:
        """Mininet's plain interface takes `TCIntf`'s settings, and ignores them."""
        done = super().config(mac, ip, ifconfig, shaping.pop("up", None))
        return self.link.control.shape(self.link, shaping) if shaping else done

    def ifconfig(self, *arguments: str) -> str:
        on_host = isinstance(self.link.intf1.node, SiteHost)
        if on_host or arguments not in (("up",), ("down",)):
            return str(super().ifconfig(*arguments))
        self.link.control.set_state(self.link, up=arguments == ("up",))
        return ""

    def status(self) -> str:
        shown, _, failed = self.node.pexec(["ip", "-brief", "link", "show", "dev", self.name])
        return "MISSING" if failed else "OK" if "LOWER_UP" in shown else "DOWN"


class DataLink(Link):
    """Tells Mininet of a data wire that exists already, for `net`, `links` and the like."""

    control: LinkControl
    """Set by the prompt, the only place where users meet Mininet's objects."""

    def __init__(self, node1: Node, node2: Node, port1: int, port2: int, **_: Any) -> None:
        self.intf1, self.intf2 = (
            DataIntf(self.intfName(node, port), node, port, self, moveIntfFn=self._ignore, up=None)
            for node, port in ((node1, port1), (node2, port2))
        )
