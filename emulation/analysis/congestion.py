"""Control during congestion, from the trace alone: every round trip, and who was wrongly ousted."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from emulation.analysis.switches import with_claim
from emulation.analysis.trace import LOST_AFTER_S, Event, Record, Request
from emulation.analysis.window import Window
from emulation.results import SwitchOutcome
from emulation.results.congestion import RoundTrips


class UnderCongestion:
    """Takes an echo twice: when it is sent, and when it is answered.

    A controller that is not the master sends echoes too: behind its claim, or before it learns
    that it has lost the switch. Those count only if they come back to a master.
    """

    def __init__(self, window: Window, holders: Mapping[str, Event]) -> None:
        self._window = window
        self._claims = defaultdict(list, {switch: [claim] for switch, claim in holders.items()})
        self.taken_for_dead: set[int] = set()
        """The links that a controller took to be down, in the window."""
        self._under_way: dict[str, set[float]] = defaultdict(set)
        # Counted by value, so that a long window takes no more memory than a short one.
        self._rtts_ms: dict[str, Counter[float]] = defaultdict(Counter)
        self._suspected: Counter[str | None] = Counter()

    def add(self, record: Record) -> None:
        window = self._window
        if isinstance(record, Event):
            self._notice(record)
        elif (
            isinstance(record, Request)
            and record.kind == "echo"
            and window.completed_at < record.sent_at < window.closes_at
        ):
            under_way = self._under_way[record.switch]
            if record.answered_at is None:
                claims = self._claims[record.switch]
                if claims and claims[-1].controller == record.controller:
                    under_way.add(record.sent_at)
            elif record.as_master or record.sent_at in under_way:
                under_way.discard(record.sent_at)
                rtt_ms = round((record.answered_at - record.sent_at) * 1000, 1)
                self._rtts_ms[record.switch][rtt_ms] += 1

    def _notice(self, event: Event) -> None:
        if event.event == "master" and event.switch:
            self._claims[event.switch] = with_claim(self._claims[event.switch], event)
        elif self._window.opens_at < event.at < self._window.closes_at:
            self.taken_for_dead.update(event.down)
            if event.event == "suspected":
                self._suspected[event.peer] += 1

    def false_suspicions(self, failed: Collection[str]) -> int:
        return sum(count for peer, count in self._suspected.items() if peer not in failed)

    def round_trips(self, switch: str, propagation_ms: float | None, now: float) -> RoundTrips:
        """An echo that may still be on its way at `now` is left out."""
        overdue_from = now - LOST_AFTER_S - (propagation_ms or 0.0) / 1000
        unanswered = sum(sent_at < overdue_from for sent_at in self._under_way[switch])
        rtts_ms = self._rtts_ms[switch] + Counter({math.inf: unanswered})
        values = sorted(rtts_ms)
        ranks = list(itertools.accumulate(rtts_ms[value] for value in values))

        def ranked(share: float) -> float | None:
            value = values[bisect.bisect_left(ranks, share * ranks[-1])] if values else math.inf
            return value if value < math.inf else None

        return RoundTrips(
            switch=switch,
            propagation_ms=propagation_ms,
            answered=self._rtts_ms[switch].total(),
            unanswered=unanswered,
            least_ms=ranked(0),
            median_ms=ranked(0.5),
            worst_ms=ranked(1),
        )


def takeovers_from_running(switches: Iterable[SwitchOutcome], failed: Collection[str]) -> int:
    chains = ([s.old_master, *(master for master, _ in s.takeovers)] for s in switches)
    return sum(ousted not in failed for chain in chains for ousted in chain[:-1])
