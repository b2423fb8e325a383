"""The best assignment of switches when a controller takes only so many."""

from __future__ import annotations

import bisect

import numpy as np
from scipy.optimize import linear_sum_assignment


def assign_within_capacity(cost: np.ndarray, capacity: int, worst_first: bool) -> np.ndarray:
    """Each switch's row in `cost[controller, switch]`, for the least total cost.

    With `worst_first`, the total is least among the assignments whose largest cost is least.
    """

    def cheapest(costs: np.ndarray) -> np.ndarray:
        slots = np.repeat(costs.T, capacity, axis=1)
        return linear_sum_assignment(slots)[1] // capacity

    if not worst_first:
        return cheapest(cost)

    switches = np.arange(cost.shape[1])

    def fits(limit: float) -> bool:
        too_far = cost > limit
        return not too_far[cheapest(too_far), switches].any()

    limits = np.unique(cost[cost >= cost.min(axis=0).max()])
    limit = limits[bisect.bisect_left(limits, True, key=fits)]
    return cheapest(np.where(cost > limit, np.inf, cost))
