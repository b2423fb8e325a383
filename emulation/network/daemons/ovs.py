"""A site's own Open vSwitch: a database, a switch daemon (userspace datapath) and a bridge."""

from __future__ import annotations

import contextlib
import itertools
import re
import shutil
from collections.abc import Iterator

from emulation.errors import TestbedError
from emulation.network.daemons.greeter import greeters
from emulation.network.nodes import SiteSwitch
from emulation.plan.plan import Plan
from emulation.sandbox.init import RUN_DIR
from emulation.sandbox.processes import NICE_SWITCH, Daemon, Logs, run
from ryu_apps import clock
from ryu_apps.config import HOST_PORT, OPENFLOW_PORT, OPENFLOW_VERSIONS

_EMPTY_DATABASE = RUN_DIR / "empty.db"
LOGGING = ["-vsyslog:off", "-vconsole:info", "--no-chdir"]
_USERSPACE_ONLY = ["--disable-system", "--disable-system-route"]
"""Or it would load the host's kernel module, and copy OSPF's routes at each change for tunnels."""
_MANAGERS = "--remote=db:Open_vSwitch,Open_vSwitch,manager_options"
"""Makes the database listen where `ovs-vsctl set-manager` says."""
_LAZY_ABOVE_SITES = 64
"""Updating counters is most of an idle switch's work, so on large networks it is done seldom."""
_HOUSEKEEPING_S = {
    "max-revalidator": (0.5, 10),
    "stats-update-interval": (5, 60),
    "max-idle": (10, 10),
}
"""Open vSwitch's own defaults, and those for large networks."""
_MAX_BACKOFF_S = 2.0
"""Also the time allowed to connect and say HELLO, for which two GEO hops need over a second."""
_PROMPTLY = "--timeout=2"


def create_empty_database() -> None:
    run(["ovsdb-tool", "create", str(_EMPTY_DATABASE)])


