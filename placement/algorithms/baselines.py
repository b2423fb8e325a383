"""What the paper compares with: SAA, SACA and a random placement.

SAA and SACA are from Liu et al., IEEE JSAC 36(2), 2018. These are reconstructions from what the
SAPKM paper says of them, on SAPKM's own annealing, partitioning and evaluation code.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from placement.algorithms import Search, Solution
from placement.algorithms.annealing import anneal
from placement.algorithms.bound import meet_bound
from placement.algorithms.partition import Partition
from placement.model.ground import Model, Sites

_DRAWS = 200


def _draw(size: int, fixed: Sites, free: list[int], uniform: Callable[[], float]) -> list[int]:
    free = free.copy()
    return [*fixed, *(free.pop(int(uniform() * len(free))) for _ in range(size - len(fixed)))]


def _random_gateways(model: Model, uniform: Callable[[], float]) -> list[int]:
    """A uniform draw among the sets within the bound, or a repaired one where those are rare."""
    free = model.free_for_gateway.nonzero()[0].tolist()
    for _ in range(_DRAWS):
        gateways = _draw(model.k, model.fixed_gateways, free, uniform)
        if model.meets_bound(gateways):
            return gateways
    return meet_bound(model, gateways)


def random_placement(model: Model, search: Search) -> Solution:
    uniform = search.uniform()
    gateways = _random_gateways(model, uniform)
    taken = () if model.shares_sites else gateways
    free = [u for u in model.free_for_controller.nonzero()[0].tolist() if u not in taken]
    return Solution(gateways, _draw(model.m, model.fixed_controllers, free, uniform))


def saa(model: Model, search: Search) -> Solution:
    """Anneal random gateways for average latency."""
    uniform = search.uniform()
    return anneal(model, _random_gateways(model, uniform), lambda gateways: (), uniform)


def saca(model: Model, search: Search) -> Solution:
    """Anneal random gateways, choosing the controllers for each set by clustering on reliability.

    A gateway stays in its cluster, and counts a second time for its satellite path.
    """
    cost = model.delay_ns
    if model.objective == "reliability":
        cost = np.rint((1 - np.maximum(model.reliability, model.reliability.T)) * 1e10)
    fixed, free = model.fixed_controllers, model.free_for_controller
    clusters = Partition(cost, model.m, fixed, free, absent_weight=1 + model.gateway_weight)
    uniform = search.uniform()
    return anneal(model, _random_gateways(model, uniform), clusters.centroids, uniform)
