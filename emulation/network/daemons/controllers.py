"""The driver of our own controllers. They record in one file, and answer questions over REST."""

from __future__ import annotations

import json
import mmap
import os
import pathlib
import signal
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from emulation.errors import TestbedError
from emulation.network.daemons.fork_server import Forked, ForkServer
from emulation.network.nodes import SiteSwitch
from emulation.plan.plan import Plan
from emulation.plan.timetable import controllers_timetable
from emulation.sandbox import linux
from emulation.sandbox.agent import raise_if_cancelled
from emulation.sandbox.init import RUN_DIR
from emulation.sandbox.processes import Daemon, Logs, run
from emulation.trace.records import Event, Request
from ryu_apps import clock
from ryu_apps.config import OPENFLOW_PORT, REST_PORT, Config, LinkConfig, SwitchConfig
from ryu_apps.user_apps.troubles import Troubles
from topologies.errors import InputError
from topologies.network import SATELLITE_ID

_RECORDS_FILE = RUN_DIR / "trace.jsonl"
"""What controllers write with their `TraceWriter`."""
_PROBES_FILE = RUN_DIR / "probes.json"
"""A file, so that neither a frozen controller nor a restarted one has to be told."""
_CHECK_FOLDER = RUN_DIR / "reload-check"
_FREED_AT_ONCE = 1 << 20
_PROMPT_S = 1.0
"""In the machine's seconds."""
_MUST_FINISH = (
    "An app's imports and __init__ must finish in that time: "
    "start a loop or a server with hub.spawn"
)


def _port_mbps(plan: Plan, site: str) -> list[float | None]:
    links = sorted(plan.links_at[site].values(), key=lambda link: link.port(site))
    host_mbps = plan.options.bandwidth_mbps if site == SATELLITE_ID else None
    return [host_mbps, *(link.bandwidth_mbps for link in links)]


def controller_config(plan: Plan, site: str, clock_started_at: float | None = None) -> Config:
    return Config(
        site=site,
        controllers={id_: plan.sites[id_].controller_address for id_ in plan.controllers},
        switches={
            s.id: SwitchConfig(
                s.label, s.address, s.host_address, s.host_mac, list(s.ranking), s.name, s.number
            )
            for s in plan.sites.values()
        },
        links=[
            LinkConfig(k.a, k.port_a, k.b, k.port_b, k.cost_ms, k.number in plan.off)
            for k in plan.links
        ],
        timetable=controllers_timetable(plan.motion, site, plan.options) if plan.motion else [],
        clock_started_at=clock_started_at,
        heartbeat_s=plan.timers.heartbeat_s,
        missed_heartbeats=plan.timers.missed_heartbeats,
        slow_motion=plan.options.factor,
        renewal_s=plan.timers.renewal_s,
        forwarding=plan.options.forwarding,
        apps=list(plan.options.apps),
        framework="ryu" if plan.options.framework == "ryu" else "os-ken",
        folder=str(RUN_DIR / plan.sites[site].name),
        flooding=plan.options.flooding,
        app_config=plan.options.app_config,
        app_path=list(plan.options.app_path),
        verbose=plan.options.verbose,
        port_mbps={id_: _port_mbps(plan, id_) for id_ in plan.sites if plan.options.apps},
        rate_per_s=plan.options.controller_rate_per_s,
        answers_load=plan.options.has_load,
        trace_file=str(_RECORDS_FILE),
        probes_file=str(_PROBES_FILE),
        reroutes=plan.options.routing != "static",
    )


def _listens(daemon: Forked) -> bool:
    """Cheaper than a request, which matters while every core is busy starting daemons."""
    raise_if_cancelled()
    try:
        sockets = pathlib.Path(f"/proc/{daemon.pid}/net/tcp").read_text()
    except OSError:  # It has just ended.
        return False
    return all(f":{port:04X} 00000000:0000 0A" in sockets for port in (OPENFLOW_PORT, REST_PORT))


