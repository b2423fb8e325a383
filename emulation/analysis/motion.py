"""What one switch went through under a moving sky, from the trace.

The timetable says only when the switch had no path. A silence at any other time is an outage.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from emulation.analysis.switches import with_claim
from emulation.analysis.trace import Event, Request, milliseconds
from emulation.plan.following import DWELL_S
from emulation.plan.motion import Clock, Motion
from emulation.results.motion import MasterChange, Outage, OutOfContact

OUTAGE_S = 0.15
"""When its path gets longer, an answer is late by the difference. A lost segment costs 0.2 s."""


class Gap(NamedTuple):
    """On the monotonic clock, a time with no path."""

    from_at: float
    until_at: float


def gaps(motion: Motion, clock: Clock, switch: str) -> Iterator[Gap]:
    runs = itertools.groupby(motion.phases, lambda phase: switch in phase.out_of_contact)
    starts = [(clock.moment(next(phases).start_s), apart) for apart, phases in runs]
    for (from_at, apart), (until_at, _) in itertools.pairwise([*starts, (math.inf, False)]):
        if apart:
            yield Gap(from_at if from_at > clock.started_at else -math.inf, until_at)


def was_planned(motion: Motion, clock: Clock, switch: str, master: str, at: float) -> bool:
    """One that comes later than a break-before-make handover can hold it up was not."""
    return motion.asks_for(switch, master, clock.orbit_s(at), within_s=DWELL_S)


class Track:
    """Takes one switch's records in order, for a watch from `from_at` to `until_at`."""

    def __init__(
        self,
        switch: str,
        clock: Clock,
        span: tuple[float, float],
        no_path: Iterable[Gap],
        holder: Event | None,
        outage_s: float = OUTAGE_S,
    ) -> None:
        self._switch, self._clock, self._outage_s = switch, clock, outage_s
        self._from_at, self._until_at = span
        self._gaps = deque(g for g in no_path if g.until_at > span[0] and g.from_at < span[1])
        self._claims = [holder] if holder else []
        self._due_at = self._from_at
        self.outages: list[Outage] = []
        self.out_of_contact: list[OutOfContact] = []

    def add(self, record: Request | Event) -> None:
        if isinstance(record, Event):
            if record.event == "master":
                self._claims = with_claim(self._claims, record)
        elif record.answered_at is not None and record.as_master:
            self._silent_until(record.answered_at, answered=True)
            due_at = record.answered_at + record.interval_s
            # A role reply comes between the echoes, and does not make the next due any sooner.
            self._due_at = max(due_at, self._due_at if record.kind == "role" else self._from_at)

    def overdue_s(self, now: float) -> float:
        """How long an answer that the watch still waits for has been missing."""
        if self._gaps and self._gaps[0].from_at < now:
            regained_at = self._gaps[-1].until_at
            return now - regained_at if regained_at < min(now, self._until_at) else 0.0
        return max(0.0, now - self._due_at) if self._due_at < self._until_at else 0.0

    def _silent_until(self, at: float, *, answered: bool) -> None:
        lost_path_at = min(at, self._gaps[0].from_at if self._gaps else math.inf)
        overdue_s = lost_path_at - self._due_at
        if overdue_s > self._outage_s and self._due_at < self._until_at:
            ended = answered or lost_path_at < at
            outage_ms = milliseconds(overdue_s) if ended else None
            self.outages.append(
                Outage(switch=self._switch, t_s=self._t_s(self._due_at), outage_ms=outage_ms)
            )
        while self._gaps and (self._gaps[0].until_at <= at or not answered):
            gap = self._gaps.popleft()
            in_watch = gap.until_at < self._until_at
            regained = answered and in_watch and not (self._gaps and self._gaps[0].until_at <= at)
            self.out_of_contact.append(
                OutOfContact(
                    switch=self._switch,
                    from_s=self._t_s(max(gap.from_at, self._from_at)),
                    until_s=self._t_s(gap.until_at) if in_watch else None,
                    regained_ms=milliseconds(at - gap.until_at) if regained else None,
                )
            )

    def end(self, now: float) -> None:
        self._silent_until(now, answered=False)

    def master_changes(self, motion: Motion) -> Iterator[MasterChange]:
        for old, new in itertools.pairwise(self._claims):
            if (
                old.controller != new.controller
                and self._from_at <= new.at
                and (new.asked_at or new.at) < self._until_at
            ):
                yield MasterChange(
                    switch=self._switch,
                    t_s=self._t_s(new.at),
                    old_master=old.controller,
                    new_master=new.controller,
                    planned=was_planned(motion, self._clock, self._switch, new.controller, new.at),
                    took_ms=milliseconds(new.at - new.asked_at) if new.asked_at else None,
                )

    def _t_s(self, moment: float) -> float:
        return round(self._clock.orbit_s(moment), 3)
