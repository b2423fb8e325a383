"""The top of the sandbox: it puts the parts together, and hands each command to one of them."""

from __future__ import annotations

import gc
import os
import platform
import subprocess
from collections.abc import Iterator
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from emulation import commands
from emulation.errors import TestbedError
from emulation.measure import inspection, motion, rfc8456, validation
from emulation.measure.faults import FaultRunner
from emulation.measure.latency import measure_latency
from emulation.measure.machine import MachineWatch
from emulation.measure.observer import Observer
from emulation.measure.probes import Probes
from emulation.measure.reloading import Turns, reload
from emulation.measure.settling import Settling
from emulation.measure.steady_load import Loading
from emulation.network import stamps
from emulation.network.build import build
from emulation.network.changes import Conditions, Injector
from emulation.network.daemons import frr
from emulation.network.fabric import Fabric
from emulation.network.mover import Mover
from emulation.network.nodes import Namespaced, tcp_notes
from emulation.network.registry import Running
from emulation.network.services import Services
from emulation.network.wires.check import wire_notes
from emulation.plan.load import require_load
from emulation.plan.plan import Plan
from emulation.results.validation import Trial
from emulation.sandbox import linux, priority
from emulation.sandbox.processes import Logs, run
from emulation.trace import marks
from emulation.trace.recorder import Recorder
from emulation.trace.records import Event
from ryu_apps import clock

_LAST_ANSWERS_S, _HURRIED_S = 1.0, 0.3
"""At the end, how long a late answer is waited for, lest it pass for one never given."""


class Built(NamedTuple):
    ready_at: float
    """On the machine's monotonic clock: when the last switch got its master."""
    environment: dict[str, Any]
    notes: list[str]


