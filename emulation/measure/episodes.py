"""Injecting faults, and watching what the testbed does about them by itself."""

from __future__ import annotations

import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence

from emulation.analysis.load import BEFORE_S
from emulation.faults.fault import Fault, Timeline
from emulation.measure.episode import GIVE_UP_S, Episode
from emulation.measure.machine import MachineWatch
from emulation.measure.pacing import Pacing, shares
from emulation.measure.settling import poll_s, settle, unsettled
from emulation.network.changes import set_faults
from emulation.network.emulation import Emulation
from emulation.plan.damage import Damage
from emulation.plan.load import background_per_s, site_rates
from emulation.plan.prediction import Prediction
from emulation.results import FaultReport
from emulation.sandbox import linux
from emulation.sandbox.processes import sleep_until

_STEP_S = 0.05
"""How often the trace is read, and so how soon a switch that falls silent is probed quickly."""
_FIRST_MOVES_S = 0.6
_LOOK_AHEAD_S = 0.1
_REPORT_EVERY_S = 0.2
_SAMPLING_S = 4.0
_UNDER_LOAD_S = 6.0
"""Long enough for a queue to fill at a fifth above its controller's rate."""


class Observer:
    """Follows the episodes that are under way, and keeps the probes going that they ask for."""

    def __init__(self, net: Emulation) -> None:
        self._net = net
        self.episodes: list[Episode] = []
        net.load.wait_for_answers(net.trace.collect)
        self._watch = MachineWatch(net.wires)
        self._intervals_s: dict[str, float] = {}
        self._checked_at = self._reported_at = 0.0
        if per_s := background_per_s(net.plan):
            net.load.offer("background", site_rates(net.plan, per_s))

    def arm(self, fault: Fault, before: Prediction, share: float = 1) -> Episode:
        self.episodes.append(Episode(self._net, fault, before, self._watch, share))
        self.step()
        return self.episodes[-1]

    def step(self) -> float:
        """Take in the news, and return the moment up to which that is."""
        net, intervals_s = self._net, dict[str, float]()
        now = net.trace.collect()
        for episode in self.episodes:
            episode.follow(now)
            for switch, interval_s in episode.intervals_s.items():
                intervals_s[switch] = min(interval_s, intervals_s.get(switch, math.inf))
        if intervals_s != self._intervals_s:
            self._intervals_s = intervals_s
            net.controllers.probe(intervals_s)
        else:
            net.controllers.send_schedule()
        if now > self._checked_at + 1:
            self._checked_at = now
            net.check_daemons()
        return now

    def steps(self, until: float) -> Iterator[float]:
        """The last step leaves time to spare, so that what comes at `until` is not late."""
        while (due := time.monotonic() + _STEP_S) < until - _STEP_S / 2:
            sleep_until(due)
            yield self.step()
        sleep_until(until)

    def wait_for(self, condition: Callable[[float], bool], timeout_s: float) -> None:
        any(map(condition, self.steps(time.monotonic() + timeout_s)))

    def change(self, starting: Sequence[Episode], healing: Collection[Fault] = ()) -> None:
        """Make everything that falls on one moment a single change."""
        net = self._net
        before, previous_at, healthy = net.prediction, net.changed_at, not net.faults
        staying = list(net.faults)
        for fault in healing:
            staying.remove(fault)
        began, completed = set_faults(net, staying + [episode.fault for episode in starting])
        for episode in self.episodes:
            if episode in starting:
                episode.window.open(began, completed, previous_at, healthy=healthy)
                episode.injected(before, starting)
            elif episode.window.opens_at < began:
                episode.window.close(began, by_injection=bool(starting))
                if any(episode.fault is gone for gone in healing):
                    episode.window.healed_at = began

    def reports(self, now: float, *, giving_up: bool = False) -> list[FaultReport]:
        """End the episodes that have nothing more to learn."""
        self._reported_at = now
        over = [episode for episode in self.episodes if episode.is_over(now, giving_up=giving_up)]
        self.episodes = [episode for episode in self.episodes if episode not in over]
        return [episode.report() for episode in over]

    def overdue_reports(self) -> list[FaultReport]:
        """For times with no pause between changes. Probes that ran on would slow the next ones."""
        overdue = time.monotonic() > self._reported_at + _REPORT_EVERY_S
        return self.reports(self.step()) if overdue else []

    def finish(self) -> Iterator[FaultReport]:
        """Close every window, and wait for the end of the silences that began in them."""
        now = self._net.trace.collect()
        for episode in self.episodes:
            episode.window.close(now)
        steps = self.steps(math.inf)
        while self.episodes:
            yield from self.reports(next(steps), giving_up=True)

    def close(self) -> None:
        self._watch.close()
        self._net.load.stop("background")
        for episode in self.episodes:
            episode.stop()
        self._net.controllers.probe({})
        self._net.trace.collect()
        self._net.trace.save()


