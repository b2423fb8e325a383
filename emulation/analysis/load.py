"""Response times under load, from the trace alone: at a steady rate, and through a fault."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from emulation.analysis.switches import with_claim
from emulation.analysis.trace import Event, Flow, Record, milliseconds
from emulation.analysis.window import Window
from emulation.results.load import LoadSlice

BEFORE_S = 2.0
"""How much of the time before a fault its timeline shows."""
_LATE_S, _LATE_SHARE = 0.01, 0.03
_SLICE_S, _SLICES_OF_ONE_LENGTH = 0.25, 64


class Punctuality:
    """Whether the hosts kept to their schedule."""

    def __init__(self) -> None:
        self._due = self._late = 0

    def add(self, flow: Flow) -> None:
        self._due += 1
        self._late += flow.sent_at - flow.due_at > _LATE_S

    def signs(self) -> list[str]:
        if self._late <= _LATE_SHARE * self._due:
            return []
        return [f"{self._late / self._due:.0%} of the requests left over 10 ms late"]


class SteadyLoad:
    """Takes the records of a load that is due from `start` until `end`."""

    def __init__(self, holders: Mapping[str, Event]) -> None:
        self.start = self.end = math.inf
        self._masters = {switch: claim.controller for switch, claim in holders.items()}
        self.master_changes = 0
        self.requests: dict[str, list[Flow]] = defaultdict(list)
        self.set_ups: list[Flow] = []
        self.served: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()
        self.punctuality = Punctuality()

    def add(self, record: Record) -> None:
        if isinstance(record, Flow) and self.start <= record.due_at < self.end:
            kept = self.requests[record.source] if record.target is None else self.set_ups
            kept.append(record)
            self.punctuality.add(record)
        elif isinstance(record, Event) and record.at >= self.start:
            if record.event == "served" and record.at <= self.end:
                self.served[record.controller] += record.amount or 0
            elif record.event == "dropped":
                self.dropped[record.controller] += record.amount or 0
            elif record.event == "master" and record.switch:
                self.master_changes += self._masters[record.switch] != record.controller
                self._masters[record.switch] = record.controller

    def _all_requests(self) -> Iterator[Flow]:
        return itertools.chain.from_iterable(self.requests.values())

    def response_ms(self, switch: str) -> tuple[float, ...]:
        flows = sorted(self.requests[switch], key=lambda flow: flow.sent_at)
        return tuple(ms for flow in flows if (ms := took_ms(flow)) is not None)

    def answered_per_s(self, switch: str) -> float:
        in_time = sum((flow.arrived_at or math.inf) <= self.end for flow in self.requests[switch])
        return in_time / (self.end - self.start)

    @property
    def sent_per_s(self) -> float:
        in_time = sum(flow.sent_at <= self.end + _LATE_S for flow in self._all_requests())
        return in_time / (self.end - self.start)

    @property
    def lost_elsewhere(self) -> int:
        """The unanswered requests that no controller's queue accounts for."""
        unanswered = sum(flow.arrived_at is None for flow in self._all_requests())
        return max(0, unanswered - self.dropped.total())


def took_ms(flow: Flow) -> float | None:
    return None if flow.arrived_at is None else milliseconds(flow.arrived_at - flow.sent_at)


def _slice_at(since_s: float) -> tuple[float, float]:
    """Its start and length. Slices lengthen as a window goes on, so that a day has few."""
    doublings = max(0, math.floor(math.log2(max(since_s, 1) / _SLICE_S / _SLICES_OF_ONE_LENGTH)))
    length_s = _SLICE_S * 2**doublings
    return since_s // length_s * length_s, length_s


class LoadTimeline:
    """Response time through a fault, for each master. A request counts where it was sent."""

    def __init__(self, window: Window, holders: Mapping[str, Event]) -> None:
        self._window = window
        self._claims = {switch: [claim] for switch, claim in holders.items()}
        self._before: list[Flow | Event] = []
        self._took: dict[tuple[str, float, float], Counter[float]] = defaultdict(Counter)
        self._dropped: Counter[tuple[str, float, float]] = Counter()
        self.punctuality = Punctuality()

    def add(self, record: Record) -> None:
        if isinstance(record, Event) and record.event == "master" and record.switch:
            self._claims[record.switch] = with_claim(self._claims[record.switch], record)
        elif isinstance(record, Flow) or (isinstance(record, Event) and record.event == "dropped"):
            self._before.append(record)
            self._count()

    def _count(self) -> None:
        """Records wait until it is known when the window opened."""
        while self._before and self._window.opens_at < math.inf:
            record = self._before.pop()
            at = record.sent_at if isinstance(record, Flow) else record.at
            if not self._window.opens_at - BEFORE_S <= at < self._window.closes_at:
                continue
            when = _slice_at(at - self._window.opens_at)
            if isinstance(record, Event):
                self._dropped[(record.controller, *when)] += record.amount or 0
            elif record.target is None:
                ms = took_ms(record)
                took = self._took[(self._master(record), *when)]
                took[math.inf if ms is None else round(ms, 1)] += 1
                self.punctuality.add(record)

    def _master(self, flow: Flow) -> str:
        """A switch serves a new master from about when that one asks, before its reply is back."""
        first, *later = self._claims[flow.source]
        earlier = (c for c in reversed(later) if ((c.asked_at or c.at) + c.at) / 2 <= flow.sent_at)
        return next(earlier, first).controller

    def slices(self) -> Iterator[LoadSlice]:
        self._count()
        for key in sorted(self._took, key=lambda key: (key[1], key[0])):
            took, (controller, at_s, length_s) = self._took[key], key
            values = sorted(took)
            counts = list(itertools.accumulate(took[value] for value in values))
            median_ms = values[bisect.bisect_right(counts, counts[-1] // 2)]
            yield LoadSlice(
                controller=controller,
                at_s=at_s,
                length_s=length_s,
                sent=counts[-1],
                unanswered=took[math.inf],
                median_ms=median_ms if median_ms < math.inf else None,
                longest_ms=max((ms for ms in values if ms < math.inf), default=None),
                dropped=self._dropped[key],
            )
