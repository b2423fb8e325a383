"""Seeded random faults on a running testbed, with the switches as witnesses.

`chaos` runs inside the sandbox. tests/testbed runs it briefly, and testbed_stability.py at length.
"""

from __future__ import annotations

import random
import time
from collections.abc import Iterator
from typing import Any

import networkx as nx

from benchmarks.witness import Witness, log_every_message, masters_in_databases
from emulation.faults.catalogue import KINDS, make_fault
from emulation.faults.fault import Fault
from emulation.orchestrator import Orchestrator
from emulation.plan.plan import Plan
from emulation.sandbox.processes import wait_until

MOST_AT_ONCE = 3
PATIENCE_S = 60


def random_fault(plan: Plan, rng: random.Random) -> Fault:
    limited = all(link.bandwidth_mbps for link in plan.links)
    kinds = [kind for kind in KINDS if limited or kind != "link-congest"]
    kind, ground = rng.choice(kinds), [node.id for node in plan.network.nodes]
    if kind.startswith("controller-"):
        sites = [rng.choice(plan.controllers)]
    elif kind.startswith("link-"):
        link = rng.choice(plan.network.links)
        sites = [link.a, link.b]
    elif kind == "node-down":
        sites = [rng.choice(rng.choice([ground, plan.controllers]))]
    elif kind == "satellite-down":
        sites = [rng.choice([site for site in plan.sites if plan.is_satellite(site)])]
    elif kind == "partition":
        centre = rng.choice(ground)
        sites = [centre, *(site for site in plan.links_at[centre] if site in ground)]
        sites = sites[: len(ground) - 1]
    else:
        sites = [rng.choice(plan.gateways)]
    return make_fault(plan, kind, sites, {})


def _within_reach(inside: Orchestrator) -> dict[str, set[str]]:
    """The addresses of the live controllers that each switch is joined to, where there are any."""
    plan, damage = inside.now.plan, inside.now.damage
    graph = nx.Graph((link.a, link.b) for link in plan.links if link.number not in damage.cut)
    graph.add_nodes_from(plan.sites)
    alive = set(plan.controllers) - damage.silent_controllers
    return {
        site: {plan.sites[controller].controller_address for controller in part & alive}
        for part in nx.connected_components(graph)
        if part & alive
        for site in part
    }


def _without_master(inside: Orchestrator, witnesses: dict[str, Witness]) -> list[str]:
    """Wait until each switch that can has answered a live controller as its master, from now on."""
    lacking, logs, sites = _within_reach(inside), inside.services.logs.folder, inside.fabric.sites

    def listen() -> None:
        for site, witness in witnesses.items():
            witness.follow(logs / f"{sites[site].name}-ovs-vswitchd.log")

    def all_have_one() -> bool:
        inside.observer.check()
        listen()
        for site in list(lacking):
            if lacking[site] & witnesses[site].confirmed:
                del lacking[site]
        return not lacking

    listen()
    for witness in witnesses.values():
        witness.confirmed.clear()
    wait_until(all_have_one, PATIENCE_S, 0.2)
    return list(lacking)


def chaos(inside: Orchestrator, count: int, seed: int) -> Iterator[dict[str, Any]]:
    """Inject `count` faults. Yield the tally after each check, the last with everything healed."""
    plan, rng = inside.now.plan, random.Random(seed)
    witnesses = {site: Witness() for site in plan.sites}
    log_every_message(inside, list(plan.sites))
    broken_rules: list[str] = []

    def in_force() -> list[Fault]:
        return list(inside.now.faults.values())

    def change(faults: list[Fault]) -> None:
        were_off = inside.now.damage.switches_off
        inside.injector.replace_all(faults)
        log_every_message(inside, list(were_off - inside.now.damage.switches_off))
        # Mostly too short for the testbed to come to rest, so that changes meet in mid-flight.
        time.sleep(rng.choice([0, 0.05, 0.1, 0.3, 1]))

    def tally(injected: int) -> dict[str, Any]:
        if lacking := _without_master(inside, witnesses):
            faults = [f"{fault.kind}:{fault.target}" for fault in in_force()]
            broken_rules.append(f"{lacking} had no master after fault {injected}, under {faults}")
        return {
            "faults": injected,
            "writes": sum(witness.writes for witness in witnesses.values()),
            "refused_writes": sum(witness.refused_writes for witness in witnesses.values()),
            "broken_rules": broken_rules + [r for w in witnesses.values() for r in w.broken_rules],
        }

    for injected in range(1, count + 1):
        while in_force() and (len(in_force()) >= MOST_AT_ONCE or rng.random() < 0.4):
            change(rng.sample(in_force(), len(in_force()) - 1))
        change([*in_force(), random_fault(plan, rng)])
        if injected % 2 == 0:
            yield tally(injected)
    change([])
    planned = {site.id: [site.master] for site in plan.sites.values()}
    if not wait_until(lambda: masters_in_databases(inside) == planned, PATIENCE_S, 0.5):
        broken_rules.append(f"once healed, the masters were {masters_in_databases(inside)}")
    yield tally(count)
