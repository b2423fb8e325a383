"""Measures latency while watching the machine, to tell whether it was quiet enough to believe."""

from __future__ import annotations

import statistics
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from emulation.analysis.trace import milliseconds
from emulation.measure.latency import measure_latency
from emulation.network.emulation import Emulation
from emulation.results import Latency
from emulation.results.instrument import Instrument

_TICK_S = 0.01
STALL_MS = 10.0
BUSY_CPU_PERCENT = 95.0
BUSY_LATENESS_P99_MS = 2.0
BUSY_WAKE_UP_P90_MS = 1.0


def percentile(ordered: Sequence[float], percent: float) -> float:
    return ordered[min(len(ordered) - 1, int(len(ordered) * percent / 100))]


def _cpu_ticks() -> tuple[int, int]:
    """Idle, and in all. Time that the hypervisor took counts as busy."""
    ticks = [int(field) for field in Path("/proc/stat").read_text().split(maxsplit=9)[1:9]]
    return ticks[3] + ticks[4], sum(ticks)


def watched_latency(net: Emulation, samples: int) -> tuple[list[Latency], Instrument]:
    oversleep_ms = [0.0]
    done = threading.Event()

    def tick() -> None:
        while not done.is_set():
            before = time.monotonic()
            time.sleep(_TICK_S)
            oversleep_ms.append(milliseconds(time.monotonic() - before - _TICK_S))

    net.wires.lateness_us()
    idle_before, total_before = _cpu_ticks()
    threading.Thread(target=tick, daemon=True).start()
    try:
        rows = measure_latency(net, samples)
    finally:
        done.set()
    idle, total = _cpu_ticks()
    planes = [sorted(late.elements()) for late in net.wires.lateness_us().values() if late]
    worst_us = max(planes, key=lambda late: percentile(late, 99), default=[])
    lateness_ms = [us / 1000 for us in worst_us]
    wake_up_ms = sorted(oversleep_ms)
    zero_hop_ms = [rtt for row in rows if row.hops == 0 for rtt in row.rtt_ms]
    found: dict[str, Any] = {
        "wires": net.wire_check,
        "zero_hop_rtt_ms": round(statistics.median(zero_hop_ms), 3) if zero_hop_ms else None,
        "cpu_percent": round(100 - 100 * (idle - idle_before) / max(1, total - total_before), 1),
        "wake_up_p90_ms": percentile(wake_up_ms, 90),
        "stalls": sum(ms > STALL_MS for ms in wake_up_ms),
        "longest_stall_ms": wake_up_ms[-1],
        "lateness_median_ms": percentile(lateness_ms, 50) if lateness_ms else None,
        "lateness_p99_ms": percentile(lateness_ms, 99) if lateness_ms else None,
    }
    return rows, Instrument(**found, busy=busy_signs(found))


def busy_signs(found: dict[str, Any]) -> list[str]:
    """Why the machine was too busy for these samples; empty if it was not."""
    limits = (
        ("cpu_percent", BUSY_CPU_PERCENT, "the processors were {:.0f}% busy"),
        ("wake_up_p90_ms", BUSY_WAKE_UP_P90_MS, "one wake-up in ten came {:.1f} ms late or more"),
        ("lateness_p99_ms", BUSY_LATENESS_P99_MS, "one frame in 100 left {:.1f} ms late or more"),
        ("longest_stall_ms", 10 * STALL_MS, "the machine stalled for {:.0f} ms"),
    )
    return [text.format(found[name]) for name, limit, text in limits if (found[name] or 0) > limit]
