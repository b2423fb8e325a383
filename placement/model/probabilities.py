"""Failure probabilities for the nodes and links that have none, drawn as in the paper's Table 3."""

from __future__ import annotations

import random
from dataclasses import replace

from topologies.network import Network


def upper_ends(node_count: int) -> tuple[float, float, float]:
    """The largest failure probability of a node, a link and a satellite link (Table 3)."""
    if node_count <= 20:
        return 0.05, 0.02, 0.02
    if node_count <= 30:
        return 0.06, 0.04, 0.03
    return 0.08, 0.08, 0.05


def with_failure_probabilities(network: Network, seed: int) -> Network:
    """`network` with each missing probability drawn uniformly from `seed`."""
    # Python promises this stream for all its versions, which NumPy's generators do not.
    uniform = random.Random(f"failure probabilities {seed}").random
    node_end, link_end, uplink_end = upper_ends(len(network.nodes))

    def fill(given: float | None, upper_end: float) -> float:
        drawn = uniform() * upper_end  # Always drawn, so giving one value moves no other.
        return drawn if given is None else given

    nodes = tuple(
        replace(
            node,
            failure_probability=fill(node.failure_probability, node_end),
            satellite_link_failure_probability=fill(
                node.satellite_link_failure_probability, uplink_end
            ),
        )
        for node in network.nodes
    )
    links = tuple(
        replace(link, failure_probability=fill(link.failure_probability, link_end))
        for link in network.links
    )
    return replace(network, nodes=nodes, links=links)
