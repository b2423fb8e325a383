"""What became of a switch or a stream in some periods. Faults and handovers share this."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Sequence
from dataclasses import replace

from emulation.analysis.history import History, Outage
from emulation.analysis.periods import PeriodLog
from emulation.analysis.silences import Silence
from emulation.plan.prediction import Prediction
from emulation.results import StreamOutcome, SwitchOutcome
from emulation.trace.records import Request, milliseconds

SAMPLES_AFTER = 20


class Outcomes:
    """Times count from `opens_at`. Only a request sent after `completed_at` tells of the change."""

    def __init__(self, history: History, opens_at: float, completed_at: float) -> None:
        self._history, self.opens_at, self.completed_at = history, opens_at, completed_at
        self.healed_at = math.inf
        self._first_answer_at: dict[str, float] = {}
        self._first_outages: dict[str, Silence] = {}
        self.echoes: dict[str, deque[Request]] = defaultdict(lambda: deque(maxlen=SAMPLES_AFTER))

    def add(self, request: Request, *, in_window: bool) -> None:
        if request.as_master and request.answered_at and request.sent_at > self.completed_at:
            first_at = self._first_answer_at.setdefault(request.switch, request.answered_at)
            if in_window and request.kind == "echo" and request.sent_at > first_at:
                self.echoes[request.switch].append(request)

    def add_outage(self, outage: Outage) -> None:
        """One began with the change if it did so within noise, or if no request sent after the
        change was answered before it."""
        switch, silence = outage
        at_once = silence.due_at - silence.interval_s <= self.completed_at + self._history.noise_s
        if self.opens_at < silence.until and (
            at_once or silence.until <= self._first_answer_at.get(switch, math.inf)
        ):
            self._first_outages[switch] = silence

    def _control_back_ms(self, switch: str, periods: Collection[PeriodLog]) -> float | None:
        first = self._first_outages.get(switch)
        if not first or first.length_s == math.inf:
            return None
        is_own = self._history.period_of(switch, first.due_at, first.until) in periods
        return self.since_ms(first.until) if is_own else None

    def since_ms(self, moment: float | None) -> float | None:
        return None if moment is None else milliseconds(moment - self.opens_at)

    def rtts_ms(self, switch: str, master: str, sent_after: float) -> tuple[float, ...]:
        """The last round trips to this master."""
        return tuple(
            milliseconds(echo.answered_at - echo.sent_at)
            for echo in self.echoes[switch]
            if echo.answered_at and echo.controller == master and echo.sent_at > sent_after
        )

    def _until_healed(self, silence: Silence) -> bool:
        return silence.length_s < math.inf and silence.until > self.healed_at

    def switch(
        self, switch: str, periods: Collection[PeriodLog], *, on_path: bool
    ) -> SwitchOutcome | None:
        """With no figure of the model's. None if nothing touched it, or nothing is known of it."""
        history = self._history
        worst = history.longest(switch, periods)
        lost_control = bool(worst and history.is_outage(worst))
        claims = history.mastership.takeovers(switch, self.opens_at - 1)
        takeovers = [claim for claim in claims if claim.period in periods]
        if not (takeovers or lost_control or (on_path and worst)):
            return None
        old = history.mastership.master_at(switch, worst.due_at if worst else self.opens_at)
        old = (takeovers[0].previous if takeovers else old) or history.plan.sites[switch].master
        outcome = unharmed(switch, old, on_path=on_path)
        new: str | None = takeovers[-1].controller if takeovers else old
        if worst:
            recovered = worst.length_s < math.inf
            new = new if recovered else None
            outcome = replace(
                outcome,
                outage_ms=milliseconds(worst.length_s) if recovered else None,
                outage_from_ms=self.since_ms(worst.due_at),
                control_back_ms=self._control_back_ms(switch, periods),
                interval_ms=milliseconds(worst.interval_s),
                lost_control=lost_control,
                until_healed=lost_control and self._until_healed(worst),
                out_of_contact=worst.ended_by == "out of contact",
            )
        taken_at = next((c.at for c in takeovers if c.controller == new != old), None)
        return replace(
            outcome,
            new_master=new,
            failover_ms=self.since_ms(taken_at),
            first_answer_ms=self.since_ms(self._first_answer_at.get(switch)),
            master_changes=len(takeovers),
            takeovers=tuple((c.controller, milliseconds(c.at - self.opens_at)) for c in takeovers),
        )

    def with_model(
        self,
        outcome: SwitchOutcome,
        cause: Sequence[str],
        states: tuple[Prediction, Prediction],
        sampled_from: float = 0.0,
    ) -> SwitchOutcome:
        """Add its last round trips, and the model's times for a failure of the sites in `cause`."""
        (before, after), switch = states, outcome.switch
        if (master := outcome.new_master) is None:
            return outcome
        rtt_ms, floor_ms = after.rtt_ms(master, switch), None
        news_ms = [ms for s in cause if (ms := before.routes.delay_ms(s, master)) is not None]
        if outcome.failover_ms and news_ms and rtt_ms is not None:
            # One way from the failed site to the new master, and a round trip on to the switch.
            floor_ms = round(min(news_ms) + rtt_ms, 6)
        taken_at = self.opens_at + max((ms for _, ms in outcome.takeovers), default=0) / 1000
        rtts_ms = self.rtts_ms(switch, master, max(sampled_from, taken_at))
        return replace(outcome, floor_ms=floor_ms, predicted_rtt_ms=rtt_ms, rtt_ms=rtts_ms)

    def stream(
        self, number: int, periods: Collection[PeriodLog], earlier: Collection[PeriodLog] = ()
    ) -> StreamOutcome | None:
        """None if nothing is known of it. A silence of `earlier` periods counts if it lasts."""
        history = self._history
        worst, older = history.longest(number, periods), history.longest(number, earlier)
        if older and (older.until > self.opens_at or older.length_s == math.inf):
            worst = max(older, worst or older, key=lambda silence: silence.length_s)
        if worst is None:
            return None
        history.list_in(periods, number)
        fates = sum((period.datagrams.get(number, Counter()) for period in periods), Counter[str]())
        begun, gap_s = history.streams[number].begun, worst.length_s + worst.interval_s
        return StreamOutcome(
            source=begun.source,
            target=begun.target,
            loop_free_alternate=begun.loop_free_alternate,
            stream=number,
            interval_ms=milliseconds(worst.interval_s),
            sent=fates["arrived"] + fates["lost"],
            lost=fates["lost"],
            out_of_contact=fates["out of contact"],
            powered_off=fates["powered off"],
            gap_ms=milliseconds(gap_s) if gap_s < math.inf else None,
            until_healed=fates["lost"] > 0 and self._until_healed(worst),
        )


def unharmed(switch: str, master: str, *, on_path: bool) -> SwitchOutcome:
    """A switch that kept its master, with no time measured."""
    return SwitchOutcome(
        switch=switch,
        old_master=master,
        new_master=master,
        on_path=on_path,
        outage_ms=None,
        failover_ms=None,
        floor_ms=None,
        rerouting_ms=None,
        predicted_rtt_ms=None,
        rtt_ms=(),
        takeovers=(),
    )
