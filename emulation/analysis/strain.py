"""Whether the machine itself was quiet enough for a figure to be believed."""

from __future__ import annotations

import bisect
import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from emulation.analysis.silences import NOISE_S
from emulation.trace.marks import MachineRead, Stalled
from emulation.trace.records import Flow

N = TypeVar("N", int, float)

LATE_S, _LATE_SHARE = 0.01, 0.03


class Limits(NamedTuple):
    cpu_percent: float
    wake_up_p90_ms: float
    lateness_p99_ms: float
    longest_stall_ms: float


LATENCY_LIMITS = Limits(95, 1, 2, 100)
FAULT_LIMITS = Limits(95, 5, 10, NOISE_S * 1000)
"""A fault's figures are good to a probe interval, 10 ms, and not to a fraction of a millisecond.
A stall matters as soon as it is long enough to look like an outage."""
LOAD_LIMITS = Limits(95, 5, 10, 100)
"""Load keeps the machine at work, and one stall touches few of its requests."""
_SIGNS = (
    "the processors were {:.0f}% busy",
    "one wake-up in ten came {:.1f} ms late or more",
    "one frame in 100 left {:.1f} ms late or more",
    "part of the testbed stalled for {:.0f} ms",
)


def ranked(counts: Mapping[N, int], share: float) -> N | None:
    """The percentile, by nearest rank, of values that were counted. None if there are none."""
    values = sorted(value for value, count in counts.items() if count > 0)
    ranks = list(itertools.accumulate(counts[value] for value in values))
    return values[bisect.bisect_left(ranks, share * ranks[-1])] if values else None


def _ms(late_us: Mapping[int, int], share: float) -> float | None:
    found = ranked(late_us, share)
    return None if found is None else found / 1000


class Strain:
    """Adds up the marks about the machine, and how punctually the hosts sent their requests."""

    def __init__(self) -> None:
        self._busy_ticks = self._all_ticks = self._flows = self._late_flows = 0
        self._wake_ups: Counter[int] = Counter()
        self._frames: dict[str, Counter[int]] = defaultdict(Counter)
        self._stalls: Counter[int | None] = Counter()
        self._longest_ms = 0.0

    def add(self, record: object) -> None:
        if isinstance(record, MachineRead):
            self._busy_ticks += record.busy_ticks
            self._all_ticks += record.all_ticks
            self._wake_ups.update(record.wake_ups)
            for plane, late_us in record.frames.items():
                self._frames[plane].update(late_us)
        elif isinstance(record, Stalled):
            self._stalls[record.processor] += 1
            self._longest_ms = max(self._longest_ms, record.late_ms)

    def add_flow(self, flow: Flow) -> None:
        self._flows += 1
        self._late_flows += flow.sent_at - flow.due_at > LATE_S

    def figures(self) -> dict[str, float | None]:
        """Fields of an `Instrument`. Frames are judged by the worse of the two planes."""
        frames = max(self._frames.values(), key=lambda f: _ms(f, 0.99) or 0, default=Counter[int]())
        ticks = self._all_ticks
        return {
            "cpu_percent": round(100 * self._busy_ticks / ticks, 1) if ticks else None,
            "wake_up_p90_ms": _ms(self._wake_ups, 0.9),
            "stalls": max(self._stalls.values(), default=0),
            "longest_stall_ms": self._longest_ms or _ms(self._wake_ups, 1),
            "lateness_median_ms": _ms(frames, 0.5),
            "lateness_p99_ms": _ms(frames, 0.99),
        }

    def signs(self, limits: Limits, time_scale: float = 1) -> list[str]:
        """Why the machine was too busy; empty if it was not."""
        figures, signs = self.figures(), []
        for name, limit, sign in zip(limits._fields, limits, _SIGNS, strict=True):
            found = figures[name] or 0
            if found > (limit * time_scale if name.endswith("_ms") else limit):
                signs.append(sign.format(found))
        if self._late_flows > _LATE_SHARE * self._flows:
            share = self._late_flows / self._flows
            signs.append(f"{share:.0%} of the requests left over 10 ms late")
        return signs
