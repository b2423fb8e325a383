"""Control while a link was congested: every round trip, and who was wrongly ousted."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import replace

from emulation.analysis.history import History
from emulation.analysis.strain import ranked
from emulation.plan.damage import Damage
from emulation.plan.prediction import Prediction
from emulation.results import FaultReport
from emulation.results.congestion import Congestion, RoundTrips
from emulation.trace.marks import CrossTrafficSent
from emulation.trace.records import UNANSWERED_AFTER_S, Event, Request

_LEAST_SHARE_SENT = 0.97


class CongestedLink:
    """Takes the records of a fault's periods."""

    def __init__(self, history: History, link: int) -> None:
        self._mastership, self._link = history.mastership, link
        # Counted by value, so that a long fault takes no more memory than a short one.
        self._rtts_ms: dict[str, Counter[float]] = defaultdict(Counter)
        self._suspected: Counter[str | None] = Counter()
        self._taken_for_dead = False
        self._readings: list[CrossTrafficSent] = []

    def add(self, record: Request | Event | CrossTrafficSent) -> None:
        match record:
            case CrossTrafficSent() if record.link == self._link:
                self._readings[1:] = [record]
            case Event():
                self._taken_for_dead |= self._link in record.down
                self._suspected[record.peer] += record.event == "suspected"
            case Request(kind="echo"):
                self._echo(record)

    def _echo(self, echo: Request) -> None:
        """Others than the master send echoes too: behind a claim, or before they learn of a loss.

        Those count only if they come back to a master.
        """
        rtts_ms = self._rtts_ms[echo.switch]
        by_master = self._mastership.master_at(echo.switch, echo.sent_at) == echo.controller
        if echo.answered_at is None:
            rtts_ms[math.inf] += by_master
        elif by_master or echo.as_master:
            took_s = echo.answered_at - echo.sent_at
            rtts_ms[round(took_s * 1000, 1)] += 1
            if by_master and took_s > UNANSWERED_AFTER_S:  # It was first recorded with no answer.
                rtts_ms[math.inf] -= 1

    def _round_trips(self, switch: str, propagation_ms: float | None) -> RoundTrips:
        rtts_ms = +self._rtts_ms[switch]
        least, median, worst = (
            None if (ms := ranked(rtts_ms, share)) == math.inf else ms for share in (0, 0.5, 1)
        )
        return RoundTrips(
            switch=switch,
            propagation_ms=propagation_ms,
            answered=rtts_ms.total() - rtts_ms[math.inf],
            unanswered=rtts_ms[math.inf],
            least_ms=least,
            median_ms=median,
            worst_ms=worst,
        )

    def added_to(self, report: FaultReport, before: Prediction, damage: Damage) -> FaultReport:
        if not self._readings:  # The run was killed as the fault began.
            return report
        first, last, failed = self._readings[0], self._readings[-1], damage.silent_controllers
        share_sent = 1 - (last.missed - first.missed) / max(1, last.due - first.due)
        chains = ([s.old_master, *(master for master, _ in s.takeovers)] for s in report.switches)
        congestion = Congestion(
            control_plane=before.plan.options.control_plane,
            bandwidth_mbps=first.bandwidth_mbps,
            offered_mbps=round(damage.impairment(self._link).cross_mbps * share_sent, 6),
            queue_ms=first.queue_ms,
            false_suspicions=sum(n for peer, n in self._suspected.items() if peer not in failed),
            takeovers_from_running=sum(old not in failed for chain in chains for old in chain[:-1]),
            round_trips=tuple(
                self._round_trips(each.switch, before.rtt_ms(each.old_master, each.switch))
                for each in report.switches
                if each.on_path
            ),
            link_taken_for_dead=self._taken_for_dead and self._link not in damage.cut,
        )
        busy = report.busy
        if share_sent < _LEAST_SHARE_SENT:
            busy += (f"only {share_sent:.0%} of the cross traffic was sent",)
        return replace(report, congestion=congestion, busy=busy)
