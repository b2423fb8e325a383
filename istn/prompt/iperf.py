"""`iperf` and `net.iperf`. Mininet's own ends every iperf by name, and may wait for ever.

iperf goes by the machine's clock, so its rates are turned to and from the network's own.
"""

from __future__ import annotations

import contextlib
import math
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from emulation.network.changes import Conditions
from emulation.network.daemons.driver import ControllerDriver
from emulation.network.fabric import Fabric
from emulation.network.nodes import SiteHost
from emulation.sandbox.processes import wait_until
from istn.display.terminal import say
from istn.words import fault_title
from ryu_apps import clock
from topologies.errors import InputError

_PREFIXES = ("", "K", "M", "G", "T")
_RATE = re.compile(r"[\d.]+ \w*(?:bits|Bytes)/sec")
_CONNECT_S = 3.5
"""By the machine's clock, as TCP's first tries are. Linux has sent at least three by then."""
_LOOK_S = 0.05


def real_rate(rate: str, factor: int) -> str:
    """What to give `iperf -b`, so that it sends `rate` in the network's time."""
    if factor == 1:
        return rate
    if not (found := re.fullmatch(r"(\d+\.?\d*|\.\d+)([kmgKMG]?)", rate)):
        raise InputError(f"cannot read the rate {rate!r}; give bits a second, such as 500K or 10M")
    return f"{float(found[1]) / factor:f}{found[2]}"


def network_rate(printed: str, factor: int) -> str:
    """From a rate as iperf prints it, such as `1.25 Mbits/sec`."""
    if factor == 1:
        return printed
    number, unit = printed.split()
    if "Bytes" in unit:
        return f"{float(number) * factor:g} {unit}"
    value, power = float(number) * factor, _PREFIXES.index(unit.removesuffix("bits/sec"))
    if value >= 999.5:
        value, power = value / 1000, power + 1
    return f"{value:.3g} {_PREFIXES[power]}bits/sec"


class _Running(NamedTuple):
    host: SiteHost
    process: subprocess.Popen[bytes]
    output: Path

    def said(self) -> str:
        return self.output.read_text(errors="replace")

    def has_ended(self) -> bool:
        return self.process.poll() is not None

    def has_connected(self) -> bool:
        return "connected with" in (said := self.said()) and "connect failed" not in said

    def is_retransmitting(self) -> bool:
        """Whether its TCP has timed out, and no new data has been acknowledged since."""
        if not (port := re.search(r"local \S+ port (\d+)", self.said())):
            return False
        rows = map(str.split, Path(f"/proc/{self.host.pid}/net/tcp").read_text().splitlines())
        return any(row[1].endswith(f":{int(port[1]):04X}") and int(row[6], 16) for row in rows)

    def rates(self) -> list[str]:
        return _RATE.findall(self.said())

    def final_rates(self, timeout_s: float) -> list[str]:
        """It reports once the data that is under way has come, or once it is interrupted."""
        if not _wait(self.rates, timeout_s):
            self.process.terminate()
            _wait(self.rates, clock.from_real(2))
        return self.rates()


@contextlib.contextmanager
def _iperf_on(host: SiteHost, *words: str) -> Iterator[_Running]:
    with tempfile.NamedTemporaryFile(dir="/run") as output:
        command = host.command("nice", "-n", "15", "iperf", *words)
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        try:
            yield _Running(host, process, Path(output.name))
        finally:
            process.kill()
            process.wait()


def _wait(condition: Callable[[], object], timeout_s: float) -> bool:
    return wait_until(condition, timeout_s, clock.from_real(_LOOK_S))


def _listens(host: SiteHost, protocol: str, port: int) -> bool:
    sockets = Path(f"/proc/{host.pid}/net/{protocol.lower()}").read_text()
    return f":{port:04X} 00000000:0000 " in sockets


