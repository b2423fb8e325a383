"""Wires with delay: `netem` on veth where it can do what the plan needs, or else our delay line."""

from __future__ import annotations

from emulation.errors import TestbedError
from emulation.network.traffic_control import MOST_JITTER_MS
from emulation.network.wires.base import Setting, Wires
from emulation.network.wires.netem import NetemWires, kernel_can
from emulation.network.wires.userspace import UserspaceWires
from emulation.plan.plan import Plan
from emulation.sandbox.processes import Logs

_LIKELY_JITTER_MS = 100
"""A fault may ask for this much after the choice has been made."""


def netem_lacks(plan: Plan, netem: NetemWires) -> list[str]:
    """What this plan needs of its wires that netem would not do as the delay line does.

    Each entry follows the word "netem". A feature that only the delay line has adds one here.
    """
    lacks = []
    # Whatever the plan's bandwidths are: a fault may set one later, when the choice has been made.
    if not netem.staged:
        lacks.append(
            "loses small frames, and turns jitter into delay, on a wire with a bandwidth "
            "(this kernel lacks sch_prio, cls_basic or act_police)"
        )
    if plan.options.flooding == "all":
        lacks.append("neither ends nor reports a storm of flooded frames")
    if plan.options.in_band:
        lacks.append("cannot give a link's control wire and data wire one queue")
    elif any(link.bandwidth_mbps for link in plan.links):
        lacks.append("lets small frames into a queue that is full, so congestion loses too few")
    if plan.motion:
        lacks.append("has to rebuild each wire that comes into use, which makes handovers later")
    if (most_ms := MOST_JITTER_MS / plan.options.factor) < _LIKELY_JITTER_MS:
        lacks.append(f"cannot give a wire more than {most_ms:.0f} ms of jitter in this slow motion")
    return lacks


def choose_wires(plan: Plan, logs: Logs) -> tuple[Wires, list[str]]:
    """The back end, and what the user should be told about the choice."""
    requested = plan.options.delay
    line = UserspaceWires(
        logs, end_storms=plan.options.flooding == "all", control_plane=plan.options.control_plane
    )
    if requested == "userspace":
        return line, []
    if not kernel_can(Setting(1)):
        if requested == "netem":
            raise TestbedError(
                "this kernel has no netem, or no macvlan; drop --delay, or use --delay userspace"
            )
        return line, []
    netem = NetemWires()
    lacks = netem_lacks(plan, netem)
    if lacks and requested == "auto":
        because = "The wires use the delay line, because netem"
        return line, [f"{because} {lack}." for lack in lacks]
    return netem, [f"You chose netem. Unlike the delay line, it {lack}." for lack in lacks]
