"""OpenFlow echo round trips between each switch and its master."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Collection

from emulation.measure.settling import poll_s
from emulation.network.daemons.controllers import masters
from emulation.network.emulation import Emulation
from emulation.results import Latency
from emulation.sandbox import linux
from emulation.sandbox.processes import wait_until

_UNDER_WAY = 3
_ECHOES_PER_S = 300
"""Over the whole network: few enough that requests seldom wait for one another."""


@linux.processors_awake()
def measure_latency(
    net: Emulation, samples: int, *, only: Collection[str] | None = None, timeout_s: float = 8
) -> list[Latency]:
    """A row for each switch that has a master. Every sample is kept as it was taken."""
    controllers, scale = net.controllers, net.plan.options.time_scale
    master_of = masters(controllers.statuses())
    if only is not None:
        master_of = {switch: master_of[switch] for switch in only if switch in master_of}
    # Few requests are under way at once, or TCP's congestion window would hold some back.
    intervals_s = {
        switch: max(
            max(0.02, len(master_of) / _ECHOES_PER_S) * scale,
            (net.prediction.rtt_ms(master, switch) or 0) / 1000 / _UNDER_WAY,
        )
        for switch, master in master_of.items()
    }
    controllers.collect()
    first, began = len(controllers.echoes), time.monotonic()
    controllers.probe(intervals_s, samples)
    rtts_ms: dict[str, list[float]] = defaultdict(list)

    def all_answered() -> bool:
        controllers.collect()
        rtts_ms.clear()
        for echo in controllers.echoes[first:]:
            if echo.sent_at > began and echo.controller == master_of.get(echo.switch):
                rtts_ms[echo.switch].append(echo.rtt_ms)
        return all(len(rtts_ms[switch]) >= samples for switch in master_of)

    # Asking any sooner would only disturb the samples.
    time.sleep(samples * max(intervals_s.values(), default=0))
    wait_until(all_answered, timeout_s * scale, poll_s(net))
    controllers.probe({})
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