class Orchestrator:
    def __init__(self, plan: Plan, folder: Path) -> None:
        clock.slow_down(plan.options.factor)
        self.folder, logs = folder, Logs(folder / "logs")
        self.recorder, self.now = Recorder(folder), Conditions(plan)
        self.fabric = Fabric(plan, logs)
        self.services = Services(self.fabric, logs)
        self.injector = Injector(self.fabric, self.services, self.now, self.recorder)
        self.mover = Mover(self.fabric, self.services, self.now, self.recorder)
        self.settling = Settling(self.services, self.now, self.mover)
        self._turns = Turns()

    def build(self) -> Iterator[str | Built]:
        """Yield the name of each stage as it begins, and what was built."""
        fabric, services, recorder = self.fabric, self.services, self.recorder
        with linux.processors_awake():
            self._wire_check = yield from build(fabric, services)
        so_far = list(services.controllers.records())
        claims = (each for each in so_far if isinstance(each, Event) and each.event == "master")
        ready_at = max(claim.at for claim in claims)
        recorder.begin(ready_at, so_far)
        pids = {node.name: node.pid for node in fabric.mininet.values()}
        Running(fabric.plan, self.folder, clock.real(ready_at), pids).publish()
        built = Built(clock.real(ready_at), self._environment(), self._notes())
        gc.freeze()  # A full collection over all that is imported would stall the probes.

        probes = Probes(services.controllers, fabric.hosts, self.now, recorder)
        recorder.sources = [services.controllers.records, probes.datagrams, services.load.drain]
        services.routing.on_change = lambda at, sites: recorder.mark(
            marks.Rerouted(recorder.time(at), sites)
        )
        machine = MachineWatch(fabric.wires, recorder)
        self.observer = Observer(recorder, probes, machine, services, self.now)
        self.observer.start(self._wire_check)
        self._loading = Loading(self.observer, services)
        self._faults = FaultRunner(
            self.observer, self.injector, self._loading, self.settling, services.routing
        )
        yield built
        yield "Waiting for standbys and the data plane"
        self.settling.wait()

    def perform(self, command: commands.Command[Any]) -> object:
        match command:
            case commands.AskRoles():
                controllers = self.services.controllers
                return commands.Roles(controllers.masters(), controllers.roles())
            case commands.RunAt():
                self.services.queues.notes()  # Queues that were just made are then in force.
                nodes = self.fabric.hosts if command.on_host else self.fabric.sites
                return _run_at(nodes[command.site], command)
            case commands.InspectSite():
                return inspection.site(self.observer, self.services, self.now, command.site)
            case commands.InspectLink():
                return inspection.link(self.observer, self.services, self.fabric, command.number)
            case commands.Ping():
                ends = command.source, command.target
                found = inspection.ping(self.services, self.fabric, self.now, *ends)
                self.observer.mark(marks.PingEnded, found)
                return found
            case commands.Follow():
                self.observer.follow()
                return None
            case commands.Finish():
                return self._finish(hurry=command.hurry)
        try:
            with self._turns.taken(alone=isinstance(command, commands.Reload)):
                return self._act(command)
        finally:
            self.observer.step(publish=True)

    def _act(self, command: commands.Command[Any]) -> object:
        observer, injector = self.observer, self.injector
        match command:
            case commands.MeasureLatency():
                return measure_latency(observer, command.samples)
            case commands.MeasureLoad():
                require_load(observer.plan, command.per_s, command.duration_s)
                return self._loading.measure(command.per_s, command.duration_s)
            case commands.Watch():
                return motion.watch(observer, self.mover, self.services.routing, command.duration_s)
            case commands.Inject():
                return self._faults.inject(command.fault, command.repeat)
            case commands.Heal():
                return self._faults.heal(command.fault, command.number)
            case commands.Play():
                return self._faults.play(command.timeline, command.repeat)
            case commands.Reload():
                return reload(observer, self.services, self.now, keep_flows=command.keep_flows)
            case commands.Change():
                healed = [n for n, fault in self.now.faults.items() if fault in command.heal]
                injector.change(injector.numbered(command.inject), healed)
            case commands.StartSky():
                self.mover.start()
            case commands.MeasureControllers():
                with linux.processors_awake():
                    found = rfc8456.measure_controllers(self.fabric.hosts, self.now.prediction)
                observer.mark(marks.Benchmarked, found)
            case commands.RunTrials():
                for trial in self._trials(command.count):
                    observer.mark(marks.Tried, trial)
            case _:
                raise TypeError(f"{command!r} is no command")
        return None

    def _trials(self, count: int) -> Iterator[Trial]:
        observer, injector = self.observer, self.injector
        if observer.plan.options.routing == "static":
            return validation.static_trials(observer, injector, self.fabric.sites, count)
        return validation.failover_trials(observer, injector, self.settling, count)

    def _finish(self, *, hurry: bool) -> list[str]:
        observer, history = self.observer, self.observer.history
        try:
            self._loading.stop()
            self._loading.wait_for_answers()  # Or only the answered ones would be in the trace.
            observer.step()
            expected = observer.probes.state().masters.keys()
            observer.wait(
                lambda: not any(map(history.is_silent, expected - history.absences.away())),
                _HURRIED_S if hurry else _LAST_ANSWERS_S,
            )
        except TestbedError:  # A daemon has died. The record ends all the same.
            pass
        observer.finish()
        timeout_s = observer.plan.timers.patience_s / 4
        captures = [] if hurry else [each.note(timeout_s) for each in self.services.captures]
        return [*self._notes(), *filter(None, captures)]

    def _notes(self) -> list[str]:
        own = [*self.fabric.notes, *tcp_notes(), *self.mover.notes, *wire_notes(self._wire_check)]
        return [*own, *self.services.queues.notes(), *priority.notes(), *stamps.notes()]

    def _environment(self) -> dict[str, Any]:
        return {
            "delay": self.fabric.wires.name,
            "framework": self.services.controllers.framework(),
            "timers": asdict(self.fabric.plan.timers),
            "cores": os.cpu_count(),
            "priorities_refused": sorted(priority.refused),
            "versions": {
                "linux": platform.release(),
                "python": platform.python_version(),
                "mininet": version("mininet"),
                "openvswitch": run(["ovs-vswitchd", "--version"]).stdout.split("\n")[0].split()[-1],
                "frr": frr.version(),
            },
        }


def _run_at(node: Namespaced, command: commands.RunAt) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            node.command("nice", "-n", str(-os.nice(0)), *command.words),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=clock.real(command.timeout_s),
        )
    except subprocess.TimeoutExpired:
        raise TestbedError(
            f"{command.words[0]} was still running on {node.name} after {command.timeout_s:g} s, "
            "and was ended; give it a larger timeout_s"
        ) from None
