"""Watches the machine itself, to tell whether it was quiet enough for a figure to be believed."""

from __future__ import annotations

import bisect
import itertools
import os
import threading
import time
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from emulation.analysis.window import NOISE_S
from emulation.network.wires.base import Wires
from emulation.sandbox import priority

_TICK_S = 0.01
STALL_MS = 10.0
_MOST_PROCESSORS = 8
"""Each that is watched costs a hundred wake-ups a second."""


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


class Reading(NamedTuple):
    """Totals since the watch began. The counters say how many things came how many µs late."""

    idle_ticks: int
    all_ticks: int
    wake_ups: Counter[int]
    frames: dict[str, Counter[int]]
    processors: tuple[Counter[int], ...] = ()
    """The wake-ups of the threads that stay on one processor each."""


class Strain(NamedTuple):
    """How the machine did between two readings."""

    cpu_percent: float
    wake_up_p90_ms: float
    stalls: int
    longest_stall_ms: float
    lateness_median_ms: float | None
    lateness_p99_ms: float | None

    def busy_signs(self, limits: Limits, time_scale: float = 1) -> list[str]:
        """Why the machine was too busy; empty if it was not."""
        signs = []
        for name, limit, sign in zip(limits._fields, limits, _SIGNS, strict=True):
            found = getattr(self, name) or 0
            if found > (limit * time_scale if name.endswith("_ms") else limit):
                signs.append(sign.format(found))
        return signs


def _percentile_ms(late_us: Counter[int], percent: float) -> float | None:
    if not late_us:
        return None
    values = sorted(late_us)
    counts = list(itertools.accumulate(late_us[value] for value in values))
    rank = min(counts[-1] - 1, int(counts[-1] * percent / 100))
    return values[bisect.bisect_right(counts, rank)] / 1000


def strain(first: Reading, last: Reading) -> Strain:
    """Frames are judged by the worse of the control wires and the data wires."""
    wake_ups = last.wake_ups - first.wake_ups
    threads = [wake_ups, *(b - a for a, b in zip(first.processors, last.processors, strict=True))]
    planes = (late - first.frames.get(plane, Counter()) for plane, late in last.frames.items())
    frames = max(planes, key=lambda late: _percentile_ms(late, 99) or 0, default=Counter())
    ticks = last.all_ticks - first.all_ticks
    busy_ticks = ticks - (last.idle_ticks - first.idle_ticks)
    return Strain(
        cpu_percent=round(100 * busy_ticks / max(1, ticks), 1),
        wake_up_p90_ms=_percentile_ms(wake_ups, 90) or 0.0,
        stalls=max(sum(n for us, n in late.items() if us > STALL_MS * 1000) for late in threads),
        longest_stall_ms=max(itertools.chain(*threads), default=0) / 1000,
        lateness_median_ms=_percentile_ms(frames, 50),
        lateness_p99_ms=_percentile_ms(frames, 99),
    )


class MachineWatch:
    """Threads that sleep and note how late they wake. They run until `close`.

    An ordinary one shows how long work waits for its turn. But a hypervisor can stop one processor
    while that thread runs on another, so each processor has a thread of its own too.
    """

    def __init__(self, wires: Wires) -> None:
        self._wires = wires
        self._wake_ups: Counter[int] = Counter()
        self._frames: dict[str, Counter[int]] = defaultdict(Counter)
        self._closed = False
        processors = sorted(os.sched_getaffinity(0))[:_MOST_PROCESSORS]
        self._processors = {number: Counter[int]() for number in processors}
        threading.Thread(target=self._tick, args=[self._wake_ups], daemon=True).start()
        for number in processors:
            threading.Thread(target=self._tick_on, args=[number], daemon=True).start()

    def _tick_on(self, processor: int) -> None:
        if priority.put_first_on(processor):  # Or it would take the testbed's own work for a stall.
            self._tick(self._processors[processor])

    def _tick(self, late_us: Counter[int]) -> None:
        woke_at = time.monotonic()
        while not self._closed:
            time.sleep(_TICK_S)
            slept_at, woke_at = woke_at, time.monotonic()
            late_us[round((woke_at - slept_at - _TICK_S) * 1e5) * 10] += 1

    def reading(self) -> Reading:
        for plane, late in self._wires.lateness_us().items():
            self._frames[plane] += late
        # Time that the hypervisor took counts as busy.
        ticks = [int(field) for field in Path("/proc/stat").read_text().split(maxsplit=9)[1:9]]
        frames = {plane: late.copy() for plane, late in self._frames.items()}
        # `dict` copies in one step, which a thread that adds a value cannot interrupt.
        wake_ups = Counter(dict(self._wake_ups))
        processors = tuple(Counter(dict(late)) for late in self._processors.values())
        return Reading(ticks[3] + ticks[4], sum(ticks), wake_ups, frames, processors)

    def since(self, reading: Reading) -> Strain:
        return strain(reading, self.reading())

    def close(self) -> None:
        self._closed = True
