"""Cuts a run into periods, and says to which one a silence, a datagram or a request belongs."""

from __future__ import annotations

import bisect
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from emulation.analysis.silences import Silence
from emulation.plan.damage import Damage
from emulation.results.periods import Cause, Shown
from emulation.trace.records import Flow

UNDER_WAY_S = 2.0
"""A request that is older than this when a fault strikes was not lost to that fault."""
YOUNG_S = 1.0
"""Until this age, a silence may yet be given to a fault, and a fault be given a silence."""


@dataclass(eq=False)
class PeriodLog:
    """A period, and all that belongs to it so far."""

    index: int
    start: float
    cause: Cause
    faults: tuple[int, ...] = ()
    """The numbers of those in force."""
    newest: tuple[int, ...] = ()
    """Those of them that were injected last, all at once. The period is charged to these."""
    damage: Damage = field(default_factory=Damage)
    end: float = math.inf
    shown_in: Shown | None = None
    longest: dict[str | int, Silence] = field(default_factory=dict)
    """By a switch's id, or a stream's number."""
    datagrams: dict[int, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """By stream, how many met each fate."""
    listed: set[int] = field(default_factory=set)
    """The streams whose figures, in a fault or a handover, cover this period."""
    flows: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """By source, how many met each fate."""
    slowest_ms: dict[str, float] = field(default_factory=dict)
    """By source, the longest that an answered request took."""
    served_until: dict[str, float] = field(default_factory=dict)
    """By source, when it sent the last request whose answer came in this period."""
    takeovers: Counter[str] = field(default_factory=Counter)
    """Of `all` the changes of master, and of the `planned` ones."""
    stall_ms: float = 0.0
    waited_ms: float | None = None


class Periods:
    def __init__(self, noise_s: float) -> None:
        self.all = [PeriodLog(0, 0.0, "ready")]
        self._starts = [0.0]
        self._noise_s, self._forgotten = noise_s, 0

    @property
    def current(self) -> PeriodLog:
        return self.all[-1]

    def begin(self, at: float, cause: Cause) -> PeriodLog:
        """The new period starts with the faults of the last."""
        last = self.current
        last.end = at = max(at, last.start)
        self.all.append(PeriodLog(len(self.all), at, cause, last.faults, last.newest, last.damage))
        self._starts.append(at)
        return self.current

    def forget(self, count: int) -> None:
        """Empty the first ones of all that they hold for each switch and stream."""
        for p in self.all[self._forgotten : count]:
            for details in (p.longest, p.datagrams, p.flows, p.slowest_ms, p.served_until):
                details.clear()
        self._forgotten = max(count, self._forgotten)

    def at(self, moment: float) -> PeriodLog:
        return self.all[max(0, bisect.bisect_right(self._starts, moment) - 1)]

    def between(self, start: float, end: float) -> list[PeriodLog]:
        """Those that overlap this time."""
        return [p for p in self.all[self.at(start).index : self.at(end).index + 1] if p.start < end]

    def _next_injection(self, period: PeriodLog, by: float) -> PeriodLog | None:
        """The next change of faults, if it is an injection and comes by that moment.

        A reload counts as one, and keeps all that it caused.
        """
        if period.cause == "reload":
            return None
        for index in range(period.index + 1, len(self.all)):
            later = self.all[index]
            if later.start > by or later.cause == "healing":
                return None
            if later.cause in ("injection", "reload"):
                return later
        return None

    def _injection_after(self, period: PeriodLog, due_at: float, by: float) -> PeriodLog | None:
        """An answer that was only a little late when a fault struck was lost to that fault."""
        later = self._next_injection(period, by=min(by, due_at + self._noise_s))
        closer_to_its_own = later and period.faults and due_at < (period.start + later.start) / 2
        return None if closer_to_its_own else later

    def of_silence(self, due_at: float, until: float) -> PeriodLog:
        """That in which its first missing answer was due, however long it then lasts.

        But if no fault was in force, one that strikes while the silence is young is given it.
        """
        period = self.at(due_at)
        if period is self.current:
            return period
        if not period.faults:
            return self._next_injection(period, by=min(until, due_at + YOUNG_S)) or period
        return self._injection_after(period, due_at, by=until) or period

    def of_datagram(self, due_at: float, *, lost: bool) -> PeriodLog:
        period = self.at(due_at)
        return (lost and self._injection_after(period, due_at, by=math.inf)) or period

    def of_flow(self, flow: Flow) -> PeriodLog:
        """That of its sending, unless a fault struck while it could still have been answered.

        A crash loses all that waits in its controller's queue, which is most of what it loses.
        Answers come in order, so a request that is older than an answered one was lost already.
        So was any from a host that an earlier fault had left with no answers.
        """
        period = self.at(flow.sent_at)
        by = min(flow.sent_at + UNDER_WAY_S, flow.arrived_at or math.inf)
        if not (later := self._next_injection(period, by)):
            return period
        recent = self.between(later.start - UNDER_WAY_S, later.start)
        served_until = max(p.served_until.get(flow.source, -math.inf) for p in [period, *recent])
        served = not period.faults or served_until >= max(period.start, later.start - UNDER_WAY_S)
        return later if served and flow.sent_at > served_until else period
