"""The annealing over gateways that SAPKM, SACA and SAA share, with one schedule for all three."""

from __future__ import annotations

import math
from collections.abc import Callable

from placement.algorithms import Solution
from placement.model.ground import Model, Sites

# The paper gives no schedule. Temperatures are shares of the starting value, so that one schedule
# suits reliability and latency alike.
STEPS = 100
FIRST_TEMPERATURE = 1e-2
LAST_TEMPERATURE = 1e-4
COOLING = (LAST_TEMPERATURE / FIRST_TEMPERATURE) ** (1 / STEPS)


def _remembering(model: Model) -> Callable[[Sites, Sites], float]:
    """`Model.value`, quicker because the same few sets of controllers keep coming up."""
    known: dict[frozenset[int], tuple[float, list[float]]] = {}

    def value(gateways: Sites, controllers: Sites) -> float:
        key = frozenset(controllers)
        if key not in known:
            switches, bonuses = model.terms(controllers)
            known[key] = switches, bonuses.tolist()
        total, bonus = known[key]
        for site in gateways:
            total += bonus[site]
        return total

    return value if model.m else model.value


def anneal(
    model: Model,
    start: Sites,
    controllers_for: Callable[[Sites], Sites],
    uniform: Callable[[], float],
) -> Solution:
    """Steps 4 to 21 of Algorithm 2, from gateways that meet the bound. Returns the best seen."""
    gateways = [*model.fixed_gateways, *sorted(set(start) - set(model.fixed_gateways))]
    spare = [u for u in model.free_for_gateway.nonzero()[0].tolist() if u not in gateways]
    fixed, movable = len(model.fixed_gateways), model.k - len(model.fixed_gateways)
    controllers, value_of = controllers_for(gateways), _remembering(model)
    value = best_value = value_of(gateways, controllers)
    best = gateways, controllers
    temperature = FIRST_TEMPERATURE * (abs(value) or 1.0)
    for _ in range(STEPS if spare and movable else 0):
        leaving, entering = fixed + int(uniform() * movable), int(uniform() * len(spare))
        neighbour = gateways.copy()
        neighbour[leaving] = spare[entering]
        if model.meets_bound(neighbour):
            controllers = controllers_for(neighbour)
            new_value = value_of(neighbour, controllers)
            delta, draw = new_value - value, uniform()
            if delta >= 0 or math.exp(delta / temperature) > draw:
                spare[entering], gateways, value = gateways[leaving], neighbour, new_value
                if value > best_value:
                    best_value, best = value, (gateways, controllers)
        temperature *= COOLING
    return Solution(*best)
