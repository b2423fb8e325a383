"""Controllers among ground stations that have no links. Every station has its gateway."""

from __future__ import annotations

import functools
import itertools

from placement.algorithms import Search, Solution
from placement.algorithms.baselines import random_placement
from placement.algorithms.enumeration import controller_sets
from placement.algorithms.general import can_enumerate
from placement.evaluation.interface import Cost, Objective
from placement.model.ground import Sites
from topologies.errors import InputError


def _free(objective: Objective) -> list[int]:
    return objective.model.free_for_controller.nonzero()[0].tolist()


def swap(objective: Objective, search: Search) -> Solution:
    """Add the best controller until there are enough; then move each in turn, while that helps."""
    model, free, estimate = objective.model, _free(objective), objective.estimate()

    @functools.cache
    def cost(chosen: frozenset[int]) -> Cost:
        return estimate.cost(model.fixed_gateways, [*model.fixed_controllers, *sorted(chosen)])

    def with_one_more(chosen: frozenset[int]) -> frozenset[int]:
        return min((chosen | {site} for site in free if site not in chosen), key=cost)

    best, before = frozenset[int](), None
    for _ in range(model.m - len(model.fixed_controllers)):
        best = with_one_more(best)
    while best != before:
        before = best
        for site in sorted(before):
            best = min(best, with_one_more(best - {site}), key=cost)
    return Solution(model.fixed_gateways, [*model.fixed_controllers, *best])


def enumerate_all(objective: Objective, search: Search) -> Solution:
    model, free = objective.model, _free(objective)
    count = model.m - len(model.fixed_controllers)
    total = controller_sets(model)
    if not can_enumerate(objective):
        raise InputError(
            f"there are too many ways to put {count} controllers at {len(free)} stations to try "
            "them all; use the algorithm `swap`, or lower m"
        )

    def cost(numbered: tuple[int, Sites]) -> Cost:
        search.progress(numbered[0] / total)
        return objective.cost(model.fixed_gateways, [*model.fixed_controllers, *numbered[1]])

    _, best = min(enumerate(itertools.combinations(free, count)), key=cost)
    return Solution(model.fixed_gateways, [*model.fixed_controllers, *best], proven=True)


ALGORITHMS = {
    "swap": swap,
    "exact": enumerate_all,
    "oeaj": enumerate_all,
    "random": lambda objective, search: random_placement(objective.model, search),
}
