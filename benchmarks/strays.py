"""Counts the changes of master that one fault causes, on its path and off it."""

from __future__ import annotations

import time
from collections import Counter
from typing import NamedTuple

from emulation import commands
from emulation.faults.fault import Fault
from emulation.measure.exposure import lies_on
from emulation.orchestrator import Orchestrator
from emulation.trace import marks
from emulation.trace.records import Event
from istn.session import Session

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


def spared_by(inside: Orchestrator, fault: Fault) -> set[str]:
    """The switches whose real path to their master it misses. Runs in the sandbox."""
    pairs = [(master, switch) for switch, master in inside.services.controllers.masters().items()]
    return {
        switch
        for (master, switch), paths in zip(pairs, inside.services.routing.paths(pairs), strict=True)
        if not (paths and lies_on(inside.now.plan, fault.damage, master, paths))
    }


def come_to_rest(inside: Orchestrator) -> None:
    inside.settling.wait()


def strike(session: Session, fault: Fault) -> Moves:
    """Inject a fault and heal it, with none of the quick probes that `Inject` would add."""
    spared = session.remote.call(spared_by, fault)
    with session.events() as events:
        session.do(commands.Change(inject=(fault,)))
        time.sleep(HELD_S[fault.kind])
        if fault.kind != "link-degrade":  # Nothing settles on a lossy link.
            session.remote.call(come_to_rest)
        session.do(commands.Heal())
    news = list(events)
    began, healed = (each.at for each in news if isinstance(each, marks.Changed))
    rerouted = [e.at for e in news if isinstance(e, marks.Rerouted) and began < e.at < healed]
    stray, on_path = Counter[str](), Counter[str]()
    for each in news:
        if isinstance(each, Event) and each.event == "master" and each.switch:
            (stray if each.switch in spared else on_path)[each.switch] += 1
    return Moves(stray, on_path, len(spared), 1000 * (max(rerouted) - began) if rerouted else None)
