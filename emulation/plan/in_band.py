"""Whether a plan's links can carry its control traffic in band."""

from __future__ import annotations

from emulation.plan.plan import Plan
from topologies.errors import InputError


def in_band_notes(plan: Plan) -> list[str]:
    """Raise if the request makes no sense. Otherwise say where it does not apply."""
    if not plan.options.in_band:
        return []
    unlimited = sum(link.bandwidth_mbps is None for link in plan.links)
    if unlimited == len(plan.links):
        raise InputError(
            f"--control-plane {plan.options.control_plane} shares each link's bandwidth between "
            f"control and data, and no link of {plan.network.name} has one; add --bandwidth 10, "
            "or another number of Mbit/s"
        )
    if not unlimited:
        return []
    return [
        f"{unlimited} of {len(plan.links)} links have no limit on their bandwidth, so control "
        "never waits for data there. --bandwidth gives them one."
    ]