@contextlib.contextmanager
def observing(net: Emulation) -> Iterator[Observer]:
    with linux.processors_awake(), contextlib.closing(Observer(net)) as observer:
        yield observer


def inject(net: Emulation, fault: Fault) -> FaultReport:
    """Inject a fault, watch until the testbed has done what it can, and leave it in place."""
    scale, asked_at = net.plan.options.time_scale, 0.0

    def at_rest(now: float) -> bool:
        nonlocal asked_at
        if now < asked_at + poll_s(net) or not episode.has_recovered(now):
            return False
        asked_at = now
        return not unsettled(net) and episode.has_recovered(observer.step())

    with observing(net) as observer:
        episode = observer.arm(fault, net.prediction)
        if background_per_s(net.plan):
            observer.wait_for(lambda now: False, BEFORE_S)
        observer.wait_for(episode.ready, 2 * _lead_s(net))
        episode.look_ahead()
        observer.step()
        observer.change([episode])
        # Asking over REST takes processor time, so nobody is asked while the first moves are made.
        load_s = _UNDER_LOAD_S if episode.under_load else 0.0
        least_s = _FIRST_MOVES_S if episode.can_recover_fully else GIVE_UP_S
        observer.wait_for(lambda now: False, max(least_s * scale, load_s))
        observer.wait_for(at_rest, net.plan.timers.patience_s / 2)
        episode.begin_sampling(time.monotonic())
        observer.wait_for(episode.has_sampled, _SAMPLING_S * scale)
        [report] = observer.finish()
    return report


def heal(net: Emulation, fault: Fault | None = None) -> float | None:
    """Heal one fault, or all. Return the seconds until masters and routes were restored."""
    began, _ = set_faults(net, [other for other in net.faults if fault not in (None, other)])
    restored_at = settle(net)
    net.trace.collect()
    net.trace.save()
    return None if restored_at is None else round(restored_at - began, 3)


def _lead_s(net: Emulation) -> float:
    return Pacing(net.plan, net.prediction, net.prediction).lead_s()


def _cues(timeline: Timeline, lead_s: float) -> list[tuple[float, dict[str, list[int]]]]:
    """At each moment, the numbers of the steps to arm, look ahead for, inject and heal."""
    cues: dict[float, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, step in enumerate(timeline.steps):
        moments = {"arm": -lead_s, "look": -_LOOK_AHEAD_S, "inject": 0, "heal": step.duration_s}
        for what, after_s in moments.items():
            if after_s is not None:
                cues[round(step.at_s + after_s, 6)][what].append(number)
    cues.setdefault(round(timeline.duration_s, 6), defaultdict(list))
    return sorted(cues.items())


def _damage_before(timeline: Timeline, at_s: float, standing: Damage) -> Damage:
    in_force = (s for s in timeline.steps if s.at_s < at_s <= s.at_s + (s.duration_s or math.inf))
    return sum((step.fault.damage for step in in_force), standing)


def play(net: Emulation, timeline: Timeline) -> Iterator[FaultReport]:
    """Inject and heal by the clock, whatever the testbed does. Yield each report as it is ready.

    A fault with no duration stays until the last report is made, so that the scenario's end is
    not taken for a recovery.
    """
    steps, standing, damage = timeline.steps, list(net.faults), net.prediction.damage
    lead_s, armed = _lead_s(net), dict[int, Episode]()
    if background_per_s(net.plan):
        lead_s = max(lead_s, BEFORE_S)
    cues, rates = _cues(timeline, lead_s), shares(timeline, lead_s)
    with observing(net) as observer:
        start = time.monotonic() + lead_s
        for at_s, cue in cues:
            for now in observer.steps(start + at_s):
                yield from observer.reports(now)
            if cue["inject"] or cue["heal"]:
                starting = [armed.pop(number) for number in cue["inject"]]
                observer.change(starting, [steps[number].fault for number in cue["heal"]])
            for number in cue["arm"]:
                step = steps[number]
                before = Prediction(net.plan, _damage_before(timeline, step.at_s, damage))
                armed[number] = observer.arm(step.fault, before, rates[number])
                armed[number].due_at = start + step.at_s
                armed[number].duration_s = step.duration_s or timeline.duration_s - step.at_s
            for number in cue["look"]:
                armed[number].look_ahead()
            yield from observer.overdue_reports()
        yield from observer.finish()
    set_faults(net, standing)
    settle(net)
