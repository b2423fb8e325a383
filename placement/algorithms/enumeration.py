"""OEA and OEAJ: the optimum by going through every set of sites."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from placement.algorithms import Progress, Search, Solution
from placement.model.ground import Model, Sites
from topologies.errors import InputError

_BLOCK = 1 << 18
_MOST_NUMBERS = 2e10  # Sets times nodes: about a minute's work.
_MOST_KEPT = 5e6  # Sets of gateways that OEAJ holds in memory.
_CAPACITY_COST = 1000  # How much dearer a set is when its assignment must be solved for.
_USE_EXACT = "the algorithm `exact` proves the same optimum without enumerating"


def gateway_sets(model: Model) -> int:
    return math.comb(int(model.free_for_gateway.sum()), model.k - len(model.fixed_gateways))


def controller_sets(model: Model) -> int:
    return math.comb(int(model.free_for_controller.sum()), model.m - len(model.fixed_controllers))


def _blocks(
    gain: np.ndarray, size: int, fixed: Sites, free: np.ndarray, progress: Progress
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Every set of `size` sites, in blocks, with each node's best gain from each set.

    The last few sites of a set come from a table of tails made once, so a set costs one pass over
    the nodes whatever its size.
    """
    sites, choose = free.nonzero()[0].tolist(), size - len(fixed)
    tail_size = min(choose, 1)
    while tail_size < choose and math.comb(len(sites), tail_size + 1) * len(gain) <= _BLOCK:
        tail_size += 1
    tails = np.array(list(itertools.combinations(sites, tail_size)), dtype=np.intp)
    tail_gains = gain.take(tails, 0).max(axis=1, initial=-np.inf)
    done, total = 0, math.comb(len(sites), choose)
    for head in itertools.combinations(sites[: len(sites) - tail_size], choose - tail_size):
        first = np.searchsorted(tails[:, 0], head[-1], side="right") if head else 0
        sets = np.empty((len(tails) - first, size), dtype=np.intp)
        sets[:, : size - tail_size], sets[:, size - tail_size :] = (*fixed, *head), tails[first:]
        head_gain = gain.take(sets[0, : size - tail_size], 0).max(axis=0, initial=-np.inf)
        yield sets, np.maximum(tail_gains[first:], head_gain)
        done += len(sets)
        progress(done / total)


def gateway_blocks(model: Model, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    return _blocks(model.closeness, model.k, model.fixed_gateways, model.free_for_gateway, progress)


def controller_blocks(model: Model, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    fixed, free = model.fixed_controllers, model.free_for_controller
    return _blocks(model.gain, model.m, fixed, free, progress)


def gateways_within_bound(model: Model, progress: Progress = lambda share: None) -> np.ndarray:
    """Every set of gateways that meets the bound, lowest average latency first."""
    if not model.k:
        return np.empty((1, 0), dtype=np.intp)
    kept, totals = [], []
    for sets, closeness in gateway_blocks(model, progress):
        total_ns = -closeness.sum(axis=1)
        within = total_ns <= model.budget_ns
        kept.append(sets[within])
        totals.append(total_ns[within])
    return np.concatenate(kept)[np.concatenate(totals).argsort(kind="stable")]


def nearest_by_enumeration(model: Model, search: Search) -> list[int]:
    best, best_value = [], -math.inf
    for sets, closeness in gateway_blocks(model, search.progress):
        values = closeness.sum(axis=1)
        if values.max() > best_value:
            best, best_value = sets[values.argmax()].tolist(), values.max()
    return best


def _refuse(name: str, count: int, role: str, fix: str = _USE_EXACT) -> InputError:
    return InputError(
        f"{name} would go through about 10^{math.log10(count):.0f} sets of {role}, too many to "
        f"finish; {fix}"
    )


def require_few_sets(model: Model, name: str, fix: str = _USE_EXACT) -> None:
    counts = gateway_sets(model), controller_sets(model)
    if counts[0] > _MOST_KEPT or counts[0] * model.n > _MOST_NUMBERS:
        raise _refuse(name, counts[0], "gateways", fix)
    if counts[1] * model.n * (_CAPACITY_COST if model.capacity else 1) > _MOST_NUMBERS:
        raise _refuse(name, counts[1], "controllers", fix)


def oea(model: Model, search: Search) -> Solution:
    """The gateways of least average latency."""
    if gateway_sets(model) * model.n > _MOST_NUMBERS:
        raise _refuse("oea", gateway_sets(model), "gateways")
    return Solution(nearest_by_enumeration(model, search), proven=True)


def oeaj(model: Model, search: Search) -> Solution:
    """The best pair of a set of gateways and a set of controllers.

    Controllers are paired with every set of gateways unless even their k best sites, the bound
    aside, could not beat the best pair so far.
    """
    counts = gateway_sets(model), controller_sets(model)
    require_few_sets(model, "oeaj")
    split = counts[0] / sum(counts)
    gateways = gateways_within_bound(model, lambda share: search.progress(share * split))
    weights = np.zeros(model.n)
    weights[gateways] = model.gateway_weight[gateways]
    best, best_value = Solution(()), -math.inf
    for sets, gains in controller_blocks(model, lambda s: search.progress(split + s * (1 - split))):
        ceilings = model.switch_value(gains)
        hopeful = (ceilings + model.k * weights.max() > best_value).nonzero()[0]
        if model.k:
            bonuses = np.partition(gains[hopeful] * weights, -model.k, axis=1)
            ceilings[hopeful] += bonuses[:, -model.k :].sum(axis=1)
        for row in hopeful[np.argsort(-ceilings[hopeful], kind="stable")]:
            if ceilings[row] <= best_value + 1e-12:
                break
            switches, bonus = model.terms(sets[row])
            bonus[sets[row]] = -np.inf
            values = switches + bonus[gateways].sum(axis=1)
            if values.max() > best_value:
                best_value = values.max()
                best = Solution(gateways[values.argmax()].tolist(), sets[row].tolist(), proven=True)
    return best