class Iperf:
    def __init__(self, fabric: Fabric, now: Conditions, controllers: ControllerDriver) -> None:
        self._fabric, self._now, self._controllers = fabric, now, controllers

    def __call__(
        self,
        hosts: Sequence[object] | None = None,
        l4Type: str = "TCP",
        udpBw: str = "10M",
        fmt: str | None = None,
        seconds: float = 5,
        port: int = 5001,
    ) -> list[str]:
        """As Mininet's: the rates at the server and at the client, after `udpBw` for UDP."""
        client, server = self._ends(hosts)
        if client is server:
            raise InputError(
                f"both ends are {client}, so nothing would cross the network; name two different "
                "sites. Here a switch or a controller stands for the host at its site"
            )
        if l4Type not in ("TCP", "UDP"):
            raise InputError(f"l4Type cannot be {l4Type!r}; use 'TCP' or 'UDP'")
        if not (isinstance(seconds, int | float) and 0 < seconds < math.inf):
            raise InputError(f"seconds cannot be {seconds!r}; give a number above 0")
        if not (isinstance(port, int) and 0 < port < 65536):
            raise InputError(f"port cannot be {port!r}; give a number from 1 to 65535")
        factor, is_udp = self._now.plan.options.factor, l4Type == "UDP"
        both = ["-p", str(port), *["-u"] * is_udp, *(["-f", fmt] if fmt else [])]
        sending = [*both, "-c", server.IP(), "-t", f"{clock.real(seconds):g}"]
        sending += ["-b", real_rate(str(udpBw), factor)] if is_udp else []
        say(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server}")
        if factor > 1:
            say(f"*** Its {seconds:g} s take {clock.real(seconds):g} s in slow motion")
        with contextlib.ExitStack() as stack:
            receiver = None
            if not _listens(server, l4Type, port):  # Or else the user's own server answers.
                receiver = stack.enter_context(_iperf_on(server, "-s", *both))
                _wait(lambda: _listens(server, l4Type, port), clock.from_real(5))
            sender = stack.enter_context(_iperf_on(client, *sending))
            rates = _rates(sender, receiver, seconds, self._patience_s(client, server), udp=is_udp)
        if not rates:
            raise InputError(f"iperf gave up: {self._why_not(client, server, l4Type, port)}")
        return [*[udpBw] * is_udp, *(network_rate(rate, factor) for rate in rates)]

    def _ends(self, named: Sequence[object] | None) -> tuple[SiteHost, SiteHost]:
        plan, hosts = self._now.plan, self._fabric.hosts
        if not named:
            return self._fabric.mininet.hosts[0], hosts[plan.network.nodes[-1].id]
        if not isinstance(named, list | tuple) or len(named) != 2:
            raise InputError("name two hosts or sites, or none")
        client, server = (
            h if isinstance(h, SiteHost) else hosts[plan.resolve(str(h))] for h in named
        )
        return client, server

    def _patience_s(self, client: SiteHost, server: SiteHost) -> float:
        """ARP and the handshake cross the path four times, and each switch may ask its master."""
        model, ends = self._now.prediction, (client.site.id, server.site.id)
        masters = model.masters()
        asking = (site for site in model.routes.path(*ends) or () if site in masters)
        way_ms = sum(model.rtt_ms(masters[site], site) or 0 for site in asking)
        way_ms += model.host_delay_ms(*ends) or 0
        return clock.from_real(_CONNECT_S) * model.plan.options.time_scale + 4 * way_ms / 1000

    def _why_not(self, client: SiteHost, server: SiteHost, protocol: str, port: int) -> str:
        now, pair = self._now, f"from {client} to {server}"
        cut_off = now.prediction.host_delay_ms(client.site.id, server.site.id) is None
        suspects = (fault for fault in now.faults.values() if fault.damage.cut or not cut_off)
        faults = " and ".join(fault_title(f.kind, f.sites, now.plan.names) for f in suspects)
        if cut_off:
            cause = f"because of {faults}; `heal` mends that" if faults else "just now; see `sky`"
            return f"there is no path {pair}, {cause}"
        if down := [host for host in (client, server) if host.defaultIntf().status() != "OK"]:
            return f"the link of {down[0]} is down; `heal` brings it up"
        wait_s = clock.real(self._patience_s(client, server)) - _CONNECT_S + 1
        ping = client.command("ping", "-c", "1", "-W", f"{wait_s:.1f}", server.IP())
        if subprocess.run(ping, capture_output=True).returncode:
            seen = f"neither {protocol} nor ping gets {pair} and back"
        else:
            seen = f"ping gets {pair} and back, but {protocol} to port {port} does not"
        if any(daemon.ending() for daemon in self._controllers.daemons()):
            return f"{seen}, probably because a controller has exited"
        if now.plan.options.apps:
            cause = "The app may block it, as a firewall does, or may not forward it"
        else:
            cause = "A flow entry or a host's firewall may drop it"
        cause += f", or the cause is {faults}" if faults else ""
        return f"{seen}. {cause}; see `{client.site.name} ovs-ofctl dump-flows {client.site.name}`"


def _rates(
    sender: _Running, receiver: _Running | None, seconds: float, patience_s: float, *, udp: bool
) -> tuple[str, str] | None:
    """At the server and at the client. None if nothing gets through."""
    # A UDP client calls itself connected whatever happens, and reports the rate that it sent.
    witness = receiver if udp and receiver else sender
    _wait(lambda: witness.has_connected() or sender.has_ended(), patience_s)
    if sender.has_ended() and "connect" not in sender.said():
        raise InputError(f"iperf refused that: {' '.join(sender.said().split())}")
    if not (witness.has_connected() or len(sender.rates()) > 1):
        return None
    flowed_at = clock.now()

    def is_stuck() -> bool:
        nonlocal flowed_at
        if not sender.is_retransmitting():
            flowed_at = clock.now()
        return clock.now() > flowed_at + patience_s

    _wait(lambda: sender.rates() or is_stuck(), seconds + patience_s)
    if is_stuck():
        return None
    sent = sender.final_rates(0)
    if receiver and receiver.has_connected():
        received = receiver.final_rates(patience_s)
    elif udp:  # The server is the user's own. Its report, if it sends one, follows the client's.
        _wait(sender.has_ended, patience_s)
        received = sender.rates()[1:]
    else:
        received = sent
    return (received[0], (sent or received)[0]) if received else None
