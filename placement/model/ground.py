"""A problem on the ground as arrays, with the terms that every fast algorithm adds up.

Sites are positions in `network.nodes`. Every objective is a *value* to maximise, built from
`gain[c, u]`: the reliability, or the negated delay, between a controller at c and the switch at u.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from placement.model.paths import NS_PER_MS, path_tables
from placement.model.queueing import demand_shares
from placement.model.statement import RESPONSE_TIME, Statement, shares_sites, sites_in_view
from topologies.geography import GEO_DELAY_MS

if TYPE_CHECKING:
    from placement.model.assignment import Queues

Sites = Sequence[int]
_FEW_SWITCHES, _NARROW = 25, 256


class Model:
    """What a search on the ground needs to know of a problem. `m` leaves out those in orbit."""

    def __init__(self, problem: Statement) -> None:
        nodes = problem.network.nodes
        tables = path_tables(problem.network)
        self.n, self.k = len(nodes), problem.k
        self.m = problem.m - len(problem.controllers_in_orbit)
        self.objective = problem.objective
        self.delay_ns, self.reliability = tables.delay_ns, tables.reliability
        self.uplink = 1 - np.array([u.satellite_link_failure_probability for u in nodes], float)
        self.budget_ns = self._budget_ns(problem.latency_bound_ms)
        if problem.network.islands:
            self._bridge_islands()
        binding = problem.capacity is not None and problem.capacity < self.n
        self.capacity = problem.capacity if binding else None
        if binding:
            # Slow to import, so loaded only when needed, and before any search is timed.
            from placement.model.assignment import assign_within_capacity

            self._assign_within_capacity = assign_within_capacity

        self.queues = self._queues(problem) if self.objective == RESPONSE_TIME else None
        self.couples_switches = binding or self.queues is not None
        """Whether one switch's best controller depends on where the others go."""

        def positions(ids: Iterable[str]) -> list[int]:
            return sorted(problem.positions[site] for site in ids)

        self.fixed_gateways = positions(problem.required_gateways)
        self.fixed_controllers = [c for c in positions(problem.required_controllers) if c < self.n]
        self.controllers_in_orbit = positions(problem.controllers_in_orbit)
        self.witness = positions(problem._witness)
        # The sites among which a search chooses; the fixed ones are not among them.
        self.free_for_controller = np.ones(self.n, dtype=bool)
        taken = positions(problem.forbidden) + self.fixed_gateways + self.fixed_controllers
        self.free_for_controller[taken] = False
        self.free_for_gateway = self.free_for_controller & sites_in_view(problem)
        self.free_for_gateway[positions(problem.forbidden_gateways)] = False
        self.shares_sites = shares_sites(problem)
        if self.shares_sites:
            self.fixed_gateways, self.free_for_gateway[:] = list(range(self.n)), False
            self.free_for_controller = ~np.isin(self.fixed_gateways, self.fixed_controllers)

        # `gateway_weight[w]` times the gain of switch w is what a gateway there adds to the value.
        if self.objective == "reliability":
            self.gain, self.gateway_weight = self.reliability, self.uplink
        else:
            self.gain, self.gateway_weight = self.closeness, np.zeros(self.n)
        if self.objective == "max-latency":
            self._tie_break = 0.5 / (self.n * (self.delay_ns.max() + 1))

    def _queues(self, problem: Statement) -> Queues:
        from placement.model.assignment import Queues  # Slow to import, as above.

        shares = np.array([*demand_shares(problem.network).values()])
        rates = problem.load_per_s or 0.0, problem.controller_rate_per_s or 0.0
        return Queues(shares, *rates, self.capacity)

    def rtt_ms(self, controllers: Sites) -> np.ndarray:
        return self.delay_ns.take(controllers, 0) * (2 / NS_PER_MS)

    def _bridge_islands(self) -> None:
        """Stand-ins for the paths between islands, which depend on gateways not yet chosen.

        The delay is more than all the switches can have together if each island has a gateway.
        So the latency bound, which every algorithm keeps, also gives each island its gateway.
        """
        joined = np.isfinite(self.delay_ns)
        longest_ns = self.delay_ns[joined].max()
        crossing_ns = max(round(2 * GEO_DELAY_MS * NS_PER_MS), self.n * longest_ns + 1)
        self.budget_ns = min(self.budget_ns, crossing_ns - 1)
        self.delay_ns = np.where(joined, self.delay_ns, crossing_ns)
        to_sky = self.reliability @ self.uplink / joined.sum(axis=1)
        self.reliability = np.where(joined, self.reliability, np.outer(to_sky, to_sky))

    @property
    def gateway_sites(self) -> list[int]:
        """Every site that may hold a gateway, the fixed ones first."""
        return [*self.fixed_gateways, *self.free_for_gateway.nonzero()[0].tolist()]

    @cached_property
    def closeness(self) -> np.ndarray:
        """Delay as a gain."""
        return -self.delay_ns

    def _budget_ns(self, bound_ms: float | None) -> float:
        """Equation 9 as the largest total delay whose average, as reported, is within the bound."""
        if bound_ms is None or bound_ms * self.n * NS_PER_MS > 2**52:
            return math.inf
        total_ns = round(bound_ms * self.n * NS_PER_MS)
        return total_ns if self.average_ms(total_ns) <= bound_ms else total_ns - 1

    def average_ms(self, total_ns: float) -> float:
        return float(total_ns / (self.n * NS_PER_MS))

    def total_delay_ns(self, gateways: Sites) -> float:
        """The sum in equation 2: from every switch to its nearest gateway."""
        return float(np.add.reduce(np.minimum.reduce(self.delay_ns.take(gateways, 0))))

    def meets_bound(self, gateways: Sites) -> bool:
        """Equation 9."""
        if self.budget_ns == math.inf or not self._enough_alone.isdisjoint(gateways):
            return True
        return self.total_delay_ns(gateways) <= self.budget_ns

    @cached_property
    def _enough_alone(self) -> set[int]:
        """The sites where one gateway would meet the bound by itself."""
        return set((self.delay_ns.sum(axis=0) <= self.budget_ns).nonzero()[0].tolist())

    def switch_value(self, gains: np.ndarray) -> np.ndarray:
        """The switches' share of the value, from each switch's gain along the last axis.

        Where switches are coupled, their best gains give only a ceiling.
        """
        if self.queues is not None:
            wait = self.of_units(self.queues.least_wait_ms(self.m))
            return (gains * self.queues.shares).sum(axis=-1) * (2 * self.n) + wait
        total = np.add.reduce(gains, -1)
        if self.objective == "max-latency":
            # The total only ranks equal worst cases, which gives a search a slope on the plateaus.
            return gains.min(axis=-1) + total * self._tie_break
        return total

    def terms(self, controllers: Sites) -> tuple[float, np.ndarray]:
        """The switches' share of the value, and what a gateway at each site would add to it."""
        best = np.maximum.reduce(self.gain.take(controllers, 0))
        if self.queues is not None:
            # A search asks too often for a thorough answer. It is among few switches, each with a
            # large share, that moving one or two at a time gets stuck.
            width = _NARROW if self.n <= _FEW_SWITCHES else 0
            mean_ms = self.queues.assign(self.rtt_ms(controllers), width).mean_ms
            return self.of_units(mean_ms), np.zeros(self.n)
        gains = best
        # A controller in orbit takes the switches for which those on the ground have no room.
        if self.capacity is not None and len(controllers) * self.capacity >= self.n:
            gains = self.gain[self.assign(controllers), np.arange(self.n)]
        return float(self.switch_value(gains)), best * self.gateway_weight

    def value(self, gateways: Sites, controllers: Sites) -> float:
        """The objective, larger being better. For reliability it is (n + k) times equation 7."""
        if not self.m:
            return -self.total_delay_ns(gateways)
        switches, bonus = self.terms(controllers)
        return switches + float(bonus.take(gateways).sum())

    def in_units(self, value: float) -> float:
        """A value as the reliability or the milliseconds that it stands for."""
        if self.objective == "reliability":
            return value / (self.n + self.k)
        return -value / NS_PER_MS if self.objective == "max-latency" else self.average_ms(-value)

    def of_units(self, mean_ms: float) -> float:
        """The value of an average time."""
        return -mean_ms * self.n * NS_PER_MS

    def preferred(self, controllers: Sites) -> np.ndarray:
        """Each site's best controller: by gain, then by delay, then by reliability."""
        rows = np.asarray(controllers)
        keys = (rows[:, None] != np.arange(self.n), -self.reliability[rows], self.delay_ns[rows])
        return rows[np.lexsort((*keys, -self.gain[rows]), axis=0)[0]]

    def assign(self, controllers: Sites) -> np.ndarray:
        """Equations 11 and 12: each switch's controller, the best way that the capacity allows."""
        if self.queues is not None:
            return np.take(controllers, self.queues.assign(self.rtt_ms(controllers)).rows)
        preferred = self.preferred(controllers)
        if self.capacity is None or np.bincount(preferred).max() <= self.capacity:
            return preferred
        rows = np.asarray(controllers)
        return rows[self.assign_within_capacity(-self.gain[rows])]

    def assign_within_capacity(self, cost: np.ndarray) -> np.ndarray:
        """Each switch's row in `cost[controller, switch]`. Only for a model with a capacity."""
        worst_first = self.objective == "max-latency"
        return self._assign_within_capacity(cost, self.capacity or self.n, worst_first)
