"""Algorithms 1 and 2 line by line in plain NumPy: the baseline for SAPKM's speed.

It has the product's schedule and random draws, so both must return the same placement.
"""

from __future__ import annotations

import math
import random

import numpy as np

from placement.algorithms.annealing import COOLING, FIRST_TEMPERATURE, STEPS


def pkm(delay: np.ndarray, nodes: np.ndarray, count: int) -> np.ndarray:
    """The centroids of `count` sub-domains of `nodes`."""
    within = delay[np.ix_(nodes, nodes)]
    centres = [int(within.sum(axis=0).argmin())]
    while len(centres) < count:
        reach = within[centres].min(axis=0)
        reach[centres] = -1
        moved, centres = [*centres, int(reach.argmax())], []
        while moved != centres:
            centres, moved = moved, []
            owner = within[centres].argmin(axis=0)
            owner[centres] = range(len(centres))
            for slot in range(len(centres)):
                members = np.flatnonzero(owner == slot)
                moved.append(int(members[within[members][:, members].sum(axis=0).argmin()]))
    return nodes[centres]


def sapkm(
    delay: np.ndarray,
    reliability: np.ndarray,
    uplink: np.ndarray,
    k: int,
    m: int,
    bound: float,
    seed: int,
) -> tuple[list[int], list[int]]:
    """Gateways and controllers. `bound` has the unit of `delay`, and PKM's start must meet it."""
    n, uniform = len(delay), random.Random(seed).random

    def place_controllers(gateways: list[int]) -> tuple[list[int], float]:
        others = np.ones(n, dtype=bool)
        others[gateways] = False
        controllers = pkm(delay, np.flatnonzero(others), m)
        best = reliability[controllers].max(axis=0)
        return controllers.tolist(), (best.sum() + (best * uplink)[gateways].sum()) / (n + k)

    gateways = sorted(pkm(delay, np.arange(n), k).tolist())
    spare = [u for u in range(n) if u not in gateways]
    controllers, current = place_controllers(gateways)
    best, best_reliability = (gateways, controllers), current
    temperature = FIRST_TEMPERATURE * current
    for _ in range(STEPS):
        leaving, entering = int(uniform() * k), int(uniform() * len(spare))
        neighbour = gateways.copy()
        neighbour[leaving] = spare[entering]
        if delay[neighbour].min(axis=0).mean() <= bound:
            controllers, new = place_controllers(neighbour)
            draw = uniform()
            if new >= current or math.exp((new - current) / temperature) > draw:
                spare[entering], gateways, current = gateways[leaving], neighbour, new
                if current > best_reliability:
                    best, best_reliability = (gateways, controllers), current
        temperature *= COOLING
    return sorted(best[0]), sorted(best[1])
