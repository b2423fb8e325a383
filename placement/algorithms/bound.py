"""Gateways for low latency: meeting the bound, and finding out whether it can be met."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from placement.algorithms import Search
from placement.algorithms.enumeration import gateway_sets, nearest_by_enumeration
from placement.algorithms.exchange import RoleSites, exchange_sums
from placement.algorithms.partition import gateway_partition
from placement.model.ground import Model, Sites

# A refusal should come within a second or two, which limits the effort to prove it.
_ENUMERATE_UP_TO = 2e7
_MILP_UP_TO_NODES = 200
_MILP_LIMIT_S = 0.7


def chain_count(n: int) -> int:
    """How many local searches to run side by side."""
    return min(8, max(2, 3_000_000 // n**2))


def shorten(
    model: Model, start: Sites, *, avoid: Sites = (), enough_ns: float = -math.inf
) -> list[int]:
    """Exchange gateways of `start` until the total delay is `enough_ns` or falls no further."""
    free = model.free_for_gateway.copy()
    free[list(avoid)] = False
    role = RoleSites(model.k, model.fixed_gateways, free)
    chains, _, _ = role.climb(
        role.chain(start), partial(exchange_sums, model.closeness), -enough_ns
    )
    return chains[0].tolist()


def meet_bound(model: Model, start: Sites) -> list[int]:
    """`start`, with as few of the best exchanges as bring it within the bound."""
    if model.meets_bound(start):
        return list(start)
    gateways = shorten(model, start, enough_ns=model.budget_ns)
    return gateways if model.meets_bound(gateways) else list(model.witness)


def nearest_gateways(model: Model, seed: int, *, enough_ns: float = -math.inf) -> list[int]:
    """The gateways of least average latency that exchanges from several starts can find."""
    role = RoleSites(model.k, model.fixed_gateways, model.free_for_gateway)
    bits = np.random.PCG64(seed)
    scorer = partial(exchange_sums, model.closeness)
    chains = role.random(chain_count(model.n), bits)
    best, best_score = chains[:1], -math.inf
    rounds = 1 + min(4, max(0, int(math.log10(gateway_sets(model)) / 2) - 3))
    for _ in range(rounds if model.n < 500 else 1):
        chains, scores, _ = role.climb(chains, scorer, -enough_ns)
        if scores.max() > best_score:
            best, best_score = chains[[scores.argmax()]], scores.max()
        if best_score >= -enough_ns:
            break
        chains = role.shaken(best.repeat(len(chains), axis=0), bits)
    return best[0].tolist()


def lowest_latency(model: Model, *, try_harder: bool) -> tuple[Sites, bool]:
    """Gateways within the bound, or else the best found and whether none can be better.

    `try_harder` adds a search with a time limit, whose outcome may depend on the machine.
    """
    centroids = gateway_partition(model).centroids()
    if model.meets_bound(centroids):
        return centroids, False
    if gateway_sets(model) * model.n <= _ENUMERATE_UP_TO:
        return nearest_by_enumeration(model, Search()), True
    gateways = nearest_gateways(model, 0, enough_ns=model.budget_ns)
    if model.meets_bound(gateways) or not try_harder or model.n > _MILP_UP_TO_NODES:
        return gateways, False
    # SciPy's optimisers take longer to load than most searches run.
    from placement.algorithms.candidates import nearest_by_milp

    solution = nearest_by_milp(model, gateways, _MILP_LIMIT_S)
    return solution.gateways, solution.proven
