"""Applies faults to the running network, and takes them away again. Each change is marked."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from emulation.faults.fault import Fault
from emulation.network.fabric import Fabric
from emulation.network.flooding import confine_floods
from emulation.network.services import Services
from emulation.network.wires.base import End
from emulation.network.wires.delayline import queue_s
from emulation.plan.damage import Damage, Impairment
from emulation.plan.plan import Plan
from emulation.plan.prediction import Prediction
from emulation.sandbox import priority
from emulation.sandbox.processes import in_parallel
from emulation.trace import marks
from emulation.trace.recorder import Recorder
from emulation.trace.records import milliseconds

CUT = Impairment(loss=1.0)


class Conditions:
    """What the network is under just now: the faults in force, and the sky of the moment."""

    def __init__(self, plan: Plan) -> None:
        self.prediction = Prediction(plan)
        self.faults: Mapping[int, Fault] = {}
        """By number, the oldest first."""
        self.next_change_at: dict[str, float] = {}
        """By who will make it. Other work keeps clear of these moments of the network's clock."""

    @property
    def plan(self) -> Plan:
        return self.prediction.plan

    @property
    def damage(self) -> Damage:
        return self.prediction.damage


class Injector:
    def __init__(
        self, fabric: Fabric, services: Services, now: Conditions, recorder: Recorder
    ) -> None:
        self._fabric, self._services, self.now, self._recorder = fabric, services, now, recorder
        self.injected_at: deque[float] = deque(maxlen=50)
        """Of the last injections, in the trace's time."""

    def numbered(self, faults: Iterable[Fault]) -> dict[int, Fault]:
        return {next(self._recorder.numbers): fault for fault in faults}

    def replace_all(self, faults: Iterable[Fault]) -> None:
        self.change(self.numbered(faults), self.now.faults)

    def change(self, injected: Mapping[int, Fault], healed: Collection[int] = ()) -> float:
        """Make it all one change. Return when that began, in the trace's time."""
        now, recorder, switches = self.now, self._recorder, self._services.switches
        with self._services.changing:
            gone = tuple(number for number in now.faults if number in healed)
            if not (injected or gone):
                return recorder.time()
            faults = {n: fault for n, fault in now.faults.items() if n not in gone} | dict(injected)
            prediction = Prediction(now.plan, sum((f.damage for f in faults.values()), Damage()))
            # A link that the orbits have switched off stays down, whatever is broken or healed.
            old, new = (
                d + Damage(links_down=now.plan.off) for d in (now.damage, prediction.damage)
            )
            if old.cut - new.cut:  # A link that comes back must not close a loop.
                blocking = replace(new, switches_off=old.switches_off)
                confine_floods(switches, now.plan, blocking, only_block=True)
            with recorder.marking():
                # Each interface that goes down wakes daemons, which would hold up the next one.
                with priority.real_time_for_now():
                    began = recorder.time()
                    self._change_wires(old, new)
                    wires_at = recorder.time()
                    self._strike(old, new)
                self._start_and_stop(old, new)
                recorder.mark(marks.Changed(began, recorder.time(), dict(injected), gone, wires_at))
            now.faults, now.prediction = faults, prediction
            self.injected_at += [began] if injected else []
            self.mark_cross_traffic()
            for site in new.switches_off - old.switches_off:
                switches[site].kill_switch()
            self._raise_links(old.links_down - new.links_down)
            for site in old.switches_off - new.switches_off:
                switches[site].restart_switch()
            confine_floods(switches, now.plan, new)
        return began

    def mark_cross_traffic(self) -> None:
        fabric, recorder = self._fabric, self._recorder
        with self._services.changing:
            for link, frames in self._services.cross_traffic.frames().items():
                if mbps := fabric.wires.setting(fabric.link_wires[link][-1]).bandwidth_mbps:
                    queue_ms = milliseconds(queue_s(mbps * 1e6))
                    counts = frames["due"], frames["missed"]
                    recorder.mark(
                        marks.CrossTrafficSent(recorder.time(), link, mbps, queue_ms, *counts)
                    )

    def _change_wires(self, old: Damage, new: Damage) -> None:
        """They go silent first, so that a site that fails cannot say goodbye."""
        fabric = self._fabric
        touched = new.links_down | old.links_down | new.impaired.keys() | old.impaired.keys()
        fabric.wires.impair_all(
            {
                wire: _impairment(new, number)
                for number in touched
                if _impairment(old, number) != _impairment(new, number)
                for wire in fabric.link_wires[number]
            }
        )
        for number, _ in old.bandwidths_mbps.items() ^ new.bandwidths_mbps.items():
            mbps = new.bandwidths_mbps.get(number, fabric.plan.links[number].bandwidth_mbps)
            fabric.wires.set_bandwidth(fabric.link_wires[number][-1], mbps)

    def _strike(self, old: Damage, new: Damage) -> None:
        fabric = self._fabric
        for site in new.isolated ^ old.isolated:
            for end in (End(fabric.sites[site], "lo"), fabric.host_port(site)):
                end.set(up=site in old.isolated)
        for site in new.crashed - old.crashed:
            self._services.controllers.kill(site)
        # As Mininet does it. The kernel may sit on a mere loss of carrier for up to a second.
        failed = [fabric.sites[site] for site in new.isolated]
        ends = self._ends(new.links_down - old.links_down)
        for end in sorted(ends, key=lambda end: end.node in failed):
            end.set(up=False)

    def _start_and_stop(self, old: Damage, new: Damage) -> None:
        services = self._services
        services.cross_traffic.set_rates(new.congested)
        for site in old.crashed - new.crashed:
            services.controllers.start(site)
        services.controllers.freeze(new.frozen)
        services.load.set_crowds(new.crowds)

    def _ends(self, links: frozenset[int]) -> list[End]:
        wires = (wire for number in links for wire in reversed(self._fabric.link_wires[number]))
        return [end for wire in wires for end in wire.ends]

    def _raise_links(self, numbers: frozenset[int]) -> None:
        for end in self._ends(numbers):
            end.set(up=True)
        lost: dict[str, list[str]] = defaultdict(list)
        for link in (self.now.plan.links[number] for number in numbers):
            for site in (link.a, link.b):
                lost[site] += self._services.routing.lost_with(site, link)
        in_parallel(lambda site: self._fabric.sites[site].batch("ip", lost[site]), lost)


def _impairment(damage: Damage, link: int) -> Impairment:
    return CUT if link in damage.links_down else damage.impairment(link)