class OpenVSwitch:
    def __init__(self, node: SiteSwitch, plan: Plan, logs: Logs) -> None:
        self._node, self._plan, self._logs = node, plan, logs
        self._site = node.site
        self.folder = node.folder / "openvswitch"
        self._socket = f"unix:{self.folder / 'db.sock'}"
        self.daemons: dict[str, Daemon] = {}
        self.connected = False
        self.no_flood: set[int] = set()
        self._changes = itertools.count()

    def start(self, *, connect: bool) -> None:
        database = shutil.copy(_EMPTY_DATABASE, self.folder / "conf.db")
        server = self._spawn("ovsdb-server", str(database), f"--remote=p{self._socket}", _MANAGERS)
        server.wait_for((self.folder / "db.sock").exists, self._plan.timers.patience_s)
        commands = self._bridge() + (self._controllers() if connect else [])
        self.vsctl("--no-wait", "--retry", *words(commands))
        self.connected = connect
        self._spawn("ovs-vswitchd", self._socket, *_USERSPACE_ONLY)

    def restart_switch(self) -> None:
        with self._timers_set_first():
            self._spawn("ovs-vswitchd", self._socket, *_USERSPACE_ONLY)
        self.wait_ready()
        self.reconfigure()

    @contextlib.contextmanager
    def _timers_set_first(self) -> Iterator[None]:
        """Around whatever makes the switch daemon connect for the first time."""
        if self._plan.options.factor == 1:  # Its own timers will do until it has connected.
            yield
            return
        others = (self._plan.sites[site] for site in self._site.ranking if site != self._site.id)
        with greeters(self._node, [site.controller_address for site in others]) as greeted:

            def has_connected() -> bool:
                self.wait_ready()  # A handshake goes on only when something else wakes the daemon.
                return greeted()

            yield
            self.daemons["ovs-vswitchd"].wait_for(has_connected, self._plan.timers.patience_s)
            self.wait_ready()

    def wait_ready(self) -> None:
        """`ovs-vsctl` returns once the switch daemon has taken a change in."""
        self.vsctl("set", "Open_vSwitch", ".", f"external_ids:changes={next(self._changes)}")

    def kill_switch(self) -> None:
        """As a power cut does, lose the flow tables and the stored generation id."""
        daemon = self.daemons.pop("ovs-vswitchd")
        daemon.kill()
        daemon.process.wait()
        self.no_flood.clear()

    def _spawn(self, program: str, *arguments: str) -> Daemon:
        command = self._node.command(program, *arguments, "--pidfile", *LOGGING)
        name = f"{self._site.name}-{program}"
        self.daemons[program] = Daemon(name, command, self._logs, NICE_SWITCH)
        return self.daemons[program]

    def vsctl(self, *arguments: str) -> str:
        timeout = f"--timeout={clock.real(self._plan.timers.patience_s):.0f}"
        try:
            done = run(["ovs-vsctl", f"--db={self._socket}", "-vsyslog:off", timeout, *arguments])
        except TestbedError:
            for daemon in self.daemons.values():
                daemon.check()
            raise
        if "Error detected" in done.stderr:  # It says so of a port, and still exits with 0.
            raise TestbedError(f"Open vSwitch at {self._site.name}: {done.stderr.strip()}")
        return done.stdout

    def _bridge(self) -> list[str]:
        name, bfd_ms = self._site.name, _real_ms(self._plan.timers.bfd_s)
        options = self._plan.options
        # Ours speak 1.3. With 1.0 on as well, `ovs-ofctl` works without a flag.
        versions = OPENFLOW_VERSIONS.values() if options.apps else ("OpenFlow10", "OpenFlow13")
        commands = [
            "init",
            "set Open_vSwitch . other_config:n-handler-threads=1"
            " other_config:n-revalidator-threads=1",
            f"add-br {name}",
            f"set Bridge {name} datapath_type=netdev fail_mode=secure"
            f" protocols={','.join(versions)} other_config:disable-in-band=true"
            f" other_config:datapath-id={self._site.number:016x}",
        ]
        lazy = len(self._plan.sites) > _LAZY_ABOVE_SITES
        for setting, both_s in _HOUSEKEEPING_S.items():
            commands.append(f"set Open_vSwitch . other_config:{setting}={_real_ms(both_s[lazy])}")
        ports = [link.port(self._site.id) for link in self._plan.links_at[self._site.id].values()]
        for port in (HOST_PORT, *ports):
            interface = self._site.data_interface(port)
            commands.append(f"add-port {name} {interface}")
            commands.append(f"set Interface {interface} ofport_request={port}")
            # A port that an app blocks sends no BFD. Both its ends would then change state, which
            # a spanning-tree app takes for a new link: it would unblock the port, for ever.
            if port != HOST_PORT and options.flooding != "all":
                commands[-1] += f" bfd:enable=true bfd:min_tx={bfd_ms} bfd:min_rx={bfd_ms}"
        return commands

    def connect(self) -> None:
        """Name the controllers. Call once they can be reached: a failed try costs a second."""
        with self._timers_set_first():
            self.vsctl("--no-wait", *words(self._controllers()))
        self.connected = True

    def _controllers(self) -> list[str]:
        options = self._plan.options
        scale = options.time_scale * max(1, len(self._plan.sites) / 100 / options.headroom)
        probe_ms = _real_ms(max(5, 2 * self._plan.timers.renewal_s))
        addresses = [self._plan.sites[site].controller_address for site in self._site.ranking]
        commands = [
            f'--id=@c{rank} create Controller target="tcp:{address}:{OPENFLOW_PORT}"'
            f" max_backoff={_real_ms(_MAX_BACKOFF_S * scale)} inactivity_probe={probe_ms}"
            " connection_mode=out-of-band"
            for rank, address in enumerate(addresses)
        ]
        references = ",".join(f"@c{rank}" for rank in range(len(addresses)))
        return [*commands, f"set Bridge {self._site.name} controller={references}"]

    def reconfigure(self) -> None:
        """Open vSwitch 3.1.0 ignores a connection's timers until its configuration changes."""
        self.wait_ready()
        failed = self.vsctl("--bare", "--columns=name,error", "find", "Interface", "ofport=-1")
        if failed.strip():
            raise TestbedError(f"Open vSwitch could not add a port: {' '.join(failed.split())}")

    def set_flooding(self, port: int, *, allowed: bool) -> None:
        """Only OpenFlow 1.0, which `ovs-ofctl` speaks, has this setting."""
        setting = "flood" if allowed else "no-flood"
        command = ["ovs-ofctl", "mod-port", self.management_socket, str(port), setting]
        try:
            run(command)
        except TestbedError:  # Tutorials begin with `set Bridge s1 protocols=OpenFlow13`.
            self.vsctl("add", "Bridge", self._site.name, "protocols", "OpenFlow10")
            run(command)
        self.no_flood = self.no_flood - {port} if allowed else self.no_flood | {port}

    def empty_tables(self) -> None:
        for table in ("flows", "groups", "meters"):
            run(["ovs-ofctl", "-O", "OpenFlow13", f"del-{table}", self.management_socket])

    @property
    def is_on(self) -> bool:
        return "ovs-vswitchd" in self.daemons

    def flows(self) -> list[str] | None:
        """Table by table, the highest priority first. None, here and below, if it does not say."""
        listing = self._dump("--rsort", "dump-flows")
        return None if listing is None else flow_lines(listing)

    def groups(self) -> list[str] | None:
        listing = self._dump("dump-groups")
        return None if listing is None else re.findall(r"group_id=.*", listing)

    def trace(self, in_port: int, headers: str) -> list[str | int] | None:
        """What the datapath would do to such a packet. A number is an output to that port."""
        flow = f"in_port={in_port},{headers}"
        trace, ports = (
            self._appctl("ofproto/trace", self._site.name, flow),
            self._appctl("dpif/show"),
        )
        return datapath_actions(trace, ports) if trace and ports else None

    def _dump(self, *words: str) -> str | None:
        return self._ask("ovs-ofctl", "-O", "OpenFlow13", *words, self.management_socket)

    def _appctl(self, *words: str) -> str | None:
        if not (daemon := self.daemons.get("ovs-vswitchd")):
            return None
        return self._ask("ovs-appctl", "-t", f"{self.folder}/ovs-vswitchd.{daemon.pid}.ctl", *words)

    def _ask(self, program: str, *arguments: str) -> str | None:
        try:
            return run([program, _PROMPTLY, *arguments]).stdout if self.is_on else None
        except TestbedError:  # A fault may power it off at any moment.
            return None

    @property
    def management_socket(self) -> str:
        return f"unix:{self.folder / self._site.name}.mgmt"


def flow_lines(listing: str) -> list[str]:
    bare = re.sub(r" (cookie|duration|n_bytes)=[\w.]+,", "", listing)
    found = re.findall(r"^ (table=(\d+),.*)", bare, re.MULTILINE)
    return [line for line, _ in sorted(found, key=lambda each: int(each[1]))]


def datapath_actions(trace: str, ports: str) -> list[str | int] | None:
    """The datapath numbers ports in its own way. `dpif/show` gives OpenFlow's number for each."""
    if not (found := re.search(r"^Datapath actions: (.*)", trace, re.MULTILINE)):
        return None
    openflow = {own: int(number) for number, own in re.findall(r" (\d+)/(\d+):", ports)}
    actions, depth = [""], 0
    for character in found[1]:
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            actions.append("")
        else:
            actions[-1] += character
    return [openflow.get(action, action) for action in actions]


def _real_ms(seconds: float) -> int:
    return round(clock.real(seconds) * 1000)


def words(commands: list[str]) -> list[str]:
    return [word for command in commands for word in ("--", *command.split())]
