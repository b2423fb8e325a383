"""OpenFlow echo round trips between each switch and its master."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Mapping

from emulation.analysis.trace import Record, Request, milliseconds
from emulation.measure.settling import poll_s
from emulation.network.daemons.controllers import masters
from emulation.network.emulation import Emulation
from emulation.results import Latency
from emulation.sandbox import linux
from emulation.sandbox.processes import wait_until

_UNDER_WAY = 3
_ECHOES_PER_S = 300
"""Over the whole network: few enough that requests seldom wait for one another."""


def sampling_intervals_s(net: Emulation, master_of: Mapping[str, str]) -> dict[str, float]:
    """Few requests are under way at once, or TCP's congestion window would hold some back."""
    shortest_s = max(0.02, len(master_of) / _ECHOES_PER_S) * net.plan.options.time_scale
    return {
        switch: max(shortest_s, (net.prediction.rtt_ms(master, switch) or 0) / 1000 / _UNDER_WAY)
        for switch, master in master_of.items()
    }


@linux.processors_awake()
def measure_latency(net: Emulation, samples: int, *, timeout_s: float = 8) -> list[Latency]:
    """A row for each switch that has a master. Every sample is kept as it was taken."""
    master_of = masters(net.controllers.statuses())
    intervals_s = sampling_intervals_s(net, master_of)
    rtts_ms: dict[str, list[float]] = defaultdict(list)
    began = time.monotonic()

    def keep(echo: Record) -> None:
        if not (isinstance(echo, Request) and echo.kind == "echo" and echo.answered_at):
            return
        if echo.sent_at > began and echo.controller == master_of.get(echo.switch):
            rtts_ms[echo.switch].append(milliseconds(echo.answered_at - echo.sent_at))

    def all_answered() -> bool:
        net.trace.collect()
        return all(len(rtts_ms[switch]) >= samples for switch in master_of)

    with net.trace.listening(keep):
        net.controllers.probe(intervals_s, samples)
        # Reading any sooner would only disturb the samples.
        time.sleep(samples * max(intervals_s.values(), default=0))
        wait_until(all_answered, timeout_s * net.plan.options.time_scale, poll_s(net))
    net.controllers.probe({})
    net.trace.save()
    net.check_daemons()
    rows = []
    for switch in filter(master_of.__contains__, net.plan.sites):
        path = net.prediction.control_path(master_of[switch], switch)
        rows.append(
            Latency(
                switch=switch,
                controller=master_of[switch],
                predicted_rtt_ms=net.prediction.rtt_ms(master_of[switch], switch),
                rtt_ms=tuple(rtts_ms[switch]),
                hops=len(path) - 1 if path else None,
                lost=samples - len(rtts_ms[switch]),
            )
        )
    return rows
