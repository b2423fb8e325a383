"""Response time through a fault, for each master. A request counts where it was sent.

Those of a site that was powered off or out of contact are left out: they say nothing of its master.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from emulation.analysis.history import History
from emulation.analysis.strain import ranked
from emulation.results.load import LoadSlice
from emulation.trace.records import Event, Flow

BEFORE_S = 2.0
"""How much of the time before a fault its timeline shows."""
_SLICE_S, _SLICES_OF_ONE_LENGTH = 0.25, 64


def _slice_at(since_s: float) -> tuple[float, float]:
    """Its start and length. Slices lengthen as a fault goes on, so that a day has few."""
    doublings = max(0, math.floor(math.log2(max(since_s, 1) / _SLICE_S / _SLICES_OF_ONE_LENGTH)))
    length_s = _SLICE_S * 2**doublings
    return since_s // length_s * length_s, length_s


class ResponseTimeline:
    def __init__(self, history: History, covers: Callable[[float], bool]) -> None:
        self._history, self._covers, self._opens_at = history, covers, math.inf
        self._early: list[Flow | Event] = []
        self._took: dict[tuple[float, float, str], Counter[float]] = defaultdict(Counter)
        self._dropped: Counter[tuple[float, float, str]] = Counter()

    def open(self, at: float) -> None:
        self._opens_at = at
        while self._early:
            self.add(self._early.pop())

    def add(self, record: Flow | Event) -> None:
        if record.target if isinstance(record, Flow) else record.event != "dropped":
            return
        if self._opens_at == math.inf:
            self._early.append(record)
            return
        at = record.sent_at if isinstance(record, Flow) else record.at
        if not (self._opens_at - BEFORE_S <= at < self._opens_at or self._covers(at)):
            return
        when = _slice_at(round(at - self._opens_at, 6))
        if isinstance(record, Event):
            self._dropped[(*when, record.controller)] += record.amount or 0
            return
        if self._history.fate(record) not in ("answered", "unanswered"):
            return
        master = self._history.mastership.master_at(record.source, at)
        took = self._took[(*when, master or self._history.plan.sites[record.source].master)]
        took[math.inf if record.took_ms is None else round(record.took_ms, 1)] += 1

    def slices(self) -> Iterator[LoadSlice]:
        for key, took in sorted(self._took.items()):
            at_s, length_s, controller = key
            median_ms = ranked(took, 0.5)
            yield LoadSlice(
                controller=controller,
                at_s=at_s,
                length_s=length_s,
                sent=took.total(),
                unanswered=took[math.inf],
                median_ms=None if median_ms == math.inf else median_ms,
                longest_ms=max((ms for ms in took if ms < math.inf), default=None),
                dropped=self._dropped[key],
            )
