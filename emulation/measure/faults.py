"""Injects faults, by hand or by the clock, and probes while the testbed deals with them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection

from emulation.analysis.views.fault import FaultView
from emulation.analysis.views.outcomes import SAMPLES_AFTER
from emulation.analysis.views.responses import BEFORE_S
from emulation.faults.fault import Fault, Timeline
from emulation.measure.cues import cues, damage_before
from emulation.measure.exposure import exposed_routes, exposed_switches, lies_on
from emulation.measure.observer import Observer
from emulation.measure.pacing import State
from emulation.measure.probes import Wish
from emulation.measure.settling import Settling
from emulation.measure.steady_load import Loading
from emulation.measure.streams import READ_EVERY_S, Stream
from emulation.measure.waiting import GIVE_UP_S, all_answer, all_known, can_flow
from emulation.network.changes import Injector
from emulation.network.daemons.routing import Routing
from emulation.plan.damage import Damage
from emulation.plan.load import background_per_s
from emulation.plan.prediction import Prediction
from emulation.results import FaultReport
from emulation.sandbox import linux
from emulation.sandbox.processes import sleep_until
from emulation.trace import marks
from emulation.trace.records import UNANSWERED_AFTER_S
from ryu_apps import clock

_FIRST_MOVES_S = 0.6
_SPARE_S = 0.02
_SAMPLING_S = 4.0
_UNDER_LOAD_S = 6.0
"""Long enough for a queue to fill at a fifth above its controller's rate."""


class FaultProbes:
    """One fault's quick probes. The model chooses where they go; the trace gives the rest."""

    def __init__(self, observer: Observer, armed: marks.FaultArmed, damage: Damage) -> None:
        """`damage` is what there will be just before the fault."""
        self._observer, self.number, self.fault = observer, armed.number, armed.fault
        self._before = before = observer.probes.state()
        plan = before.model.plan
        if damage != before.model.damage:
            self._before = before = State(Prediction(plan, damage))
        self._after = State(Prediction(plan, damage + self.fault.damage))
        self.under_load = bool(background_per_s(plan) or self._after.model.damage.crowds)
        routes = exposed_routes(plan, before.model, self.fault.damage)
        if self.under_load or plan.options.has_load:
            # A hundred packet-ins a second would be a load of their own.
            routes = [route for route in routes if route.target]
        quick = exposed_switches(plan, before.model, self.fault.damage)
        self._wish = Wish(quick, states=(before, self._after))
        observer.recorder.mark(armed)
        self._streams = observer.probes.want(self.number, self._wish, routes)
        self.view: FaultView = observer.view(self.number)

    def _want(self, wish: Wish) -> None:
        if wish != self._wish:
            self._wish = wish
            self._observer.probes.want(self.number, wish)

    def _quicken(self, switches: Collection[str]) -> None:
        new = set(switches).difference(self._wish.sampled)
        self._want(self._wish._replace(quick=new.union(self._wish.quick)))

    def look_ahead(self, routing: Routing) -> None:
        """Mark which control paths the fault will lie on, as they really run just before it."""
        observer, damage = self._observer, self.fault.damage
        model = observer.probes.state().model
        with observer.lock:
            pairs = [(c, switch) for switch, c in observer.history.mastership.masters().items()]
        # While routes are moving, no path can be read from them, and the model's stands in.
        modelled = exposed_switches(model.plan, model, damage)
        exposed = tuple(
            switch
            for (master, switch), paths in zip(pairs, routing.paths(pairs), strict=True)
            if (lies_on(model.plan, damage, master, paths) if paths else switch in modelled)
        )
        self._quicken(exposed)
        observer.read_machine(before_fault=True)
        observer.mark(marks.Exposed, self.number, exposed)

    def follow(self) -> None:
        """Probe quickly any switch that turns out to be affected."""
        history, view = self._observer.history, self.view
        if view.outcomes.opens_at < history.now < view.closes_at:
            others = self._after.model.plan.sites.keys() - history.absences.away()
            self._quicken(
                [
                    switch
                    for switch in others.difference(self._wish.quick, view.silent_before)
                    if history.is_silent(switch)
                    or history.mastership.takeovers(switch, view.outcomes.opens_at)
                ]
            )

    def is_ready(self) -> bool:
        """Whether the probes that can be answered are, so that a silence would be news.

        Those that cannot must be overdue already, or this fault would be blamed for them.
        """
        history, state = self._observer.history, self._observer.probes.state()
        wanted_s = self._observer.probes.pace.echoes_s
        quick = (s for s in self._wish.quick if s in state.masters)
        return (
            all_answer(history, state, -math.inf)
            and all(history.switches[s].interval_s < 1.01 * wanted_s[s] for s in quick)
            and all(map(history.is_silent, history.switches.keys() - state.masters))
            and all(
                stream.last_arrival.arrived_at or not can_flow(state, *stream.route[:2])
                for stream in self._streams
            )
        )

    @property
    def can_recover_fully(self) -> bool:
        """False if something is beyond help, or if random loss can strike at any time."""
        return (
            len(self._after.masters) >= len(self._before.masters)
            and all(can_flow(self._after, *stream.route[:2]) for stream in self._streams)
            and not any(0 < how.loss < 1 for how in self.fault.damage.impaired.values())
            and not self.view.congestion
        )

    def has_recovered(self) -> bool:
        """Whether every switch and stream that can answer does."""
        self.follow()
        history, state = self._observer.history, self._observer.probes.state()
        since = self.view.outcomes.completed_at
        # The history has an arrival only once every datagram sent before it is known to be lost.
        return all_answer(history, state, since) and all(
            history.streams[stream.number].arrived_from > since and _flows(stream, history.noise_s)
            for stream in self._streams
            if can_flow(state, *stream.route[:2])
        )

    def begin_sampling(self) -> None:
        """Probe more gently, so that no echo queues behind another and each shows its path."""
        sampled = self._observer.probes.state().masters.keys() & self._wish.quick
        self._want(self._wish._replace(quick=set(self._wish.quick) - sampled, sampled=sampled))
        self._observer.mark(marks.Sampling, self.number)

    def has_sampled(self) -> bool:
        self.follow()
        view, masters = self.view, self._observer.history.mastership.masters()
        return bool(view.sampled_from) and all(
            len(view.outcomes.rtts_ms(s, masters.get(s, ""), view.sampled_from)) == SAMPLES_AFTER
            for s in self._observer.probes.state().masters.keys() & self._wish.sampled
        )

    def is_over(self, loading: Loading, *, giving_up: bool) -> bool:
        self.follow()
        observer, view = self._observer, self.view
        known_at = view.closes_at + (UNANSWERED_AFTER_S if view.congestion else 0)
        if observer.history.now <= known_at or not loading.answered_until(view.closes_at):
            return False
        state = observer.probes.state() if giving_up else None
        return all_known(observer.history, view.streams, view.periods, state)


