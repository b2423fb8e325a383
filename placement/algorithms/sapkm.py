"""The paper's own algorithms: PKM, JPKM and SAPKM."""

from __future__ import annotations

from dataclasses import replace

from placement.algorithms import Search, Solution
from placement.algorithms.annealing import anneal
from placement.algorithms.bound import meet_bound
from placement.algorithms.partition import controller_partition, gateway_partition
from placement.model.ground import Model


def pkm(model: Model, search: Search) -> Solution:
    """Algorithm 1. It knows no bound, so centroids that break one are swapped until it is met."""
    centroids = gateway_partition(model).centroids()
    if model.meets_bound(centroids):
        return Solution(centroids)
    notice = (
        f"PKM's gateways average {model.average_ms(model.total_delay_ns(centroids)):.2f} ms, "
        "above the latency bound, and were moved until they met it"
    )
    return Solution(meet_bound(model, centroids), notices=(notice,))


def jpkm(model: Model, search: Search) -> Solution:
    """Steps 1 to 4 of Algorithm 2."""
    start = pkm(model, search)
    return replace(start, controllers=controller_partition(model).centroids(start.gateways))


def sapkm(model: Model, search: Search) -> Solution:
    """Algorithm 2: anneal PKM's gateways, partitioning the other nodes for the controllers."""
    start = pkm(model, search).gateways
    return anneal(model, start, controller_partition(model).centroids, search.uniform())
