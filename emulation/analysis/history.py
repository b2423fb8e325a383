"""What happened in a run. Every silence, loss and change of master is put in exactly one period."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, get_args

from emulation.analysis.absences import Absences
from emulation.analysis.mastership import Mastership
from emulation.analysis.model import Model
from emulation.analysis.periods import YOUNG_S, PeriodLog, Periods
from emulation.analysis.silences import MOVING_NOISE_S, NOISE_S, Away, Silence, Silences, longest
from emulation.analysis.streams import StreamLog
from emulation.faults.fault import Fault
from emulation.plan.damage import Damage
from emulation.plan.plan import Plan
from emulation.results import NamedFault
from emulation.results.instrument import WireCheck
from emulation.results.periods import Cause, Period, Shown
from emulation.trace import marks
from emulation.trace.records import (
    UNANSWERED_AFTER_S,
    Datagram,
    Event,
    Flow,
    Record,
    Request,
    milliseconds,
)

_FIRST_ANSWER_S = 2.0
"""Beyond the probes' interval: their way to the controllers, and the longest round trip."""
_IN_FLIGHT_S = 0.5
"""A request that left this long before its switch lost contact may still have been on its way."""
_SAME_MOMENT_S = 0.001


class Outage(NamedTuple):
    """A switch's silence that was longer than noise."""

    switch: str
    silence: Silence


