"""Measures latency while watching the machine, to tell whether it was quiet enough to believe."""

from __future__ import annotations

import contextlib
import statistics
import time

from emulation.measure.latency import measure_latency
from emulation.measure.machine import LATENCY_LIMITS, MachineWatch
from emulation.network.emulation import Emulation
from emulation.results import LatencyRound, NamedFault
from emulation.results.instrument import Instrument


def watched_latency(net: Emulation, samples: int) -> LatencyRound:
    at_s = round(time.monotonic() - net.ready_at, 6)
    with contextlib.closing(MachineWatch(net.wires)) as watch:
        before = watch.reading()
        at_first = net.plan.out_of_contact
        rows = measure_latency(net, samples)
        strain = watch.since(before)
    apart = tuple(s for s in net.plan.sites if s in at_first | net.plan.out_of_contact)
    rows = [row for row in rows if row.switch not in apart]
    zero_hop_ms = [rtt for row in rows if row.hops == 0 for rtt in row.rtt_ms]
    instrument = Instrument(
        wires=net.wire_check,
        zero_hop_rtt_ms=round(statistics.median(zero_hop_ms), 3) if zero_hop_ms else None,
        busy=strain.busy_signs(LATENCY_LIMITS),
        **strain._asdict(),
    )
    faults = [
        NamedFault(kind=f.kind, target=f.target, sites=f.sites, settings=f.settings)
        for f in net.faults
    ]
    return LatencyRound(
        at_s=at_s, faults=faults, latency=rows, instrument=instrument, out_of_contact=apart
    )
