"""Holds a load for a while, and sets what the trace shows beside the queueing model."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from emulation.analysis.load import SteadyLoad, took_ms
from emulation.measure.machine import LOAD_LIMITS, MachineWatch
from emulation.network.emulation import Emulation
from emulation.plan.load import controller_rates, saturation_per_s, site_rates
from emulation.results.load import LOST_SHARE, ControllerLoad, LoadRound, SetUp, SwitchLoad
from emulation.sandbox import linux, priority
from emulation.sandbox.processes import wait_until
from placement.model.queueing import demand_shares, time_in_controller_ms

_STEP_S = 0.1
_NICE_READING = 5
"""Reading the trace can wait, and must not keep a processor from a switch."""
_FULL_CPU_PERCENT = 90


def _cpu_s(net: Emulation) -> dict[str, float]:
    def used_s(pid: int) -> float:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    net.check_daemons()
    return {site: used_s(each.daemon.pid) for site, each in net.controllers.running.items()}


@linux.processors_awake()
def measure_load(net: Emulation, per_s: float, duration_s: float) -> LoadRound:
    plan, rates = net.plan, site_rates(net.plan, per_s)
    net.load.start()
    net.load.wait_for_answers(net.trace.collect)
    masters = {id_: site.master for id_, site in plan.sites.items()}  # An island may have had none.
    masters |= {switch: claim.controller for switch, claim in net.trace.holders.items()}
    found = SteadyLoad(net.trace.holders)
    with contextlib.closing(MachineWatch(net.wires)) as watch, net.trace.listening(found.add):
        reading, cpu_before_s = watch.reading(), _cpu_s(net)
        found.start = net.load.offer("steady", rates, duration_s, set_ups=True)
        found.end = found.start + duration_s
        with priority.nice_for_now(_NICE_READING):
            while (now := net.trace.collect()) < found.end:
                time.sleep(min(_STEP_S, found.end - now))
        strain, cpu_s = watch.since(reading), _cpu_s(net)
        wait_until(lambda: net.trace.collect() and net.load.settled_until >= found.end, math.inf)
        time.sleep(_STEP_S)  # Controllers report their counts in batches.
        net.trace.collect()
    net.trace.save()

    rate = plan.options.controller_rate_per_s
    reached = {s: c for s, c in masters.items() if c in net.prediction.reachable_controllers(s)}
    shares = controller_rates(demand_shares(plan.network), reached)
    crowds = controller_rates(net.prediction.damage.crowds, reached)
    expected = {c: per_s * shares.get(c, 0.0) + crowds.get(c, 0.0) for c in plan.controllers}
    controllers = tuple(
        ControllerLoad(
            controller=site,
            answered_per_s=round(
                sum(found.answered_per_s(s) for s in rates if masters[s] == site), 3
            ),
            dropped=found.dropped[site],
            utilisation=rate and round(min(1.0, found.served[site] / duration_s / rate), 4),
            predicted_utilisation=rate and round(expected.get(site, 0.0) / rate, 4),
            cpu_percent=round(100 * (cpu_s[site] - cpu_before_s[site]) / duration_s, 1)
            if site in cpu_s
            else None,
        )
        for site in plan.controllers
    )
    signs = strain.busy_signs(LOAD_LIMITS, plan.options.time_scale) + found.punctuality.signs()
    return LoadRound(
        offered_per_s=per_s,
        duration_s=duration_s,
        at_s=round(found.start - net.ready_at, 6),
        sent_per_s=round(found.sent_per_s, 3),
        controller_rate_per_s=rate,
        saturation_per_s=rate and saturation_per_s(rate, shares, crowds),
        master_changes=found.master_changes,
        switches=tuple(_switch(net, found, s, masters[s], expected) for s in rates),
        controllers=controllers,
        setups=tuple(_set_ups(net, found)),
        busy=(*signs, *_shortfalls(net, found, controllers)),
    )


def _switch(
    net: Emulation, found: SteadyLoad, switch: str, master: str, expected: Mapping[str, float]
) -> SwitchLoad:
    reachable = master in net.prediction.reachable_controllers(switch)
    rtt_ms = net.prediction.rtt_ms(master, switch) if reachable else None
    rate = net.plan.options.controller_rate_per_s
    queue_ms = time_in_controller_ms(expected.get(master, 0.0), rate)
    return SwitchLoad(
        switch=switch,
        controller=master,
        sent=len(found.requests[switch]),
        predicted_ms=None if rtt_ms is None or queue_ms == math.inf else rtt_ms + queue_ms,
        response_ms=found.response_ms(switch),
        reachable=reachable,
    )


def _set_ups(net: Emulation, found: SteadyLoad) -> Iterator[SetUp]:
    for flow in found.set_ups:
        assert flow.target is not None
        yield SetUp(
            source=flow.source,
            target=flow.target,
            setup_ms=took_ms(flow),
            predicted_delay_ms=net.prediction.host_delay_ms(flow.source, flow.target),
        )


def _shortfalls(
    net: Emulation, found: SteadyLoad, controllers: tuple[ControllerLoad, ...]
) -> Iterator[str]:
    """Signs that the machine, and not an emulated controller, was the limit."""
    for each in controllers:
        if (each.cpu_percent or 0) > _FULL_CPU_PERCENT:
            yield f"the controller at {net.plan.describe(each.controller)} used a whole processor"
    sent = sum(map(len, found.requests.values()))
    links_may_lose = net.faults or net.plan.options.control_plane != "out-of-band"
    if not links_may_lose and found.lost_elsewhere > LOST_SHARE * sent:
        yield f"{found.lost_elsewhere} of {sent} requests were lost outside the controllers' queues"
