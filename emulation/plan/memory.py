"""How much memory a plan needs, and whether this machine has it."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from emulation.plan.plan import Plan
from topologies.errors import InputError

# Fitted, with a margin, to the drop in available memory that benchmarks/testbed_scale.py reports.
_BASE_MB = 100
_CONTROLLER_MB = 40
_SITE_MB = {"ospf": 24, "static": 16}
_PAIR_MB = {"ospf": 0.008, "static": 0.003}
"""Each site holds a flow for every other, and under OSPF a route and an advertisement too."""


def needed_mb(plan: Plan) -> float:
    sites, routing = len(plan.sites), plan.options.routing
    fixed_mb = _BASE_MB + _CONTROLLER_MB * len(plan.controllers)
    return fixed_mb + _SITE_MB[routing] * sites + _PAIR_MB[routing] * sites**2


def available_mb() -> float:
    """What the machine has free, or less where a container's limit is nearer."""
    found = re.search(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())
    amounts = [int(found[1]) / 1024 if found else float("inf")]
    group = re.search(r"^0::/(.*)$", Path("/proc/self/cgroup").read_text(), re.MULTILINE)
    own = Path(group[1] if group else "")
    for folder in (Path("/sys/fs/cgroup", part) for part in (own, *own.parents)):
        with contextlib.suppress(OSError, ValueError):  # No limit here: no file, or "max".
            usage = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            amounts.append((int((folder / "memory.max").read_text()) - int(usage["anon"])) / 2**20)
    return min(amounts)


def require_memory(plan: Plan) -> None:
    needed, available = needed_mb(plan), available_mb()
    if needed > available:
        lighter = "use --routing static, " if plan.options.routing == "ospf" else ""
        raise InputError(
            f"{plan.network.name} needs about {needed / 1024:.1f} GB of memory, and "
            f"{available / 1024:.1f} GB is available; {lighter}choose a smaller network, or give "
            "the machine more"
        )
