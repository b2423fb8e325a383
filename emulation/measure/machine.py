"""Watches the machine itself, to tell whether it was quiet enough for a figure to be believed."""

from __future__ import annotations

import bisect
import itertools
import threading
import time
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from emulation.analysis.window import NOISE_S
from emulation.network.wires.base import Wires

_TICK_S = 0.01
STALL_MS = 10.0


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
    "the machine stalled for {:.0f} ms",
)


class Reading(NamedTuple):
    """Totals since the watch began. The counters say how many things came how many µs late."""

    idle_ticks: int
    all_ticks: int
    wake_ups: Counter[int]
    frames: dict[str, Counter[int]]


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
    planes = (late - first.frames.get(plane, Counter()) for plane, late in last.frames.items())
    frames = max(planes, key=lambda late: _percentile_ms(late, 99) or 0, default=Counter())
    ticks = last.all_ticks - first.all_ticks
    busy_ticks = ticks - (last.idle_ticks - first.idle_ticks)
    return Strain(
        cpu_percent=round(100 * busy_ticks / max(1, ticks), 1),
        wake_up_p90_ms=_percentile_ms(wake_ups, 90) or 0.0,
        stalls=sum(count for us, count in wake_ups.items() if us > STALL_MS * 1000),
        longest_stall_ms=max(wake_ups, default=0) / 1000,
        lateness_median_ms=_percentile_ms(frames, 50),
        lateness_p99_ms=_percentile_ms(frames, 99),
    )


class MachineWatch:
    """A thread that sleeps and notes how late it wakes. It runs until `close`."""

    def __init__(self, wires: Wires) -> None:
        self._wires = wires
        self._wake_ups: Counter[int] = Counter()
        self._frames: dict[str, Counter[int]] = defaultdict(Counter)
        self._closed = False
        threading.Thread(target=self._tick, daemon=True).start()

    def _tick(self) -> None:
        woke_at = time.monotonic()
        while not self._closed:
            time.sleep(_TICK_S)
            slept_at, woke_at = woke_at, time.monotonic()
            self._wake_ups[round((woke_at - slept_at - _TICK_S) * 1e5) * 10] += 1

    def reading(self) -> Reading:
        for plane, late in self._wires.lateness_us().items():
            self._frames[plane] += late
        # Time that the hypervisor took counts as busy.
        ticks = [int(field) for field in Path("/proc/stat").read_text().split(maxsplit=9)[1:9]]
        frames = {plane: late.copy() for plane, late in self._frames.items()}
        return Reading(ticks[3] + ticks[4], sum(ticks), Counter(dict(self._wake_ups)), frames)

    def since(self, reading: Reading) -> Strain:
        return strain(reading, self.reading())

    def close(self) -> None:
        self._closed = True
