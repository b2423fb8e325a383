"""What a fault did, in all the periods in which it was the newest fault in force."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from emulation.analysis.history import History, Outage
from emulation.analysis.periods import PeriodLog
from emulation.analysis.queueing import LEAST_WAIT_MS, Queueing, Span
from emulation.analysis.strain import FAULT_LIMITS, Strain
from emulation.analysis.views import View
from emulation.analysis.views.congestion import CongestedLink
from emulation.analysis.views.outcomes import Outcomes, unharmed
from emulation.analysis.views.responses import ResponseTimeline
from emulation.plan.damage import Damage
from emulation.plan.prediction import Prediction
from emulation.results import FaultReport, SwitchOutcome
from emulation.results.load import FlowCount
from emulation.trace import marks
from emulation.trace.records import Event, Flow, Request

_REACTION_S = 10.0
"""The machine's waits are kept for this long, so that a long fault takes no more memory."""


class FaultView(View):
    def __init__(self, history: History, armed: marks.FaultArmed) -> None:
        super().__init__(history)
        self._armed, self.number, self.fault = armed, armed.number, armed.fault
        self.outcomes = Outcomes(history, math.inf, math.inf)
        self.closes_at = math.inf
        self.sampled_from = 0.0
        self._first = 0
        self._alone_until = math.inf
        """The next injection or healing. Routes that change after it may be following that."""
        self.silent_before: list[str] = []
        self._rerouted_at: dict[str, float] = {}
        self._suspected_at: float | None = None
        self._seen_down_at: float | None = None
        self._paused_ms = 0.0
        self._wires_at: float | None = None
        self._queueing = Queueing(math.inf, math.inf)
        self._responses = ResponseTimeline(history, self._covers)
        self.congestion = [CongestedLink(history, link) for link in self.fault.damage.congested]

    @property
    def periods(self) -> list[PeriodLog]:
        return list(filter(self._owns, self.history.periods.all[self._first :]))

    def _owns(self, period: PeriodLog) -> bool:
        return self.number in period.newest and period.start < self.closes_at

    def _covers(self, at: float) -> bool:
        return self._owns(self.history.periods.at(at))

    def add(self, news: object) -> None:
        super().add(news)
        match news:
            case Request():
                self.outcomes.add(news, in_window=self._owns(self.history.periods.current))
                if self.congestion and news.sent_at > self.outcomes.completed_at:
                    self._to_congestion(news, news.sent_at)
            case Outage():
                self.outcomes.add_outage(news)
            case Flow():
                self._responses.add(news)
                if self._covers(news.sent_at):
                    self.strain.add_flow(news)
            case Event():
                self._responses.add(news)
                self._to_congestion(news, news.at)
                if news.at > self.outcomes.opens_at:
                    self._noticed(news)
            case marks.Rerouted() if self.outcomes.opens_at < news.at < self._alone_until:
                self._rerouted_at |= dict.fromkeys(news.sites, news.at)
            case marks.Changed():
                self._changed(news)
            case marks.CrossTrafficSent() if self._first:
                for link in self.congestion:
                    link.add(news)
            case marks.Waited():
                self._queueing.add(news)
            case marks.Exposed():
                self.strain = Strain()
            case marks.Sampling():
                self.sampled_from = news.at
            case marks.Closed():
                self._close(news.at)

    def _to_congestion(self, record: Request | Event, at: float) -> None:
        for link in self.congestion if self._covers(at) else ():
            link.add(record)

    def _changed(self, mark: marks.Changed) -> None:
        history = self.history
        if self.number in mark.injected:
            self.outcomes = Outcomes(history, mark.at, mark.completed_at)
            self._wires_at = mark.wires_at
            self._queueing = Queueing(mark.at, mark.at + _REACTION_S)
            self._first = history.periods.current.index
            self._responses.open(mark.at)
            silences = {s: silence for s in self.plan.sites if (silence := history.so_far(s))}
            self.silent_before = [
                switch
                for switch, silence in silences.items()
                if not self._owns(history.period_of(switch, silence.due_at))
            ]
        elif self._first:
            self._alone_until = min(self._alone_until, mark.at)
            if self.number in mark.healed:
                self.outcomes.healed_at = mark.at
                self._close(mark.at)
            elif self._owns(history.periods.current):  # Round trips are of the network as it is.
                self.outcomes.echoes.clear()

    def _close(self, at: float) -> None:
        if self._owns(self.history.periods.current):
            self.history.schedule(at, "rest")
        self.closes_at = min(self.closes_at, at)
        self._alone_until = min(self._alone_until, at)

    def _noticed(self, event: Event) -> None:
        damage = self.fault.damage
        if event.event == "suspected" and event.peer in damage.silent_controllers:
            self._suspected_at = self._suspected_at or event.at
        if event.down and (damage.cut - self._damage_before.cut).intersection(event.down):
            self._seen_down_at = self._seen_down_at or event.at
        if event.event == "paused" and not self.history.was_frozen(event):
            self._paused_ms = max(self._paused_ms, event.duration_ms or 0.0)

    @property
    def _damage_before(self) -> Damage:
        return self.history.periods.all[self._first - 1].damage

    def _charged_to(self, site: str, period: PeriodLog) -> list[int]:
        """Faults that began together each take the sites on their path, and the first the rest."""
        faults, exposed = self.history.faults, self.history.exposed
        struck = [
            number
            for number in period.newest
            if site in exposed.get(number, ()) or site in faults[number].damage.crowds
        ]
        return struck or list(period.newest[:1])

    def figures(self, *, interrupted: bool) -> FaultReport | None:
        if not (periods := self.periods):
            return None
        history, fault, outcomes = self.history, self.fault, self.outcomes
        history.show_in(periods, "faults")
        self._close(history.now)
        spans = [(period.start, min(period.end, history.now)) for period in periods]
        opens_at, closes_at = spans[0][0], spans[-1][1]
        before = history.model.predict(opens_at, self._damage_before)
        # The round trips are the last of the window, and a constellation has moved since it opened.
        after = history.model.predict(closes_at, periods[-1].damage)
        switches = tuple(self._switches(periods, before, after))
        streams = (outcomes.stream(number, periods) for number in self.streams)
        disturbed = any(each.lost_control or each.master_changes for each in switches)
        apart = {s for span in spans for s in history.away_in("out of contact", *span)}
        gateways = (gateway for span in spans for gateway in history.model.handing_over(*span))
        timed = list(self._timed(switches, periods))
        waits_ms = map(self._queueing.waited_ms, timed)
        reaction = opens_at, max((span.end for span in timed), default=opens_at)
        orbit_s = history.model.orbit_s
        report = FaultReport(
            kind=fault.kind,
            target=fault.target,
            sites=fault.sites,
            settings=fault.settings,
            repeat=self._armed.repeat,
            at_s=opens_at,
            window_s=round(sum(end - start for start, end in spans), 6),
            duration_s=self._armed.duration_s,
            other_faults=len({n for period in periods for n in period.faults}) - 1,
            observed_s=round(history.now - opens_at, 6),
            interrupted=interrupted,
            total_loss=self._total_loss(periods) if disturbed else None,
            detection_ms=outcomes.since_ms(self._suspected_at or self._seen_down_at),
            topology_change_ms=outcomes.since_ms(self._seen_down_at),
            rerouting_ms=outcomes.since_ms(max(self._rerouted_at.values(), default=None)),
            switches=switches,
            streams=tuple(filter(None, streams)),
            out_of_contact=tuple(switch for switch in self.plan.sites if switch in apart),
            already_silent=tuple(self.silent_before),
            stall_ms=round(self._paused_ms, 3),
            busy=(*self._queueing.signs(timed), *self._busy(switches, periods)),
            injection_ms=outcomes.since_ms(self._wires_at),
            waited_ms=max(waits_ms, default=None) if self._queueing.was_read else None,
            computed_ms=self._queueing.computed_ms(*reaction) if timed else None,
            load=tuple(self._responses.slices()),
            flows=self._flows(periods),
            controller_rate_per_s=self.plan.options.controller_rate_per_s,
            sky_changes=sum(history.model.phase_changes(*span) for span in spans),
            handovers=tuple(dict.fromkeys(gateways)),
            orbit_s=(orbit_s(opens_at), orbit_s(history.now)) if self.plan.motion else None,
        )
        for link in self.congestion:
            report = link.added_to(report, before, after.damage)
        return report

    def _switches(
        self, periods: Sequence[PeriodLog], before: Prediction, after: Prediction
    ) -> Iterator[SwitchOutcome]:
        """Those that lay on its path, lost control or changed master."""
        history, exposed = self.history, self.history.exposed.get(self.number, frozenset())
        for switch, site in self.plan.sites.items():
            master = history.mastership.master_at(switch, periods[0].start) or site.master
            row = unharmed(switch, master, on_path=switch in exposed)
            if switch in self.fault.damage.switches_off:
                yield replace(row, new_master=None, on_path=True, powered_off=True)
                continue
            own = dict.fromkeys(p for p in periods if self.number in self._charged_to(switch, p))
            if outcome := self.outcomes.switch(switch, own, on_path=row.on_path):
                if not row.on_path and self._damage_before != Damage():
                    # Its silence may be an older fault's, and so says nothing of this healing.
                    outcome = replace(outcome, until_healed=False)
                yield self._with_routes(outcome, before, after)
            elif row.on_path and switch not in self.silent_before:
                away = history.absences.overlapping(switch, periods[0].start, periods[-1].end)
                yield from [] if away else [row]  # The fault was over before a probe was due.

    def _with_routes(
        self, outcome: SwitchOutcome, before: Prediction, after: Prediction
    ) -> SwitchOutcome:
        if (master := outcome.new_master) is None:
            return outcome
        path, rerouted_at = after.control_path(master, outcome.switch) or (), None
        is_new = (path or None) != before.control_path(master, outcome.switch)
        hows = [after.damage.impairment(link.number) for link in self.plan.links_on(path)]
        if is_new or any(how.loss or how.cross_mbps for how in hows):
            moments = (self._rerouted_at[site] for site in path if site in self._rerouted_at)
            rerouted_at = max(moments, default=None)
        sampled_from = max(self.sampled_from, rerouted_at or 0.0)
        outcome = self.outcomes.with_model(outcome, self.fault.sites, (before, after), sampled_from)
        if rerouted_at and not is_new:  # OSPF gave up a lossy link, which the model cannot foresee.
            outcome = replace(outcome, predicted_rtt_ms=None)
        return replace(outcome, rerouting_ms=self.outcomes.since_ms(rerouted_at))

    def _flows(self, periods: Sequence[PeriodLog]) -> FlowCount | None:
        fates, slowest_ms = Counter[str](), []
        for period in periods:
            for source in period.flows:
                if self._charged_to(source, period)[0] == self.number:
                    fates += period.flows[source]
                    slowest_ms += [period.slowest_ms[source]] if source in period.slowest_ms else []
        if not fates:
            return None
        return FlowCount(
            sent=fates.total(),
            unanswered=fates.total() - fates["answered"],
            longest_ms=max(slowest_ms, default=None),
            out_of_contact=fates["out of contact"],
            powered_off=fates["powered off"],
        )

    def _total_loss(self, periods: Sequence[PeriodLog]) -> str | None:
        if not (dark := [period for period in periods if self.history.blackout_in(period)]):
            return None
        controllers, damage = set(self.plan.controllers), dark[0].damage
        if not controllers <= damage.silent_controllers:
            return "no switch got an answer through to a running controller"
        down = damage.crashed | damage.isolated
        states = {"down" if controller in down else "frozen" for controller in controllers}
        who = "the only controller" if len(controllers) == 1 else "every controller"
        return f"{who} was {' or '.join(sorted(states))}"

    def _timed(self, switches: Sequence[SwitchOutcome], periods: list[PeriodLog]) -> Iterator[Span]:
        """Each time of the report that the network ended by itself."""
        history, opens_at, timers = self.history, self.outcomes.opens_at, self.plan.timers
        unheard_ms = (timers.missed_heartbeats - 1) * timers.heartbeat_s * 1000
        damage, failovers = self.fault.damage, dict[str, Span]()
        for each in switches:
            if each.failover_ms is not None:
                is_silent = each.old_master in damage.frozen | damage.isolated
                least_ms = (each.floor_ms or 0.0) + unheard_ms * is_silent
                until = opens_at + each.failover_ms / 1000
                failovers[each.switch] = Span("failovers", opens_at, until, least_ms)
        yield from failovers.values()
        # By switch or stream: the figure, and the switch whose master it needs.
        silent: dict[str | int, tuple[str, str | None]] = {
            s.switch: ("outages", s.switch) for s in switches if s.lost_control
        }
        for begun in (history.streams[number].begun for number in self.streams):
            silent[begun.stream] = "pauses of traffic", None if begun.target else begun.source
        for who, (figure, switch) in silent.items():
            found, failover = history.longest(who, periods), failovers.get(switch or "")
            if not found or found.until > self.outcomes.healed_at:  # No machine made it that long.
                continue
            if LEAST_WAIT_MS < found.length_s * 1000 < math.inf:
                start = max(opens_at, found.due_at - found.interval_s)
                # One that a failover ends is as long as that makes it.
                if not (failover and start < failover.end > found.until - 2 * history.noise_s):
                    yield Span(figure, start, found.until, max(0.0, found.due_at - start) * 1000)
        if self._rerouted_at:
            yield Span("rerouting", opens_at, max(self._rerouted_at.values()))
        if self._seen_down_at:
            yield Span("news of failed links", opens_at, self._seen_down_at)

    def _busy(self, switches: Sequence[SwitchOutcome], periods: list[PeriodLog]) -> Iterator[str]:
        history = self.history
        # Full processors do no harm if the testbed's turn comes first, and the waits show that.
        limits = FAULT_LIMITS._replace(cpu_percent=100) if self._queueing.was_read else FAULT_LIMITS
        yield from self.strain.signs(limits, self.plan.options.time_scale)
        frozen = {controller for period in periods for controller in period.damage.frozen}
        silences = (
            history.longest(each.switch, periods)
            for each in switches
            if each.lost_control and not each.master_changes and each.old_master not in frozen
        )
        if late_s := [s.sent_late_s for s in silences if s and s.sent_late_s > s.length_s / 2]:
            yield f"a controller stalled, and sent an echo {max(late_s) * 1000:.0f} ms late"
        behind_s = periods[0].start - (self._armed.due_at or math.inf)
        if behind_s > 2 * history.noise_s:
            yield f"the fault came {behind_s * 1000:.0f} ms after its time in the scenario"
