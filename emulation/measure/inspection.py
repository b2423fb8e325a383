"""Looks into a running site or link, and pings, for whoever watches.

Nothing here waits for a fault that is being applied: what cannot be read just then is left out.
"""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Collection

from emulation.commands import LinkState, SiteState
from emulation.errors import TestbedError
from emulation.measure.observer import Observer
from emulation.network.changes import Conditions
from emulation.network.fabric import Fabric
from emulation.network.flow_paths import follow
from emulation.network.services import Services
from emulation.plan.plan import Path
from emulation.plan.prediction import Prediction
from emulation.results.ping import Pinged
from emulation.sandbox.processes import in_parallel
from ryu_apps import clock
from topologies.errors import InputError

_MOST_LINES = 500
_PINGS, _BETWEEN_PINGS_S, _SPARE_S = 3, 0.2, 0.6


def site(observer: Observer, services: Services, now: Conditions, id_: str) -> SiteState:
    prediction, switch = now.prediction, services.switches[id_]
    ranking = prediction.plan.sites[id_].ranking
    # One that has lost its route cannot hear of its demotion, and still calls itself master.
    near = [pair[0] for pair in _routes(services, prediction, [(c, id_) for c in ranking])]
    said = in_parallel(lambda controller: services.controllers.role(controller, id_), near)
    roles = dict.fromkeys(ranking) | dict(zip(near, said, strict=True))
    there, back = _control_routes(observer, services, prediction, [id_]).get(id_, (None, None))
    tables = capped(switch.flows()), capped(switch.groups())
    return SiteState(roles, there, back, *tables)


def capped(lines: list[str] | None) -> tuple[str, ...] | None:
    if lines is None:
        return None
    more = len(lines) - _MOST_LINES
    return (*lines[:_MOST_LINES], f"… and {more:,} more") if more > 0 else tuple(lines)


def link(observer: Observer, services: Services, fabric: Fabric, number: int) -> LinkState:
    with observer.lock:
        history = observer.history
        prediction = history.model.predict(history.now, history.periods.current.damage)
    plan, damage = prediction.plan, prediction.damage
    setting = fabric.wires.setting(fabric.link_wires[number][-1])
    delay_ms, planned = setting.delay_ms, plan.links[number]
    if number in damage.links_down | plan.off:  # Its wires no longer follow orbits or faults.
        delay_ms = prediction.delay_ms((planned.a, planned.b))
    crossing = tuple(
        id_
        for id_, routes in _control_routes(observer, services, prediction, plan.sites).items()
        if any(planned in plan.links_on(route) for route in routes)
    )
    loss = round(setting.loss, 9)  # Losses are combined by subtracting from 1.
    return LinkState(delay_ms, setting.jitter_ms, loss, setting.bandwidth_mbps, crossing)


def _control_routes(
    observer: Observer, services: Services, prediction: Prediction, sites: Collection[str]
) -> dict[str, tuple[Path, Path]]:
    """From its master and back, for each of these switches whose master lives and has a route."""
    with observer.lock:
        masters = observer.history.mastership.masters()
    pairs = [(masters[id_], id_) for id_ in sites if id_ in masters]
    return {id_: routes for (_, id_), routes in _routes(services, prediction, pairs).items()}


def _routes(
    services: Services, prediction: Prediction, pairs: list[tuple[str, str]]
) -> dict[tuple[str, str], tuple[Path, Path]]:
    """By controller and switch, where both run. A static route stays when its link is cut."""
    damage, static = prediction.damage, prediction.plan.options.routing == "static"
    return {
        (controller, id_): routes
        for (controller, id_), routes in zip(pairs, services.routing.paths(pairs), strict=True)
        if controller not in damage.silent_controllers and id_ not in damage.switches_off
        if routes and (not static or prediction.intact(routes[0]))
    }


def ping(services: Services, fabric: Fabric, now: Conditions, source: str, target: str) -> Pinged:
    """The tables are read afterwards, when a controller has had its chance to fill them."""
    sites = fabric.plan.sites
    if source == target:
        raise InputError(f"both ends are {sites[source].host_name}; choose two different hosts")
    wait_s = _patience_s(now.prediction, source, target)
    command = ["ping", "-n", "-c", str(_PINGS), "-i", f"{clock.real(_BETWEEN_PINGS_S):.3f}"]
    command += ["-W", f"{clock.real(wait_s):.3f}", sites[target].host_address]
    with fabric.hosts[source].inside():
        done = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"}
        )
    if done.returncode > 1 and "unreachable" not in done.stderr:  # As an unplugged host has it.
        raise TestbedError(f"ping failed on {sites[source].host_name}: {done.stderr.strip()}")
    there = follow(fabric, services.switches, source, target, reply=False)
    back = follow(fabric, services.switches, target, source, reply=True)
    return Pinged(source, target, _PINGS, round_trips_ms(done.stdout), there, back)


def _patience_s(prediction: Prediction, source: str, target: str) -> float:
    """Long enough for ARP and then the ping, if every switch asks its master, both ways."""
    path, masters = prediction.routes.path(source, target) or (), prediction.masters()
    asking_ms = sum(prediction.rtt_ms(masters[id_], id_) or 0 for id_ in path if id_ in masters)
    one_way_ms = (prediction.host_delay_ms(source, target) or 0) + asking_ms
    return _SPARE_S * prediction.plan.options.time_scale + 4 * one_way_ms / 1000


def round_trips_ms(output: str) -> tuple[float, ...]:
    """Of the first answer to each request. `ping` goes by the machine's clock."""
    answers = re.findall(r"icmp_seq=(\d+) ttl=\d+ time=([\d.]+) ms", output)
    first = {int(request): float(ms) for request, ms in reversed(answers)}
    return tuple(round(clock.from_real(first[request]), 3) for request in sorted(first))
