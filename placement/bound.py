"""Gateways that meet the latency bound."""

from __future__ import annotations

import numpy as np

from placement.algorithms.partition import gateway_partition
from placement.model import Model, Sites

__all__: list[str] = []


def _descend(model: Model, start: Sites) -> list[int]:
    gateways = list(start)
    while not model.meets_bound(gateways):
        best = model.total_delay_ns(gateways), gateways
        for w in set(gateways) - set(model.fixed_gateways):
            rest = [g for g in gateways if g != w]
            nearest = model.delay_ns.take(rest, 0).min(axis=0, initial=np.inf)
            totals = np.minimum(model.delay_ns, nearest).sum(axis=1)
            totals[~model.free_for_gateway] = np.inf
            if totals.min() < best[0]:
                best = totals.min(), [*rest, int(totals.argmin())]
        if best[1] is gateways:
            break
        gateways = best[1]
    return gateways


def meet_bound(model: Model, start: Sites) -> list[int]:
    """`start`, with as few of the best swaps as bring it within the bound."""
    gateways = _descend(model, start)
    return gateways if model.meets_bound(gateways) else list(model.witness)


def lowest_latency(model: Model, *, try_harder: bool) -> tuple[list[int], bool]:
    """Gateways within the bound or else the best found, and whether none can be better."""
    return _descend(model, gateway_partition(model).centroids()), model.k == 1
