"""Small things that the launcher asks of a running network."""

from __future__ import annotations

import os
import platform
import subprocess
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from emulation.errors import TestbedError
from emulation.network import stamps
from emulation.network.daemons import controllers, frr
from emulation.network.emulation import Emulation
from emulation.network.wires.check import wire_notes
from emulation.sandbox import priority
from emulation.sandbox.processes import run


def environment(net: Emulation) -> dict[str, Any]:
    def version_of(program: str) -> str:
        return run([program, "--version"]).stdout.splitlines()[0].split()[-1]

    return {
        "delay": net.wires.name,
        "framework": next(iter(net.controllers.statuses().values()))["framework"],
        "timers": asdict(net.plan.timers),
        "cores": os.cpu_count(),
        "priorities_refused": sorted(priority.refused),
        "versions": {
            "linux": platform.release(),
            "python": platform.python_version(),
            "mininet": version("mininet"),
            "openvswitch": version_of("ovs-vswitchd"),
            "frr": frr.version(),
        },
    }


def notes(net: Emulation) -> list[str]:
    """What the user should know about how this machine runs the plan."""
    return [*net.notes, *wire_notes(net.wire_check), *priority.notes(), *stamps.notes()]


def last_notes(net: Emulation) -> list[str]:
    """The same, and what is known only at the end of a run."""
    captures = (each.note(net.plan.timers.patience_s / 4) for each in net.controllers.captures)
    return [*notes(net), *filter(None, captures)]


def masters(net: Emulation) -> dict[str, str | None]:
    found = controllers.masters(net.controllers.statuses())
    return {site: found.get(site) for site in net.plan.sites}


def run_at(
    net: Emulation, site: str, on_host: bool, command: Sequence[str], timeout_s: float
) -> subprocess.CompletedProcess[str]:
    node = net.hosts[site] if on_host else net.sites[site]
    try:
        return subprocess.run(
            node.command("nice", "-n", str(-os.nice(0)), *command),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        raise TestbedError(
            f"{command[0]} was still running on {node.name} after {timeout_s:g} s, and was ended; "
            "give it a larger timeout_s"
        ) from None
