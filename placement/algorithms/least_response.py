"""`exact` and `oeaj` for the least response time, which no linear program states.

A set of controllers can do no better than every switch at its nearest, with the load spread
evenly. Only the sets that could beat `swap` even so have their assignment solved for.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from placement.algorithms import Search, Solution
from placement.algorithms.enumeration import (
    controller_blocks,
    gateways_within_bound,
    require_few_sets,
)
from placement.algorithms.swap import swap
from placement.model.ground import Model

_ROUNDING = 1e-9


def least_response(model: Model, search: Search, *, timed: bool = True) -> Solution:
    """The optimum, or the best found and a bound: in time, or where demands defy a proof."""
    assert model.queues is not None
    require_few_sets(model, "exact" if timed else "oeaj", fix="use `swap`")
    deadline = time.monotonic() + search.time_limit_s if timed else math.inf
    best = swap(model, search)
    gateways = gateways_within_bound(model)
    _, best_ms, floor_ms = model.queues.assign(model.rtt_ms(sorted(best.controllers)))
    for sets, gains in controller_blocks(model, search.progress):
        hopes_ms = model.switch_value(gains) / model.of_units(1)
        hopeful = (hopes_ms < best_ms).nonzero()[0]
        for row in hopeful[np.argsort(hopes_ms[hopeful], kind="stable")]:
            if time.monotonic() > deadline:
                floor_ms = min(floor_ms, model.queues.least_wait_ms(model.m))
                return replace(best, value_bound=model.of_units(floor_ms))
            if hopes_ms[row] >= best_ms:
                break
            found = model.queues.assign(model.rtt_ms(sorted(sets[row])), beat_ms=best_ms)
            if found.floor_ms >= best_ms:
                continue
            if len(apart := gateways[~np.isin(gateways, sets[row]).any(axis=1)]):
                floor_ms = min(floor_ms, max(found.floor_ms, hopes_ms[row]))
                if found.mean_ms < best_ms:
                    best, best_ms = Solution(apart[0].tolist(), sets[row].tolist()), found.mean_ms
    if floor_ms >= best_ms - _ROUNDING:
        return replace(best, proven=True)
    return replace(best, value_bound=model.of_units(floor_ms))