class History:
    """Takes a trace in the order of time. It keeps totals by period, and no single record."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.model, self.now = plan, Model(plan), 0.0
        self.noise_s = NOISE_S * plan.options.time_scale
        self._moving_noise_s = MOVING_NOISE_S * plan.options.time_scale
        self.periods, self.mastership = Periods(self.noise_s), Mastership()
        self.absences = Absences(grace_s=plan.timers.patience_s / 2)
        self.switches = {switch: Silences(math.inf, 0.0) for switch in plan.sites}
        self.streams: dict[int, StreamLog] = {}
        self.faults: dict[int, Fault] = {}
        self.exposed: dict[int, frozenset[str]] = {}
        """By fault, the switches on whose master or path it lay."""
        self.blackouts: list[tuple[float, float]] = []
        """The times in which every switch was without control at once."""
        self.new_outages: list[Outage] = []
        self.wire_check: WireCheck | None = None
        self._injected_at: dict[int, float] = {}
        self._coming: list[tuple[float, Cause]] = []
        self._last_echo: dict[str, Request] = {}
        self._last_outage: dict[str, Silence] = {}
        self._changed_from = 0
        self._after_reload: Cause | None = None
        """While the app is being reloaded, the period that would otherwise be going on."""

    # Taking the trace in

    def schedule(self, at: float, cause: Cause) -> None:
        """Have a period begin at a moment that may be yet to come."""
        heapq.heappush(self._coming, (round(at, 6), cause))

    def advance(self, now: float) -> None:
        self.now = max(self.now, now)
        while self._coming and self._coming[0][0] <= self.now:
            at, cause = heapq.heappop(self._coming)
            if self._after_reload:
                self._after_reload = cause
            elif at > self.periods.current.start:
                self.periods.begin(at, cause)

    def add(self, record: Record | marks.Mark) -> None:
        match record:
            case Request() if record.as_master and record.answered_at is not None:
                self._answered(record, record.answered_at)
            case Datagram():
                self._datagram(record)
            case Flow():
                self._flow(record)
            case Event(event="master", switch=str(switch)):
                self._claimed(record, switch)
            case Event(event="paused") if not self.was_frozen(record):
                self._stalled(record.at, record.duration_ms or 0.0)
            case marks.Stalled():
                self._stalled(record.at, record.late_ms)
            case marks.Waited():
                self._waited(record)
            case marks.Ready():
                self._ready(record)
            case marks.Changed():
                self._changed(record)
            case marks.ReloadBegun():
                at_handover = self.periods.current.cause == "handover"
                self._after_reload = "handover" if at_handover else "rest"
                self.periods.begin(record.at, "reload")
            case marks.ReloadEnded():
                self.periods.begin(record.at, self._after_reload or "rest")
                self._after_reload = None
            case marks.SkyStarted():
                for slot in self.model.start_sky(record.started_at):
                    self.schedule(slot.opens_at, "handover")
                    self.schedule(slot.own_from, "handover")
                    self.schedule(slot.closes_at, "rest")
            case marks.SkyChanged():
                self._set_away("out of contact", record.out_of_contact, record.at)
            case marks.Exposed():
                self.exposed[record.number] = frozenset(record.switches)
            case marks.StreamBegun():
                self.streams[record.stream] = StreamLog(record, self.absences, self._moving_noise_s)

    def _ready(self, mark: marks.Ready) -> None:
        self.wire_check = mark.wires
        due_at = mark.at + mark.interval_s + _FIRST_ANSWER_S * self.plan.options.time_scale
        self.switches = {switch: Silences(due_at, mark.interval_s) for switch in self.plan.sites}
        self._set_away("out of contact", self.plan.out_of_contact, 0.0)

    def _changed(self, mark: marks.Changed) -> None:
        self.faults |= mark.injected
        self._injected_at |= dict.fromkeys(mark.injected, mark.at)
        period = self.periods.begin(mark.at, "injection" if mark.injected else "healing")
        period.faults = (*(n for n in period.faults if n not in mark.healed), *mark.injected)
        last_at = max((self._injected_at[n] for n in period.faults), default=None)
        period.newest = tuple(n for n in period.faults if self._injected_at[n] == last_at)
        period.damage = sum((self.faults[n].damage for n in period.faults), Damage())
        self._set_away("powered off", period.damage.switches_off, mark.at)

    def _set_away(self, why: Away, switches: Collection[str], at: float) -> None:
        before = self.absences.away(why)
        for switch, silences in self.switches.items():
            if switch in switches and switch not in before:
                self._keep(switch, silences.pause(at, why, self._moving_noise_s))
                self.absences.leave(switch, why, at)
            elif switch in before and switch not in switches:
                self.absences.end(switch, why, at)
                if switch not in self.absences.away():
                    silences.due_at = at + self.absences.grace_s

    def _answered(self, request: Request, at: float) -> None:
        switch, is_echo = request.switch, request.kind == "echo"
        silences = self.switches[switch]
        # A connection that is about to be dropped may first deliver what it has held back.
        if request.sent_at < silences.heard_at + YOUNG_S < at - UNANSWERED_AFTER_S:
            return
        if at - silences.due_at > self.noise_s:
            self.blackouts += self._blackout(at)
        if not (silence := silences.heard(at, request.interval_s, extra=not is_echo)):
            return
        self.absences.heard(switch, at)
        if is_echo:
            last, self._last_echo[switch] = self._last_echo.get(switch), request
            if last and last.controller == request.controller and silence.length_s > self.noise_s:
                silence = silence._replace(
                    sent_late_s=request.sent_at - last.sent_at - last.interval_s
                )
        self._keep(switch, silence)

    def _keep(self, who: str | int, silence: Silence | None) -> None:
        if silence is None:
            return
        period = self._touch(self.period_of(who, silence.due_at, silence.until))
        if who not in period.longest or silence.length_s > period.longest[who].length_s:
            period.longest[who] = silence
        if isinstance(who, str) and self.is_outage(silence):
            self._last_outage[who] = silence
            self.new_outages.append(Outage(who, silence))

    def _claimed(self, event: Event, switch: str) -> None:
        """A takeover that ends an outage belongs to the same period as that outage."""
        self._last_echo.pop(switch, None)
        period = self._to_blame(switch, self.periods.at(event.at), event.at)
        for silence in (self._last_outage.get(switch), self.so_far(switch)):
            ends_it = silence and silence.due_at < event.at <= silence.until + _SAME_MOMENT_S
            if silence and ends_it and silence.until - silence.due_at > self.noise_s:
                period = self.period_of(switch, silence.due_at, silence.until)
        planned = self.model.asks_for(switch, event.controller, event.at)
        for claim in self.mastership.add(event, period if event.at > 0 else None, planned=planned):
            self._touch(claim.period or self.periods.current)

    def _datagram(self, datagram: Datagram) -> None:
        fate, silences = self.streams[datagram.stream].add(datagram)
        period = self.periods.of_datagram(datagram.due_at, lost=datagram.fate == "lost")
        self._touch(period).datagrams[datagram.stream][fate] += 1
        for silence in silences:
            self._keep(datagram.stream, silence)

    def _flow(self, flow: Flow) -> None:
        period, source, fate = self.periods.of_flow(flow), flow.source, self.fate(flow)
        excuses = self.absences.excusing(source, flow.sent_at, flow.sent_at)
        if fate in get_args(Away) and any(excuses):
            period = self.periods.at(flow.sent_at)  # It was never under way for a later fault.
        self._touch(period).flows[source][fate] += 1
        if flow.arrived_at is not None and flow.target is None:
            period.slowest_ms[source] = max(period.slowest_ms.get(source, 0.0), flow.took_ms or 0.0)
            served_until = self.periods.at(flow.arrived_at).served_until
            served_until[source] = max(served_until.get(source, -math.inf), flow.sent_at)

    def _stalled(self, at: float, late_ms: float) -> None:
        for period in self.periods.between(at - late_ms / 1000, at):
            self._touch(period).stall_ms = max(period.stall_ms, round(late_ms, 3))

    def _waited(self, mark: marks.Waited) -> None:
        """A reading that spans several periods is shared out by their lengths."""
        for period in self.periods.between(mark.since, mark.at):
            overlap_s = min(period.end, mark.at) - max(period.start, mark.since)
            share_ms = mark.waited_ms * overlap_s / (mark.at - mark.since) if overlap_s > 0 else 0
            self._touch(period).waited_ms = round((period.waited_ms or 0.0) + share_ms, 3)

    def _touch(self, period: PeriodLog) -> PeriodLog:
        self._changed_from = min(self._changed_from, period.index)
        return period

    # What views ask

    def period_of(self, who: str | int, due_at: float, until: float = math.inf) -> PeriodLog:
        """That of a switch's or a stream's silence."""
        period = self.periods.of_silence(due_at, until)
        return self._to_blame(who, period, due_at) if isinstance(who, str) else period

    def _to_blame(self, switch: str, period: PeriodLog, at: float) -> PeriodLog:
        """A fault that is not on a switch's path is not given what one just before it did there."""
        exposed = self.exposed
        if period.cause == "reload":
            return period
        if len(period.faults) < 2 or any(switch in exposed.get(n, [switch]) for n in period.newest):
            return period
        for earlier in reversed(self.periods.between(at - YOUNG_S, period.start)):
            struck = (n for n in earlier.newest if switch in exposed.get(n, ()))
            is_young = earlier.cause == "injection" and at < earlier.start + YOUNG_S
            if is_young and any(number in period.faults for number in struck):
                return earlier
        return period

    def fate(self, flow: Flow) -> str:
        """`answered`, `unanswered`, or how one of its sites was away."""
        if flow.arrived_at is not None:
            return "answered"
        for site in filter(None, (flow.source, flow.target)):
            for absence in self.absences.excusing(site, flow.sent_at, flow.sent_at + _IN_FLIGHT_S):
                if flow.sent_at < (absence.back_at or math.inf):
                    return absence.why
        return "unanswered"

    def was_frozen(self, pause: Event) -> bool:
        """Whether a controller's pause was a fault, and so no stall of the machine."""
        periods = self.periods.between(pause.at - (pause.duration_ms or 0) / 1000, pause.at)
        return any(pause.controller in period.damage.frozen for period in periods)

    def _noise_at(self, at: float) -> float:
        only_the_sky_acts = self.model.clock and not self.periods.at(at).faults
        return self._moving_noise_s if only_the_sky_acts else self.noise_s

    def is_outage(self, silence: Silence) -> bool:
        length_s = silence.length_s
        if length_s <= self.noise_s:
            return False
        return length_s > self._noise_at(
            self.periods.of_silence(silence.due_at, silence.until).start
        )

    def so_far(self, who: str | int) -> Silence | None:
        """The silence of a switch or a stream that is going on."""
        if isinstance(who, int):
            return self.streams[who].so_far(self.noise_s) if who in self.streams else None
        return self.switches[who].so_far(self.now, self._noise_at(self.now))

    def is_silent(self, switch: str) -> bool:
        """Whether it is away, or an answer is overdue."""
        due_at = self.switches[switch].due_at
        return due_at == math.inf or self.now > due_at + self.noise_s

    def longest(self, who: str | int, periods: Collection[PeriodLog]) -> Silence | None:
        """Of those that belong to these periods. None if no answer was due in them."""
        going_on = self.so_far(who)
        if going_on and self.period_of(who, going_on.due_at, going_on.until) not in periods:
            going_on = None
        return longest(*(period.longest.get(who) for period in periods), going_on)

    def away_in(self, why: Away, start: float, end: float) -> tuple[str, ...]:
        overlapping = self.absences.overlapping
        return tuple(
            switch
            for switch in self.plan.sites
            if any(absence.why == why for absence in overlapping(switch, start, end))
        )

    def _blackout(self, now: float) -> list[tuple[float, float]]:
        due_at = max((s.due_at for s in self.switches.values() if s.due_at < math.inf), default=now)
        return [(due_at, now)] if now - due_at > self.noise_s else []

    def blackout_in(self, period: PeriodLog) -> bool:
        spans = [*self.blackouts, *self._blackout(self.now)]
        return any(start < period.end and end > period.start + self.noise_s for start, end in spans)

    def named(self, numbers: Iterable[int]) -> tuple[NamedFault, ...]:
        faults = (self.faults[number] for number in dict.fromkeys(numbers))
        return tuple(
            NamedFault(kind=f.kind, target=f.target, sites=f.sites, settings=f.settings)
            for f in faults
        )

    # The periods, as a result has them

    def show_in(self, periods: Iterable[PeriodLog], where: Shown) -> None:
        for period in periods:
            if period.shown_in != "faults":
                self._touch(period).shown_in = where

    def list_in(self, periods: Iterable[PeriodLog], stream: int) -> None:
        for period in periods:
            self._touch(period).listed.add(stream)

    def changed_periods(self) -> tuple[int, list[Period]]:
        """From the first that has changed since the last call: its index, and each one."""
        waiting = filter(None, map(self.so_far, self.plan.sites))
        unsettled = [self.periods.at(silence.due_at - YOUNG_S).index for silence in waiting]
        first = min([self._changed_from, *unsettled])
        self._changed_from = min([self.periods.current.index, *unsettled])
        return first, list(self._summaries(self.periods.all[first:]))

    def forget_before(self, at: float) -> None:
        """Drop the details of old periods, if their summaries have been given and are final."""
        self.periods.forget(min(self.periods.at(at).index, self._changed_from))

    def _summaries(self, periods: Iterable[PeriodLog]) -> Iterator[Period]:
        for period in periods:
            found = {s: worst for s in self.plan.sites if (worst := self.longest(s, [period]))}
            worst_s = max((silence.length_s for silence in found.values()), default=math.inf)
            flows = sum(period.flows.values(), Counter[str]())
            datagrams = sum(period.datagrams.values(), Counter[str]())
            unlisted = period.datagrams.keys() - period.listed
            interval_s = max((silence.interval_s for silence in found.values()), default=None)
            yield Period(
                from_s=period.start,
                to_s=min(period.end, max(self.now, period.start)),
                cause=period.cause,
                faults=self.named(period.faults),
                shown_in=period.shown_in,
                flows_sent=flows.total(),
                flows_unanswered=flows.total() - flows["answered"],
                flows_out_of_contact=flows["out of contact"],
                flows_powered_off=flows["powered off"],
                datagrams_sent=datagrams.total(),
                datagrams_lost=datagrams.total() - datagrams["arrived"] - datagrams["unknown"],
                datagrams_unknown=datagrams["unknown"],
                datagrams_out_of_contact=datagrams["out of contact"],
                datagrams_powered_off=datagrams["powered off"],
                datagrams_unlisted=sum(period.datagrams[stream]["lost"] for stream in unlisted),
                master_changes=period.takeovers["all"],
                planned_master_changes=period.takeovers["planned"],
                outage_max_ms=milliseconds(worst_s) if worst_s < math.inf else None,
                interval_ms=interval_s and milliseconds(interval_s),
                lost_control=tuple(s for s, silence in found.items() if self.is_outage(silence)),
                never_recovered=tuple(s for s, each in found.items() if each.length_s == math.inf),
                out_of_contact=self.away_in("out of contact", period.start, period.end),
                powered_off=self.away_in("powered off", period.start, period.end),
                stall_ms=period.stall_ms,
                waited_ms=period.waited_ms,
            )
