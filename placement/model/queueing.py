"""Controllers as queues: who asks how often, and how long M/D/1 says that a request takes."""

from __future__ import annotations

import math

from topologies.errors import InputError
from topologies.network import Network


def require_rate(flag: str, per_s: float | None) -> None:
    if per_s is not None and not 0 < per_s < math.inf:
        raise InputError(f"{flag} is {per_s:g}; give requests a second, above 0, such as 500")


def demand_shares(network: Network) -> dict[str, float]:
    """Each ground site's share of the load: by its `demand`, or evenly if no site has one."""
    if all(node.demand is None for node in network.nodes):
        return {node.id: 1 / len(network.nodes) for node in network.nodes}
    total = sum(node.demand or 0.0 for node in network.nodes)
    if not total:
        raise InputError(f"every demand in {network.name} is 0; give some site a demand above 0")
    return {node.id: (node.demand or 0.0) / total for node in network.nodes}


def utilisation(requests_per_s: float, rate_per_s: float) -> float:
    """Rounded, since shares that add up to a full controller may fall a last digit short of it."""
    return round(requests_per_s / rate_per_s, 9)


def time_in_controller_ms(requests_per_s: float, rate_per_s: float | None) -> float:
    """The mean wait and service together. Infinite at saturation, and 0 with no limit on rate."""
    if rate_per_s is None:
        return 0.0
    if (busy := utilisation(requests_per_s, rate_per_s)) >= 1:
        return math.inf
    return 1000 / rate_per_s * (1 + busy / (2 * (1 - busy)))
