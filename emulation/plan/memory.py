"""How much memory a plan needs, and whether this machine has it."""

from __future__ import annotations

from emulation.plan.plan import Plan
from placement.memory import available_mb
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


def require_memory(plan: Plan) -> None:
    needed, available = needed_mb(plan), available_mb()
    if needed > available:
        lighter = "use --routing static, " if plan.options.routing == "ospf" else ""
        raise InputError(
            f"{plan.network.name} needs about {needed / 1024:.1f} GB of memory, and "
            f"{available / 1024:.1f} GB is available; {lighter}choose a smaller network, or give "
            "the machine more"
        )