class Controller:
    """One life of one controller process."""

    def __init__(self, node: SiteSwitch, plan: Plan, daemon: Forked) -> None:
        import requests  # Slow to import, and needed only inside the sandbox.

        self._node, self.daemon = node, daemon
        self._timeout_s = clock.real(plan.timers.patience_s / 4)
        self._session = requests.Session()
        self._session.trust_env = False  # A proxy set for the host is out of reach here.
        self._no_answer = requests.RequestException
        self.frozen = False
        self._asking = threading.Lock()

    def request(self, path: str, body: object = None, timeout_s: float | None = None) -> Any:
        """The answer, or None if the controller gives none."""
        method, url = "GET" if body is None else "POST", f"http://127.0.0.1:{REST_PORT}/{path}"
        if not self._asking.acquire(timeout=timeout_s or -1):
            return None
        timeout_s = timeout_s or self._timeout_s
        try:
            with self._node.inside():
                response = self._session.request(method, url, json=body, timeout=timeout_s)
                response.raise_for_status()
                return response.json()
        except self._no_answer:
            return None
        finally:
            self._asking.release()

    def freeze(self, frozen: bool) -> None:
        if frozen != self.frozen:
            self.daemon.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)
            self.frozen = frozen


class OwnControllers:
    """A `ControllerDriver`."""

    def __init__(self, plan: Plan, nodes: dict[str, SiteSwitch], logs: Logs) -> None:
        self._plan, self._nodes = plan, nodes
        self.running: dict[str, Controller] = {}
        self._clock_started_at: float | None = None
        self._app_version = 0
        self._killed: dict[str, Forked] = {}
        self._fork_server = ForkServer(plan.options, logs)
        self._source = _RECORDS_FILE.open("w+b", buffering=0)
        self._unread, self._freed = b"", 0

    def start(self, site: str) -> None:
        if earlier := self._killed.pop(site, None):
            earlier.reap()
        node, config = self._nodes[site], self._config(site)
        with node.inside():
            daemon = self._fork_server.fork(f"{node.name}-controller", config)
        self.running[site] = Controller(node, self._plan, daemon)
        if config.apps:
            sentence = (
                f"The controller at {self._plan.title(site)} exited, though no fault stopped it. "
                f"The app may have ended it, or crashed it. See logs/{daemon.log_path.name}. "
                "At the prompt, `reload` starts it again."
            )
            daemon.on_exit(lambda: Troubles(config).note(f"exit {daemon.pid}", sentence))

    def _config(self, site: str) -> Config:
        config = controller_config(self._plan, site, self._clock_started_at)
        return replace(config, app_version=self._app_version)

    def check_apps(self) -> None:
        """One more controller loads them, in a network namespace where it finds no switch."""
        config = self._config(self._plan.controllers[0])
        config = replace(config, folder=str(_CHECK_FOLDER), trace_file=os.devnull)
        _CHECK_FOLDER.mkdir(exist_ok=True)
        with linux.network_of(os.getpid()):  # It brings this thread back afterwards.
            linux.unshare(linux.CLONE_NEWNET)
            address = config.controllers[config.site]
            run(["ip", "-batch", "-"], ["link set lo up", f"address add {address} dev lo"])
            daemon = self._fork_server.fork("reload-check", config)
        daemon.name = "its controller"
        try:
            self._wait_listening(daemon)
        except TestbedError:
            raise InputError(
                f"the app was still loading after {clock.real(self._plan.timers.patience_s):.0f} "
                f"s. {_MUST_FINISH}"
            ) from None
        finally:
            daemon.kill()
            daemon.reap()
        self._app_version += 1

    def start_clock(self, at: float) -> None:
        """Say when the timetable begins. One that starts later reads it in its configuration."""
        self._clock_started_at = at
        for site, each in self._awake().items():
            if each.request("clock", {"started_at": at}) is None:
                raise TestbedError(f"the controller at {self._plan.describe(site)} does not answer")

    def wait_listening(self) -> None:
        for each in self._awake().values():
            self._wait_listening(each.daemon)

    def _wait_listening(self, daemon: Forked) -> None:
        try:
            daemon.wait_for(lambda: _listens(daemon), self._plan.timers.patience_s)
        except TestbedError as error:
            if self._plan.options.apps and daemon.ending():
                why = daemon.output() if daemon.why.exists() else error
                raise InputError(f"the app failed to load: {str(why).lstrip()}") from None
            if self._plan.options.apps:
                raise TestbedError(f"{error}. {_MUST_FINISH}") from None
            raise

    def kill(self, site: str) -> None:
        self._killed[site] = self.running.pop(site).daemon
        self._killed[site].kill()

    def freeze(self, sites: Collection[str]) -> None:
        for site, each in self.running.items():
            each.freeze(site in sites)

    def daemons(self) -> Iterable[Daemon]:
        return [controller.daemon for controller in self.running.copy().values()]

    def pids(self) -> dict[str, int]:
        return {site: each.daemon.pid for site, each in self.running.copy().items()}

    def probe(self, intervals_s: Mapping[str, float], jittered: Collection[str]) -> None:
        draft = _PROBES_FILE.with_suffix(".new")
        draft.write_text(json.dumps({"intervals_s": intervals_s, "jittered": sorted(jittered)}))
        draft.replace(_PROBES_FILE)

    def records(self) -> Iterator[Request | Event]:
        *lines, self._unread = (self._unread + self._source.readall()).split(b"\n")
        for what, controller, *fields in map(json.loads, lines):
            if what == "event":
                event, at, details = fields
                known = {name: details[name] for name in details.keys() & Event._fields}
                yield Event(controller, event, at, **known)
            else:
                yield Request(controller, *fields)
        # The file is in memory. Its start becomes a hole, while controllers add to its end.
        while self._source.tell() - self._freed >= _FREED_AT_ONCE:
            with mmap.mmap(self._source.fileno(), _FREED_AT_ONCE, offset=self._freed) as part:
                part.madvise(mmap.MADV_REMOVE)
            self._freed += _FREED_AT_ONCE

    def _awake(self) -> dict[str, Controller]:
        return {site: each for site, each in self.running.copy().items() if not each.frozen}

    def statuses(self) -> dict[str, Any]:
        answers = {site: each.request("status") for site, each in self._awake().items()}
        return {site: answer for site, answer in answers.items() if answer}

    def framework(self) -> str:
        return str(next(iter(self.statuses().values()))["framework"])

    def roles(self) -> dict[str, dict[str, str]]:
        return {
            controller: {
                s: held["role"] for s, held in status["roles"].items() if held["responsive"]
            }
            for controller, status in self.statuses().items()
        }

    def role(self, controller: str, switch: str) -> str | None:
        awake = self._awake().get(controller)
        status = awake.request("status", timeout_s=_PROMPT_S) if awake else None
        held = status and status["roles"].get(switch)
        return str(held["role"]) if held and held["responsive"] else None

    def masters(self) -> dict[str, str]:
        """The latest claim wins: one that has lost touch cannot hear of its demotion."""
        claims = sorted(
            (role["generation"], switch, controller)
            for controller, status in self.statuses().items()
            for switch, role in status["roles"].items()
            if role["role"] == "master" and role["responsive"] and role["generation"]
        )
        return {switch: controller for _, switch, controller in claims}

    def unready(self, plan: Plan) -> str | None:
        statuses = self.statuses()
        for site in plan.sites.values():
            for controller in site.ranking[1:]:
                role = statuses.get(controller, {}).get("roles", {}).get(site.id)
                if (controller, site.id) not in plan.pinned:  # The sky holds no path just now.
                    continue
                if not (role and role["role"] == "slave" and role["responsive"]):
                    return f"{plan.describe(site.id)} lacks a standby"
        for controller, status in statuses.items():
            healthy = {"state": "alive", "connected": True, "erratic": False}.items()
            peers = (v for peer, v in status["peers"].items() if (controller, peer) in plan.pinned)
            if not all(healthy <= peer.items() for peer in peers):
                return f"the controller at {plan.describe(controller)} misses a peer"
            # An app may keep a port down for as long as it likes.
            if not plan.options.apps and (status["links_down"] or status["programming"]):
                return f"the controller at {plan.describe(controller)} is not done with its paths"
        return None
