"""Counts the changes of master that one fault causes, on its path and off it."""

from __future__ import annotations

import time
from collections import Counter
from typing import NamedTuple

from emulation.analysis.trace import Event, Record
from emulation.faults.fault import Fault
from emulation.measure.exposure import lies_on
from emulation.measure.settling import settle
from emulation.network.changes import set_faults
from emulation.network.emulation import Emulation

HELD_S = {"link-down": 0.6, "link-blackhole": 1.5, "link-degrade": 3}
"""At least. A fault stays until OSPF and the masters have settled round it."""


class Moves(NamedTuple):
    """Changes of master, by switch."""

    stray: Counter[str]
    on_path: Counter[str]
    spared: int
    """How many switches the fault did not touch."""
    healing_ms: float | None
    """Until OSPF last changed a route anywhere; None if it changed none."""


def strike(net: Emulation, fault: Fault) -> Moves:
    """Inject a fault and heal it. Runs in the sandbox."""
    net.trace.collect()
    masters = {switch: claim.controller for switch, claim in net.trace.holders.items()}
    pairs = [(master, switch) for switch, master in masters.items()]
    spared = {
        switch
        for (master, switch), paths in zip(pairs, net.routing.paths(pairs), strict=True)
        if not (paths and lies_on(net.plan, fault.damage, master, paths))
    }
    stray, on_path = Counter[str](), Counter[str]()

    def count(record: Record) -> None:
        if isinstance(record, Event) and record.event == "master" and record.switch:
            (stray if record.switch in spared else on_path)[record.switch] += 1

    with net.trace.listening(count):
        began, _ = set_faults(net, [fault])
        time.sleep(HELD_S[fault.kind])
        if fault.kind != "link-degrade":  # Nothing settles on a lossy link.
            settle(net)
        healing_ms = 1000 * (net.routing.changed_at(net.sites, time.monotonic()) - began)
        set_faults(net, [])
        settle(net)
        net.trace.collect()
    return Moves(stray, on_path, len(spared), healing_ms if healing_ms > 0 else None)
