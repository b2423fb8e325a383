"""Applies damage to the running network, and takes it away again."""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import replace

from emulation.faults.fault import Fault
from emulation.network.emulation import Emulation
from emulation.network.flooding import confine_floods
from emulation.network.wires.base import End
from emulation.plan.damage import Damage, Impairment
from emulation.plan.prediction import Prediction
from emulation.sandbox import priority
from emulation.sandbox.processes import in_parallel

CUT = Impairment(loss=1.0)


def set_faults(net: Emulation, faults: list[Fault]) -> tuple[float, float]:
    """Make these the faults in force. Return when the change began, and when it ended."""
    damage = sum((fault.damage for fault in faults), Damage())
    net.faults = faults
    return set_damage(net, damage)


def set_damage(net: Emulation, new: Damage) -> tuple[float, float]:
    with net.changing:
        prediction, off = Prediction(net.plan, new), Damage(links_down=net.plan.off)
        # A link that the orbits have switched off stays down, whatever is broken or healed.
        moments = _change(net, net.prediction.damage + off, new + off)
        net.prediction = prediction
    return moments


def _change(net: Emulation, old: Damage, new: Damage) -> tuple[float, float]:
    if old.cut - new.cut:  # A link that comes back must not close a loop.
        confine_floods(net, replace(new, switches_off=old.switches_off), only_block=True)
    # Each interface that goes down wakes daemons, which would hold up the next one.
    with priority.real_time_for_now():
        began = net.changed_at = time.monotonic()
        _strike(net, old, new)
    net.cross_traffic.set_rates(new.congested)
    for site in old.crashed - new.crashed:
        net.controllers.start(site)
    for site, controller in net.controllers.running.items():
        controller.freeze(site in new.frozen)
    net.load.set_crowds(new.crowds)
    completed = time.monotonic()
    for site in new.switches_off - old.switches_off:
        net.switches[site].kill_switch()
    _raise_links(net, old.links_down - new.links_down)
    for site in old.switches_off - new.switches_off:
        net.switches[site].restart_switch()
    confine_floods(net, new)
    return began, completed


def _strike(net: Emulation, old: Damage, new: Damage) -> None:
    """Wires go silent first, so that a site that fails cannot say goodbye."""
    changed = {
        wire: _impairment(new, number)
        for number in new.links_down | old.links_down | new.impaired.keys() | old.impaired.keys()
        if _impairment(old, number) != _impairment(new, number)
        for wire in net.link_wires[number]
    }
    net.wires.impair_all(changed)
    for site in new.isolated ^ old.isolated:
        for end in (End(net.sites[site], "lo"), net.host_port(site)):
            end.set(up=site in old.isolated)
    for site in new.crashed - old.crashed:
        net.controllers.kill(site)
    # As Mininet does it. The kernel may sit on a mere loss of carrier for up to a second.
    failed = [net.sites[site] for site in new.isolated]
    ends = _ends(net, new.links_down - old.links_down)
    for end in sorted(ends, key=lambda end: end.node in failed):
        end.set(up=False)


def _impairment(damage: Damage, link: int) -> Impairment:
    return CUT if link in damage.links_down else damage.impairment(link)


def _ends(net: Emulation, links: frozenset[int]) -> list[End]:
    return [end for n in links for wire in reversed(net.link_wires[n]) for end in wire.ends]


def _raise_links(net: Emulation, numbers: frozenset[int]) -> None:
    for end in _ends(net, numbers):
        end.set(up=True)
    lost: dict[str, list[str]] = defaultdict(list)
    for link in (net.plan.links[number] for number in numbers):
        for site in (link.a, link.b):
            lost[site] += net.routing.lost_with(site, link)
    in_parallel(lambda site: net.sites[site].batch("ip", lost[site]), lost)
