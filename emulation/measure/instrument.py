"""Measures latency while watching the machine, to tell whether it was quiet enough to believe."""

from __future__ import annotations

import contextlib
import statistics

from emulation.measure.latency import measure_latency
from emulation.measure.machine import LATENCY_LIMITS, MachineWatch
from emulation.network.emulation import Emulation
from emulation.results import Latency
from emulation.results.instrument import Instrument


def watched_latency(net: Emulation, samples: int) -> tuple[list[Latency], Instrument]:
    with contextlib.closing(MachineWatch(net.wires)) as watch:
        before = watch.reading()
        rows = measure_latency(net, samples)
        strain = watch.since(before)
    zero_hop_ms = [rtt for row in rows if row.hops == 0 for rtt in row.rtt_ms]
    return rows, Instrument(
        wires=net.wire_check,
        zero_hop_rtt_ms=round(statistics.median(zero_hop_ms), 3) if zero_hop_ms else None,
        busy=strain.busy_signs(LATENCY_LIMITS),
        **strain._asdict(),
    )
