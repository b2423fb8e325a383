"""Mininet's own prompt, made safe for this testbed: a mistake never ends it."""

from __future__ import annotations

import cmd
import re
import shlex
import signal
import subprocess
import sys
from collections.abc import Collection
from select import poll
from typing import Any

from mininet.cli import CLI
from mininet.log import setLogLevel

from emulation.orchestrator import Orchestrator
from istn.display.terminal import say, warn
from istn.prompt import hints
from istn.prompt.apps import AppWatch
from istn.prompt.changes import Changes
from istn.prompt.commands import TestbedCommands
from istn.prompt.controller_node import ControllerNode
from istn.prompt.iperf import Iperf
from istn.prompt.proxy import SessionProxy
from istn.report import slow_motion
from ryu_apps import clock
from topologies.errors import InputError, IstnError

_WAKE_S = 0.2


def converse(parts: Orchestrator, session: SessionProxy) -> None:
    """Take commands until the user leaves."""
    setLogLevel("output")
    moving = "sky, watch, " if parts.now.plan.motion else ""
    reload = "reload, " if parts.now.plan.options.apps else ""
    ours = f"placement, roles, latency, {moving}fault, heal, {reload}log and report"
    say("", f"You can use Mininet's commands, and also {ours}.")
    if (factor := parts.now.plan.options.factor) > 1:
        say(
            f"The network runs in slow motion, {factor} times slower than real time. These "
            "commands, and the prompt's `iperf` and `iperfudp`, give its own times and rates.",
            *slow_motion.of_programs(factor),
            f"OpenFlow queues are slowed too, but meters are not: divide their rates by {factor}.",
            *[slow_motion.APP_TIMERS] * bool(parts.now.plan.options.apps),
        )
    say("Type `help`, or `exit` to end the testbed.")
    shell = Shell(parts, session)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with shell.watch.running():
            shell.run()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        _stop_waking()
        sys.stdout.flush()


def _keep_waking() -> None:
    """Interrupt the wait for a key now and then, so that no Ctrl-C goes unnoticed.

    CPython's readline looks for signals only when one interrupts that wait. It misses a Ctrl-C
    that comes while it is still handling the key before.
    """
    signal.signal(signal.SIGALRM, lambda *_: None)
    signal.siginterrupt(signal.SIGALRM, False)  # Writes go on; `select` ends all the same.
    signal.setitimer(signal.ITIMER_REAL, _WAKE_S, _WAKE_S)


def _stop_waking() -> None:
    signal.setitimer(signal.ITIMER_REAL, 0)


