"""What `load_network` guarantees, for a network that was built by hand or edited in a file."""

from __future__ import annotations

import math
from collections import Counter

from topologies.errors import InputError
from topologies.network import SATELLITE_ID, Network
from topologies.values import MAX_DELAY_MS


def check_network(network: Network) -> None:
    ids = Counter(node.id for node in network.nodes)
    for node in network.nodes:
        if ids[node.id] > 1 or node.id == SATELLITE_ID:
            raise InputError(f"the id {node.id!r} is taken, by the satellite or by another node")
        _check_probability(f"node {node.id!r}", node.failure_probability)
        _check_probability(f"node {node.id!r}", node.satellite_link_failure_probability)
        if node.demand is not None and not 0 <= node.demand < math.inf:
            raise InputError(f"node {node.id!r} needs a demand of 0 or more: {node.demand}")
    pairs = Counter(frozenset((link.a, link.b)) for link in network.links)
    for link in network.links:
        name = f"the link {link.a!r}–{link.b!r}"
        if link.a not in ids or link.b not in ids:
            raise InputError(f"{name} ends at a node that is not listed")
        if link.a == link.b or pairs[frozenset((link.a, link.b))] > 1:
            raise InputError(f"{name} is a loop or is listed twice")
        if not 0 <= link.delay_ms <= MAX_DELAY_MS:
            raise InputError(f"{name} needs a delay of 0 to {MAX_DELAY_MS:g} ms: {link.delay_ms}")
        _check_probability(name, link.failure_probability)


def _check_probability(owner: str, probability: float | None) -> None:
    if probability is not None and not 0 <= probability <= 1:
        raise InputError(f"{owner} has a failure probability outside 0–1: {probability}")