def _flows(stream: Stream, noise_s: float) -> bool:
    """Whether its last arrival is as recent as it can be, since arrivals are read now and then."""
    unread_s = 2 * max(READ_EVERY_S, stream.interval_s) + noise_s
    return (stream.last_arrival.arrived_at or 0.0) > clock.now() - unread_s


class FaultRunner:
    def __init__(
        self,
        observer: Observer,
        injector: Injector,
        loading: Loading,
        settling: Settling,
        routing: Routing,
    ) -> None:
        self._observer, self._injector, self._loading = observer, injector, loading
        self._settling, self._routing = settling, routing

    def _arm(self, armed: marks.FaultArmed, damage: Damage) -> FaultProbes:
        if armed.fault.damage.crowds:
            self._loading.prepare()
        return FaultProbes(self._observer, armed, damage)

    def inject(self, fault: Fault, repeat: int = 0) -> FaultReport:
        """Inject a fault, watch until the testbed has done what it can, and leave it in place."""
        observer, plan = self._observer, self._observer.plan
        scale = plan.options.time_scale
        with self._loading.background(), observer.measuring() as number:
            armed = marks.FaultArmed(observer.recorder.time(), number, fault, repeat)
            probes = self._arm(armed, self._injector.now.damage)
            observer.wait(lambda: False, BEFORE_S if background_per_s(plan) else 0)
            observer.wait(probes.is_ready, 2 * observer.probes.lead_s())
            probes.look_ahead(self._routing)
            observer.step()
            self._injector.change({number: fault})
            # Asking the controllers takes processor time, so it waits for their first moves.
            least_s = (_FIRST_MOVES_S if probes.can_recover_fully else GIVE_UP_S) * scale
            observer.wait(probes.follow, max(least_s, _UNDER_LOAD_S * probes.under_load))
            self._wait_for_rest(probes, clock.now() + plan.timers.patience_s / 2)
            probes.begin_sampling()
            observer.wait(probes.has_sampled, _SAMPLING_S * scale)
            self._close([number])
            observer.wait(lambda: probes.is_over(self._loading, giving_up=True))
        report: FaultReport = observer.figures(number)
        return report

    def _close(self, numbers: Collection[int]) -> None:
        if numbers:
            self._injector.mark_cross_traffic()
        at = self._observer.recorder.time()
        for number in numbers:
            self._observer.recorder.mark(marks.Closed(at, number))

    def _wait_for_rest(self, probes: FaultProbes, deadline: float) -> None:
        observer = self._observer
        while observer.wait(probes.has_recovered, deadline - clock.now()):
            if not self._settling.unsettled():
                observer.step()
                if observer.wait(probes.has_recovered, 0):
                    return
            if clock.now() > deadline:
                return
            observer.wait(probes.follow, self._settling.poll_s)

    def heal(self, fault: Fault | None = None, number: int | None = None) -> float | None:
        """Heal one fault, or all. Return the seconds until masters and routes were restored."""
        in_force = self._injector.now.faults.items()
        healed = tuple(n for n, other in in_force if fault in (None, other) and number in (None, n))
        began = self._injector.change({}, healed)
        if (restored_at := self._settling.wait()) is None:
            return None
        after_s = round(self._observer.recorder.time(restored_at) - began, 3)
        if any(began < at < began + after_s for at in self._injector.injected_at.copy()):
            return None  # That is the time of the later fault, and not of this healing.
        self._observer.mark(marks.Restored, healed, after_s)
        return after_s

    def play(self, timeline: Timeline, repeat: int = 0) -> list[FaultReport]:
        """Inject and heal by the clock, whatever the testbed does.

        A fault with no duration stays until the last report is made, so that the scenario's end is
        not taken for a recovery.
        """
        observer, numbers = (
            self._observer,
            [*self._injector.numbered(s.fault for s in timeline.steps)],
        )
        under_way: dict[int, FaultProbes] = {}

        def end_those_over(*, giving_up: bool = False) -> bool:
            for number, probes in list(under_way.items()):
                if probes.is_over(self._loading, giving_up=giving_up):
                    observer.end(under_way.pop(number).number)
            return giving_up and not under_way

        def abandon() -> None:
            for number in under_way:
                observer.end(number, interrupted=True)

        with contextlib.ExitStack() as afterwards:
            afterwards.callback(self._injector.change, {}, numbers)
            afterwards.callback(abandon)
            afterwards.enter_context(linux.processors_awake())
            afterwards.enter_context(self._loading.background())
            if any(step.fault.damage.crowds for step in timeline.steps):
                self._loading.prepare()
            lead_s = max(observer.probes.lead_s(), BEFORE_S * bool(background_per_s(observer.plan)))
            start, standing = clock.now() + lead_s, self._injector.now.damage
            for at_s, cue in cues(timeline, lead_s):
                if changing := cue["inject"] or cue["heal"]:
                    self._injector.now.next_change_at["scenario"] = start + at_s
                observer.wait(end_those_over, start + at_s - _SPARE_S - clock.now())
                sleep_until(start + at_s)
                if changing:
                    starting = {numbers[n]: timeline.steps[n].fault for n in cue["inject"]}
                    self._injector.change(starting, [numbers[n] for n in cue["heal"]])
                self._close([numbers[n] for n in cue["close"]])
                for n in cue["arm"]:
                    step, time_of = timeline.steps[n], observer.recorder.time
                    lasts_s = step.duration_s or timeline.duration_s - step.at_s
                    when = time_of(start + step.at_s), lasts_s
                    armed = marks.FaultArmed(time_of(), numbers[n], step.fault, repeat, *when)
                    before = damage_before(timeline, step.at_s, standing)
                    under_way[numbers[n]] = self._arm(armed, before)
                for n in cue["look"]:
                    under_way[numbers[n]].look_ahead(self._routing)
            observer.wait(lambda: end_those_over(giving_up=True))
            reports = [observer.figures(number) for number in numbers]
        self._settling.wait()
        return reports
