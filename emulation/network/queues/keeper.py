"""Watches every switch's database, and keeps a shaper at each site that has queues."""

from __future__ import annotations

import contextlib
import functools
import selectors
import socket
import threading
from collections.abc import Mapping
from multiprocessing.connection import Connection

from emulation.errors import TestbedError
from emulation.network.daemons.ovs import OpenVSwitch, words
from emulation.network.fabric import Fabric
from emulation.network.nodes import SiteSwitch
from emulation.network.queues import shaper
from emulation.network.queues.database import Replica
from emulation.network.queues.scheduler import PortRates
from emulation.network.queues.settings import Settings
from emulation.network.wires.base import End
from emulation.sandbox.processes import NICE_DATA_WIRES, Daemon, Logs, python_command, run

_FOLLOW_S = 0.1
"""How soon a port's queues share out a new bandwidth. The wire itself has it at once."""
_UNLESS_SHAPED = f"4,32 0 0 4294963220,21 0 1 {shaper.SHAPED},6 0 0 0,6 0 0 4294967295"
"""Classic BPF: load the firewall mark; if it is the shaper's, no match; else a match."""


@functools.cache
def _has_qdisc(qos_type: str) -> bool:
    """Whether Open vSwitch has this type of QoS on these ports, and the kernel has its qdisc."""
    kinds = {f"linux-{kind}": kind for kind in ("htb", "hfsc", "sfq", "codel", "fq_codel", "netem")}
    try:
        run(["unshare", "--net", "tc", "qdisc", "add", "dev", "lo", "root", kinds[qos_type]])
    except (KeyError, TestbedError):
        return False
    return True


class SiteQueues:
    def __init__(self, node: SiteSwitch, switch: OpenVSwitch, fabric: Fabric, logs: Logs) -> None:
        self._node, self._switch, self._fabric, self._logs = node, switch, fabric, logs
        self.database = Replica(switch.folder / "db.sock")
        self.shaper: tuple[Daemon, Connection] | None = None
        self._settings = Settings(self.database.tables, node.name, _has_qdisc)
        self._sent: object = None
        self._redirected: set[str] = set()

    def update(self) -> list[str]:
        """Do what the database now asks for. Return what the user should know about that."""
        self.database.catch_up()
        self._settings = settings = Settings(self.database.tables, self._node.name, _has_qdisc)
        if commands := settings.mirror_commands():
            # The user may have changed a row since. That change then brings us here again.
            with contextlib.suppress(TestbedError):
                self._switch.vsctl("--no-wait", *words(commands))
        for name in self._redirected - settings.ports.keys():
            self._redirected.remove(name)
            with contextlib.suppress(TestbedError):  # The interface may be gone.
                self._tc("qdisc", "delete", "dev", name, "clsact")
        if bool(settings.ports) != bool(self.shaper):
            self._stop() if self.shaper else self._start()
        taps = self.send_rates()
        failures = [self._redirect(name, taps[name]) for name in taps.keys() - self._redirected]
        return [*settings.notes, *filter(None, failures)]

    def send_rates(self) -> Mapping[str, str]:
        """If they have changed, which they do with a link's bandwidth. Return the shaper's taps."""
        ports = {name: self._on_link(name, rates) for name, rates in self._settings.ports.items()}
        order = ports, self._settings.marks
        if not self.shaper or order == self._sent:
            return {}
        self._sent, (daemon, channel) = order, self.shaper
        taps: Mapping[str, str] = daemon.ask(channel, *order)
        return taps

    def _on_link(self, name: str, rates: PortRates) -> PortRates:
        """Any faster, and frames would wait in the wire's one queue, where no minimum holds."""
        mbps = self._fabric.wires.bandwidth_at(End(self._node, name))
        return rates._replace(max_rate=min(rates.max_rate, mbps * 1e6)) if mbps else rates

    def _start(self) -> None:
        node, (ours, theirs) = self._node, socket.socketpair()
        End(node, node.name).set(up=True)
        command = [*python_command(shaper.__name__), node.name]
        command.append(str(self._fabric.plan.options.factor))
        with theirs, node.inside():
            name = f"{node.name}-queues"
            daemon = Daemon(name, command, self._logs, NICE_DATA_WIRES, stdin=theirs)
        self.shaper, self._sent = (daemon, Connection(ours.detach())), None

    def _stop(self) -> None:
        assert self.shaper
        (daemon, channel), self.shaper = self.shaper, None
        daemon.kill()
        daemon.process.wait()
        channel.close()
        with contextlib.suppress(OSError):  # The user has deleted the bridge.
            End(self._node, self._node.name).set(up=False)

    def _redirect(self, name: str, tap: str) -> str | None:
        """Send the port's frames to the shaper, or say why that cannot be done."""
        self._redirected.add(name)
        try:
            self._tc("qdisc", "replace", "dev", name, "clsact")
            self._tc(
                *("filter", "add", "dev", name, "egress", "bpf", "bytecode", _UNLESS_SHAPED),
                *("action", "mirred", "egress", "redirect", "dev", tap),
            )
        except TestbedError as error:
            return (
                f"The queues of {name} do not work: all its traffic takes queue 0. They need a "
                "real interface, and the kernel's sch_ingress, cls_bpf and act_mirred. tc said: "
                + " ".join(str(error).rpartition("` failed:")[2].split())
            )
        return None

    def _tc(self, *arguments: str) -> None:
        with self._node.inside():
            run(["tc", *arguments])


class Queues:
    def __init__(self, fabric: Fabric, logs: Logs) -> None:
        self._fabric, self._logs = fabric, logs
        self._sites: list[SiteQueues] = []
        self._databases = selectors.DefaultSelector()
        self._updating = threading.Lock()
        self._notes: dict[str, None] = {}

    def start(self, switches: Mapping[str, OpenVSwitch]) -> None:
        for id_, switch in switches.items():
            site = SiteQueues(self._fabric.sites[id_], switch, self._fabric, self._logs)
            self._sites.append(site)
            self._databases.register(site.database.socket, selectors.EVENT_READ, site)
        threading.Thread(target=self._watch, daemon=True).start()

    def notes(self) -> list[str]:
        """All so far. When this returns, every change that a database has taken is in force."""
        with self._updating:
            while changed := self._databases.select(0):
                for key, _ in changed:
                    self._update(key.data)
            return list(self._notes)

    def daemons(self) -> list[Daemon]:
        return [running[0] for site in self._sites if (running := site.shaper)]

    def _watch(self) -> None:
        while True:
            self._databases.select(_FOLLOW_S if self.daemons() else 10 * _FOLLOW_S)
            self.notes()
            with self._updating, contextlib.suppress(TestbedError):  # `Services.check` tells.
                for site in self._sites:
                    site.send_rates()

    def _update(self, site: SiteQueues) -> None:
        try:
            self._notes |= dict.fromkeys(site.update())
        except (TestbedError, OSError) as error:
            self._notes[f"Queues could not be set up: {error}"] = None
        if site.database.ended:
            self._databases.unregister(site.database.socket)
