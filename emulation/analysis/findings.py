"""Takes a trace batch by batch, and gives each figure as soon as it is known."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from emulation.analysis.excerpts import Excerpts
from emulation.analysis.history import History
from emulation.analysis.narrator import Narrator
from emulation.analysis.situation import Situation
from emulation.analysis.views import View
from emulation.analysis.views.fault import FaultView
from emulation.analysis.views.latency import LatencyView
from emulation.analysis.views.load import LoadView
from emulation.analysis.views.motion import HandoverView, WatchView
from emulation.plan.plan import Plan
from emulation.results import FaultReport
from emulation.results.happenings import Happening
from emulation.results.motion import Watched
from emulation.results.periods import Period
from emulation.trace import marks
from emulation.trace.records import Batch, Flow, Record, moment_of

_VIEWS: dict[type[marks.Mark], Callable[[History, Any], View]] = {
    marks.LatencyBegun: LatencyView,
    marks.LoadBegun: LoadView,
    marks.FaultArmed: FaultView,
    marks.WatchBegun: WatchView,
    marks.HandoverArmed: HandoverView,
}
_SETTLED_S = 30.0
"""Ten times as long as the fate of a packet can take to become known."""


class Measured(NamedTuple):
    """The figures of a measurement. They take the place of any earlier ones with that number."""

    number: int
    value: object


class PeriodsFrom(NamedTuple):
    """These take the place of the run's periods from the `first` on."""

    first: int
    periods: list[Period]


Finding = Measured | PeriodsFrom | marks.Restored | marks.Benchmarked | marks.Tried


def _arrival(flow: Flow) -> float:
    return flow.arrived_at or math.inf


class Analysis:
    def __init__(self, plan: Plan) -> None:
        self.history = History(plan)
        self.views: dict[int, View] = {}
        """The measurements that are under way, by number."""
        self.finished = False
        self.situation = Situation()
        self.happenings: list[Happening] = []
        """Those of the last batch."""
        self._narrator = Narrator(self.history)
        self._excerpts = Excerpts(self.situation)

    def add(self, batch: Batch) -> list[Finding]:
        history, found = self.history, list[Finding]()
        timely: list[Record | marks.Mark] = [*batch.marks, *batch.events, *batch.requests]
        for record in sorted(timely, key=moment_of):
            history.advance(moment_of(record))
            self._pass_on(record)
        history.advance(batch.until)
        # Their fates become known late, so they look their periods up.
        late: list[Record] = [*batch.datagrams, *sorted(batch.flows, key=_arrival)]
        for record in late:
            self._pass_on(record)
        self._narrate()
        for mark in batch.marks:
            match mark:
                case marks.Ended():
                    found += self._end(mark.number, interrupted=mark.interrupted)
                case marks.Restored() | marks.Benchmarked() | marks.Tried():
                    found.append(mark)
                case marks.Finished():
                    found += self.finish()
                    self.finished = True
        return found

    def _pass_on(self, record: Record | marks.Mark) -> None:
        history = self.history
        history.add(record)
        self._narrator.add(record)
        if isinstance(record, marks.Numbered):
            if make := _VIEWS.get(type(record)):
                self.views[record.number] = make(history, record)
            if view := self.views.get(record.number):
                view.add(record)
            return
        self._tell([record, *history.new_outages])
        history.new_outages.clear()

    def _narrate(self) -> None:
        self.happenings = self._narrator.take()
        watches = (view.began_at for view in self.views.values() if isinstance(view, WatchView))
        self._excerpts.add(self.happenings, self.views, min(watches, default=math.inf))

    def _tell(self, news: Iterable[object]) -> None:
        for each in news:
            for view in self.views.values():
                view.add(each)

    def _end(self, number: int, *, interrupted: bool) -> list[Finding]:
        if not (view := self.views.pop(number, None)):  # It failed before it had begun.
            return []
        value = view.figures(interrupted=interrupted)
        for stream in view.streams:
            del self.history.streams[stream]
        if isinstance(view, HandoverView):
            self._tell([value])
            return []
        if isinstance(view, FaultView) and isinstance(value, FaultReport):
            value = self._excerpts.with_fault(number, value, view.closes_at)
        if isinstance(view, WatchView) and isinstance(value, Watched):
            value = self._excerpts.with_watch(value, view.until)
        return [] if value is None else [Measured(number, value)]

    def so_far(self) -> list[Finding]:
        """What may yet change: the last periods, and a watch that is going on, less its samples."""
        watches = (
            Measured(number, view.figures(interrupted=False, samples=False))
            for number, view in self.views.items()
            if isinstance(view, WatchView)
        )
        found: list[Finding] = [each for each in watches if each.value]
        found.append(PeriodsFrom(*self.history.changed_periods()))
        began_at = (view.began_at for view in self.views.values())
        self.history.forget_before(min(began_at, default=self.history.now) - _SETTLED_S)
        return found

    def finish(self) -> list[Finding]:
        """End what is still under way. The latest comes first, as a watch needs its handovers."""
        ended = [
            f for number in reversed([*self.views]) for f in self._end(number, interrupted=True)
        ]
        return [*ended[::-1], *self.so_far()]

    def replay(self, batches: Iterable[Batch]) -> Iterator[Finding]:
        for batch in batches:
            yield from self.add(batch)
        if not self.finished:
            yield from self.finish()