class Shell(TestbedCommands, CLI):
    def __init__(self, parts: Orchestrator, session: SessionProxy) -> None:
        """It looks at the network's `parts`, but measures and breaks it through the `session`."""
        # Not CLI's own, which runs the prompt at once and keeps its history in root's home.
        cmd.Cmd.__init__(self)
        self.session, self.now, self.clock = session, parts.now, parts.mover.clock
        self.folder, self._fabric, self.mn = parts.folder, parts.fabric, parts.fabric.mininet
        self.changes = Changes(session, self._fabric, self.now)
        self.watch = AppWatch(self.now.plan, session)
        self._controllers = parts.services.controllers
        self._switches = [switch.name for switch in self.mn.switches]
        self.mn.iperf = self._run_iperf = Iperf(self._fabric, self.now, self._controllers)
        self._queues, self._queue_notes_shown = parts.services.queues, 0
        self._unplugged: set[frozenset[str]] = set()
        for link in self.mn.links:
            link.control = self.changes
        for site in self.now.plan.controllers:
            self.mn.addController(ControllerNode(self._fabric, site, self.changes))
        # The built-in `exit` closes standard input, so `py exit()` would end the testbed.
        self.locals = {"net": self.mn, "exit": sys.exit, "quit": sys.exit}
        self.inputFile, self.inPoller = None, poll()
        self.inPoller.register(self.stdin)
        self.use_rawinput = self.stdin.isatty()
        if not self.use_rawinput:
            # Mininet would pass the rest of a piped script to the first command that a node runs.
            self.inPoller.unregister(self.stdin)

    def run(self) -> None:
        while True:
            try:
                for node in self.mn.values():
                    while node.waiting:
                        node.sendInt()
                        node.waitOutput()
                if self.isatty():
                    subprocess.run(["stty", "echo", "sane", "intr", "^C"], check=False)
                self.cmdloop()
                return
            except KeyboardInterrupt:
                say("")

    def preloop(self) -> None:
        self.watch.look(then_prompt=self.prompt)
        _keep_waking()

    def postcmd(self, stop: bool, line: str) -> bool:
        for note in self._queues.notes()[self._queue_notes_shown :]:
            warn(note)
            self._queue_notes_shown += 1
        self.watch.look(then_prompt=None if stop else self.prompt)
        _keep_waking()
        return stop

    def onecmd(self, line: str) -> bool:
        _stop_waking()
        self.watch.prompt = None
        try:
            return bool(super().onecmd(line))
        except IstnError as error:
            warn(f"error: {error}")
            if self.now.plan.options.apps and any(c.ending() for c in self._controllers.daemons()):
                warn("A controller has stopped. Mend the app, and `reload` starts it again.")
        except (Exception, SystemExit) as error:
            warn(f"error: {error!r}; try `help {line.split()[0]}`")
        return False

    def default(self, line: str) -> None:
        name, _, command = line.strip().partition(" ")
        if name in self.mn:
            hint = hints.for_command(command, self._switches, at=self._site_of(name))
        else:
            hint = hints.for_unknown(line, self._switches, self.completenames(""))
        if hint:
            raise InputError(hint)
        if name in self.mn and re.match(r"\s*(exit|logout|exec)\b", command):
            raise InputError(f"that would end {name}'s shell; `exit` alone ends the testbed")
        if name in self.mn and command.strip():
            # With a quote left open, the node's shell would wait for ever for the rest.
            check = subprocess.run(["bash", "-nc", command], capture_output=True, text=True)
            if check.returncode:
                raise InputError(check.stderr.splitlines()[0].rpartition(": ")[2])
        super().default(line)

    def _site_of(self, node: str) -> str:
        """A controller's commands run beside its site's switch."""
        return str(self.mn[node].site.name) if self.mn[node] in self.mn.controllers else node

    def completenames(self, text: str, *ignored: Any) -> list[str]:
        return [*super().completenames(text), *(name for name in self.mn if name.startswith(text))]

    def do_switch(self, line: str) -> None:
        """Stop or start a switch, which here takes its whole site. Usage: switch SITE stop|start"""
        *site, state = shlex.split(line) or [""]
        if not site or state not in ("stop", "start"):
            raise InputError("usage: switch SITE stop|start")
        self.changes.toggle("node-down", [" ".join(site)], broken=state == "stop")

    def do_link(self, line: str) -> None:
        """Take a link down or up, data wire and control wire both. Usage: link A B down|up"""
        *ends, state = shlex.split(line) or [""]
        if len(ends) != 2 or state not in ("down", "up"):
            raise InputError('usage: link A B down|up, with quotes round a name like "New York"')
        if any(end in self.mn and self.mn[end] in self.mn.hosts for end in ends):
            self._plug(ends, state)
        else:
            self.changes.toggle("link-down", ends, broken=state == "down")

    def _plug(self, ends: Collection[str], state: str) -> None:
        """A host's link, which no fault can name."""
        self.mn.configLinkStatus(*ends, state)
        if state == "down":
            if all(end in self.mn for end in ends) and len(set(ends)) == 2:
                self._unplugged.add(frozenset(ends))
            return
        self._unplugged.discard(frozenset(ends))
        for host in (self.mn[end] for end in ends if self.mn[end] in self.mn.hosts):
            host.configure(arp=bool(self.now.plan.options.apps))

    def do_heal(self, line: str) -> None:
        """Heal every fault, or one.

        Usage: heal              all of them
               heal Atlanta      that site's fault, or else that of one of its links
               heal s1 s2        the fault of the link between two sites
               heal N            the one with this number in the list of `fault`
        A kind of fault may come first, as in `heal link-degrade s1`.
        """
        line = "" if line.strip() == "all" else line.strip()
        named = set(line.replace(",", " ").split())
        # Only a host's name means its link here. A switch's means a fault.
        is_host = not line or any(host.name in named for host in self.mn.hosts)
        unplugged = [ends for ends in self._unplugged if is_host and named <= ends]
        for ends in unplugged:
            self._plug(ends, "up")
            say(f"The link {'–'.join(sorted(ends))} is up again.")
        if not unplugged or (self.now.faults and not line):
            self.heal(line)

    def do_sh(self, line: str) -> None:
        """Run a shell command outside the network. Usage: sh COMMAND"""
        if hint := hints.for_command(line, self._switches):
            raise InputError(hint)
        status = subprocess.call(line, shell=True)
        if hints.names_a_site_tool(line) or (status and hints.runs_a_site_tool(line)):
            warn(f"Note: {hints.AT_A_SITE}. In place of `sh`, begin with the switch, as in `s1`.")

    def do_links(self, line: str) -> None:
        """Show whether each link is up, and what has been done to it. Usage: links"""
        say(
            *(f"{link} {link.status()} {self.changes.note(link)}".strip() for link in self.mn.links)
        )

    def do_iperf(self, line: str) -> None:
        """Measure TCP throughput for 5 s. Usage: iperf [CLIENT SERVER]"""
        self._iperf(shlex.split(line))

    def do_iperfudp(self, line: str) -> None:
        """Send UDP at a rate such as 10M for 5 s. Usage: iperfudp [RATE [CLIENT SERVER]]"""
        rate, *names = shlex.split(line) or ["10M"]
        self._iperf(names, l4Type="UDP", udpBw=rate)

    def _iperf(self, names: list[str], **how: Any) -> None:
        *_, received, _ = self._run_iperf(names, **how)
        say(f"*** Results: {received}")
        self.name_the_factor()

    def do_pingall(self, line: str) -> None:
        """Ping between all hosts. Usage: pingall [SECONDS to wait for each reply]"""
        # Through an app, a first ping to the terminal waits for several trips to the satellite.
        self.mn.pingAll(timeout=clock.real(float(line or (4 if self.now.plan.options.apps else 2))))

    def do_xterm(self, line: str, term: str = "xterm") -> None:
        """Not here: no display can be reached from inside. Use `istn exec SITE -- bash`."""
        raise InputError(hints.for_terminal([word for word in line.split() if word in self.mn]))

    do_x = do_gterm = do_xterm
