"""Injecting faults, and watching what the testbed does about them by itself."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections.abc import Iterable, Iterator

from emulation.analysis.outcome import SAMPLES_AFTER, Aftermath, Window
from emulation.analysis.trace import milliseconds
from emulation.faults.fault import Fault, Timeline
from emulation.measure import streams
from emulation.measure.exposure import exposed_routes
from emulation.measure.latency import measure_latency
from emulation.measure.pacing import Pacing
from emulation.measure.settling import poll_s, settle, unsettled
from emulation.network.changes import set_faults
from emulation.network.emulation import Emulation
from emulation.plan.plan import Path
from emulation.plan.prediction import Prediction
from emulation.results import FaultReport, SwitchOutcome
from emulation.sandbox import linux
from emulation.sandbox.processes import sleep_until, wait_until

_LEAD_S = 1.0
"""On a timeline, how long probes run before their fault: enough to cross the satellite twice."""


class Episode:
    """One fault's probes, from a little before its injection until its report."""

    def __init__(self, net: Emulation, fault: Fault) -> None:
        self._net, self.fault = net, fault
        self.injected_at = self._whole_at = self.next_change_at = self._stopped_at = math.inf
        self._before = self._after = net.prediction
        self._first_echo = len(net.controllers.echoes)
        self._exposed = self._exposed_switches()
        expected = Prediction(net.plan, net.prediction.damage + fault.damage)
        pacing = Pacing(net.plan, net.prediction, expected)
        self.intervals_s = pacing.echo_intervals_s(self._exposed)
        self.streams = [
            streams.Stream(net.hosts, route, pacing.stream_interval_s(route))
            for route in exposed_routes(net.plan, net.prediction, fault.damage)
        ]

    def _exposed_switches(self) -> dict[str, Path]:
        plan, damage = self._net.plan, self.fault.damage
        struck = damage.links_down | damage.impaired.keys()
        pairs = [(master, switch) for switch, master in self._net.prediction.masters().items()]
        return {
            switch: paths[0]
            for (master, switch), paths in zip(pairs, self._net.routing.paths(pairs), strict=True)
            if paths
            and (
                master in damage.silent_controllers
                or any(link.number in struck for path in paths for link in plan.links_on(path))
            )
        }

    def look_ahead(self) -> None:
        """Note which control paths the fault will lie on, as they run just before it."""
        self._exposed = self._exposed_switches()

    def injected(self, moments: tuple[float, float], before: Prediction) -> None:
        self.injected_at, self._whole_at = moments
        self._before, self._after = before, self._net.prediction

    def _aftermath(self, ends_at: float) -> tuple[Aftermath, tuple[SwitchOutcome, ...], Window]:
        net = self._net
        next_change_at = min(self.next_change_at, ends_at)
        window = Window(self.injected_at, self._whole_at, next_change_at, ends_at, self._stopped_at)
        records = net.controllers.events, net.controllers.echoes[self._first_echo :]
        aftermath = Aftermath(net.plan, self.fault, window, (self._before, self._after), *records)
        switches = aftermath.switches(
            self._exposed,
            self.intervals_s,
            lambda path: net.routing.changed_at(path, window.next_change_at),
        )
        return aftermath, switches, window

    def has_recovered(self) -> bool:
        """Whether everything that can recover has."""
        flowing = (s.flowed_since(self._whole_at) for s in self.streams if self._can_flow(s.route))
        return all(flowing) and not unsettled(self._net)

    def sample_afterwards(self) -> None:
        """Measure the switches that were hit once more, now that no probe queues behind another."""
        self._net.controllers.collect()
        hit = [outcome.switch for outcome in self._aftermath(time.monotonic())[1]]
        measure_latency(self._net, SAMPLES_AFTER, only=hit)

    def _can_flow(self, route: streams.Route) -> bool:
        masters = self._after.masters()
        if route.target is None:
            return route.source in masters
        # A switch with no master cannot be given a new route.
        path = self._after.routes.path(route.source, route.target)
        return path is not None and all(site in masters for site in path)

    def stop(self) -> None:
        self._stopped_at = time.monotonic()
        for stream in self.streams:
            stream.stop()

    def report(self, ends_at: float) -> FaultReport:
        """Call `stop` and collect the controllers' records first."""
        aftermath, switches, window = self._aftermath(ends_at)
        rerouted_s = self._net.routing.changed_at(self._net.sites, window.next_change_at)
        rerouted_s -= self.injected_at
        return FaultReport(
            kind=self.fault.kind,
            target=self.fault.target,
            sites=self.fault.sites,
            settings=self.fault.settings,
            at_s=round(self.injected_at - self._net.ready_at, 3),
            observed_s=round(ends_at - self.injected_at, 3),
            detection_ms=aftermath.detection_ms,
            topology_change_ms=aftermath.topology_change_ms,
            rerouting_ms=milliseconds(rerouted_s) if rerouted_s > 0 else None,
            switches=switches,
            streams=tuple(s.outcome(self.injected_at, self._whole_at) for s in self.streams),
            stall_ms=aftermath.stall_ms,
        )


