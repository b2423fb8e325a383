"""Tells when the testbed has come to rest. The model says what to wait for, never what was seen."""

from __future__ import annotations

import time
from typing import Any

from emulation.errors import TestbedError
from emulation.network.daemons.controllers import masters
from emulation.network.emulation import Emulation
from emulation.sandbox.processes import wait_until


def poll_s(net: Emulation) -> float:
    """Seldom enough that watching does not disturb what is watched."""
    return max(0.15, len(net.sites) / 200) * net.plan.options.time_scale


def unsettled(net: Emulation, *, wholly: bool = False) -> str | None:
    """What is still on the move, if anything. `wholly` includes standbys, peers and tables."""
    net.check_daemons()
    statuses = net.controllers.statuses()
    found, expected = masters(statuses), net.prediction.masters()
    if lacking := [switch for switch in expected if found.get(switch) != expected[switch]]:
        return f"these switches lack their best reachable master: {net.plan.listed(lacking)}"
    if wholly and (problem := _not_whole(net, statuses)):
        return problem
    return None if net.routing.converged(net.prediction) else "OSPF has not converged"


def _not_whole(net: Emulation, statuses: dict[str, Any]) -> str | None:
    for site in net.plan.sites.values():
        for controller in site.ranking[1:]:
            role = statuses.get(controller, {}).get("roles", {}).get(site.id)
            if (controller, site.id) not in net.plan.pinned:  # The sky holds no path just now.
                continue
            if not (role and role["role"] == "slave" and role["responsive"]):
                return f"{net.plan.describe(site.id)} lacks a standby"
    for controller, status in statuses.items():
        healthy = {"state": "alive", "connected": True, "erratic": False}.items()
        peers = (v for peer, v in status["peers"].items() if (controller, peer) in net.plan.pinned)
        if not all(healthy <= peer.items() for peer in peers):
            return f"the controller at {net.plan.describe(controller)} misses a peer"
        # An app may keep a port down for as long as it likes.
        if not net.plan.options.apps and (status["links_down"] or status["programming"]):
            return f"the controller at {net.plan.describe(controller)} is not done with its paths"
    return None


def settle(net: Emulation) -> float | None:
    """Wait for rest. Return when masters and routes were right, or None if they never were.

    With nothing broken, not coming to rest is an error, unless the satellites are moving.
    """
    timeout_s = net.plan.timers.patience_s
    problem: str | None = None

    def at_rest(*, wholly: bool) -> bool:
        nonlocal problem
        problem = unsettled(net, wholly=wholly)
        return not problem

    restored = wait_until(lambda: at_rest(wholly=False), timeout_s, poll_s(net))
    restored_at = time.monotonic()
    if (
        not net.faults
        and not (restored and wait_until(lambda: at_rest(wholly=True), timeout_s, poll_s(net)))
        and not net.clock
    ):
        raise TestbedError(
            f"the testbed did not settle in {timeout_s:.0f} s: {problem}. See the logs in "
            f"{net.logs.folder}; on a slow or busy machine try --time-scale 5"
        )
    return restored_at if restored else None
