"""Each node's list of candidate sites in a linear program, and the program for gateways alone."""

from __future__ import annotations

import math
import time

import numpy as np

from placement.algorithms import Solution
from placement.algorithms.milp import Program
from placement.model.ground import Model, Sites

# HiGHS stops within 1e-6 of the optimum. Scaled so, that is far below any difference of interest.
RELIABILITY_SCALE = 1e3
NS_SCALE = 1e-4
_SHORTEST_LIST = 12


class Candidates:
    """For each node, the sites that could serve it, best first, and how many of them are listed."""

    def __init__(self, gain: np.ndarray, fixed: Sites, free: np.ndarray, known: Sites) -> None:
        self.fixed, self.usable = np.zeros(len(gain), dtype=bool), free.copy()
        self.fixed[list(fixed)] = self.usable[list(fixed)] = True
        sites = self.usable.nonzero()[0].astype(np.int32)
        self.gain, self.size = gain, len(known)
        self.order = sites[np.argsort(-gain[sites], axis=0, kind="stable")]
        self.depth = np.full(len(gain), min(len(sites), _SHORTEST_LIST))
        self.extend_to(known)

    def extend_to(self, sites: Sites) -> bool:
        """Lengthen the lists that end before a node's best of `sites`. Say whether any did."""
        needed = np.isin(self.order, sites).argmax(axis=0) + 1
        short = needed > self.depth
        if short.any():
            self.depth = np.minimum(np.maximum(self.depth, 2 * needed + 2), len(self.order))
        return bool(short.any())

    def list_all(self) -> None:
        self.depth[:] = len(self.order)

    def choose(self, program: Program) -> np.ndarray:
        """Equations 10 and 15: a variable for each site, of which `size` are chosen."""
        chosen = program.variables(len(self.gain), low=self.fixed, high=self.usable, whole=True)
        program.constrain(1, (0, chosen, 1), low=self.size, high=self.size)
        return chosen

    def serve(
        self,
        program: Program,
        chosen: np.ndarray,
        worth: float | np.ndarray,
        *,
        only: np.ndarray | None = None,
        least_gain: float = -math.inf,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Equations 11 to 14: each node, or each of `only`, is served by one chosen site.

        Returns the variables of the pairs of node and site, with their sites and their gains.
        """
        n = len(self.gain)
        rank, node = np.nonzero(np.arange(len(self.order))[:, None] <= self.depth)
        site = self.order[rank, node]
        near = self.gain[site, node] >= least_gain
        rank, node, site = rank[near], node[near], site[near]
        gains = self.gain[site, node]
        pairs = program.variables(len(node), worth=gains * np.broadcast_to(worth, n)[node])
        if only is None:
            program.constrain(n, (node, pairs, 1), low=1, high=1)
        else:
            program.constrain(n, (node, pairs, 1), (np.arange(n), only, -1), low=0, high=0)
        listed = rank < self.depth[node]
        rows = np.arange(listed.sum())
        program.constrain(
            len(rows), (rows, pairs[listed], 1), (rows, chosen[site[listed]], -1), high=0
        )
        return pairs, site, gains


def chosen_sites(x: np.ndarray, chosen: np.ndarray | None) -> list[int]:
    return [] if chosen is None else (x[chosen] > 0.5).nonzero()[0].tolist()


def nearest_by_milp(model: Model, start: Sites, time_limit_s: float) -> Solution:
    """The gateways of least average latency, whatever the bound and the controllers."""
    deadline = time.monotonic() + time_limit_s
    lists = Candidates(model.closeness, model.fixed_gateways, model.free_for_gateway, start)
    best, ceiling = list(start), 0.0
    while True:
        program = Program()
        chosen = lists.choose(program)
        lists.serve(program, chosen, NS_SCALE)
        outcome = program.maximise(deadline)
        ceiling = min(ceiling, outcome.bound / NS_SCALE)
        if outcome.x is None:
            break
        found = chosen_sites(outcome.x, chosen)
        best = min(best, found, key=model.total_delay_ns)
        if not outcome.finished:
            break
        if not lists.extend_to(found):
            return Solution(best, proven=True)
    return Solution(best, value_bound=max(ceiling, -model.total_delay_ns(best)))