def _probe_for(net: Emulation, episodes: Iterable[Episode]) -> None:
    intervals_s: dict[str, float] = {}
    for episode in episodes:
        for switch, interval_s in episode.intervals_s.items():
            intervals_s[switch] = min(interval_s, intervals_s.get(switch, math.inf))
    net.controllers.probe(intervals_s)


@linux.processors_awake()
def inject(net: Emulation, fault: Fault) -> FaultReport:
    """Inject a fault, watch until the testbed has done what it can, and leave it in place."""
    scale, before = net.plan.options.time_scale, net.prediction
    episode = Episode(net, fault)
    try:
        _probe_for(net, [episode])
        wait_until(lambda: all(s.flowed_since(0) for s in episode.streams), 2 * _LEAD_S * scale)
        net.controllers.collect()
        episode.injected(set_faults(net, [*net.faults, fault]), before)
        # Asking over REST takes processor time, so nobody is asked while the first moves are made.
        # Where a switch is beyond help, it is still watched for a while before it is given up.
        hopeless = len(net.prediction.masters()) < len(before.masters())
        sleep_until(episode.injected_at + (3 if hopeless else 0.6) * scale)
        wait_until(episode.has_recovered, net.plan.timers.patience_s / 2, poll_s(net))
    finally:
        _stand_down(net, [episode])
    episode.sample_afterwards()
    ends_at = time.monotonic()
    net.controllers.collect()
    return episode.report(ends_at)


def heal(net: Emulation, fault: Fault | None = None) -> float | None:
    """Heal one fault, or all. Return the seconds until masters and routes were restored."""
    began, _ = set_faults(net, [other for other in net.faults if fault not in (None, other)])
    restored_at = settle(net)
    return None if restored_at is None else round(restored_at - began, 3)


def play(net: Emulation, timeline: Timeline) -> Iterator[FaultReport]:
    """Inject and heal by the clock, whatever the testbed does. Yield each report as it is ready."""
    lead_s = _LEAD_S * net.plan.options.time_scale
    cues: dict[tuple[float, str], list[tuple[str, int]]] = {}
    for number, step in enumerate(timeline.steps):
        end_s = timeline.duration_s if step.duration_s is None else step.at_s + step.duration_s
        for at_s, what in ((step.at_s - lead_s, "arm"), (step.at_s - 0.05, "look")):
            cues.setdefault((round(at_s, 6), "before"), []).append((what, number))
        for at_s, what in ((step.at_s, "inject"), (end_s, "heal")):
            cues.setdefault((round(at_s, 6), "change"), []).append((what, number))
    armed: dict[int, Episode] = {}
    start = time.monotonic() + lead_s
    with linux.processors_awake(), contextlib.ExitStack() as afterwards:
        afterwards.callback(lambda: _stand_down(net, armed.values()))
        for (at_s, phase), actions in sorted(cues.items()):
            _wait_and_collect(net, start + at_s)
            if phase == "change":
                yield from _change(net, armed, actions)
            else:
                for what, number in actions:
                    if what == "arm":
                        armed[number] = Episode(net, timeline.steps[number].fault)
                    else:
                        armed[number].look_ahead()
                net.controllers.collect()
            _probe_for(net, armed.values())
        _wait_and_collect(net, start + timeline.duration_s)
    settle(net)


def _stand_down(net: Emulation, episodes: Iterable[Episode]) -> None:
    for episode in episodes:
        episode.stop()
    net.controllers.probe({})


def _wait_and_collect(net: Emulation, moment: float) -> None:
    for due in itertools.count(time.monotonic() + 1):
        if due > moment - 0.5:
            break
        sleep_until(due)
        net.check_daemons()
        net.controllers.collect()
    sleep_until(moment)


def _change(
    net: Emulation, armed: dict[int, Episode], actions: list[tuple[str, int]]
) -> Iterator[FaultReport]:
    """Make everything that falls on one moment a single change."""
    starting = [armed[number] for what, number in actions if what == "inject"]
    ending = [armed.pop(number) for what, number in actions if what == "heal"]
    faults, before, now = list(net.faults), net.prediction, time.monotonic()
    for episode in ending:
        episode.stop()
        faults.remove(episode.fault)
    for episode in (*armed.values(), *ending):
        if episode.injected_at < now:
            episode.next_change_at = min(episode.next_change_at, now)
    moments = set_faults(net, faults + [episode.fault for episode in starting])
    for episode in starting:
        episode.injected(moments, before)
    if ending:
        net.controllers.collect()
    return (episode.report(now) for episode in ending)
