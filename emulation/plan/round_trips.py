"""What the model expects of a round trip at any moment of a moving plan."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from emulation.plan.damage import Damage
from emulation.plan.motion import Motion
from emulation.plan.plan import Path, Plan


class RoundTrips:
    def __init__(self, plan: Plan, motion: Motion, damage: Damage) -> None:
        self._plan, self._motion, self._cut = plan, motion, damage.cut
        self._ground_ms = [link.delay_ms for link in plan.links[: motion.first_link]]
        self._added_ms = [damage.impairment(link.number).delay_ms for link in plan.links]
        ends = [(plan.sites[k.a].number, plan.sites[k.b].number) for k in plan.links]
        tails, heads = np.array(ends + [pair[::-1] for pair in ends]).reshape(-1, 2).T
        arcs = np.argsort(tails, kind="stable")
        size = max(site.number for site in plan.sites.values()) + 1
        self._link_of_arc = arcs % max(1, len(ends))
        firsts = np.searchsorted(tails[arcs], np.arange(size + 1))
        self._graph = csr_matrix((np.ones(len(arcs)), heads[arcs], firsts), shape=(size, size))

    def at(
        self, t_s: float, controller: str, switch: str, paths: Iterable[Path]
    ) -> tuple[float, float | None, float | None]:
        """In ms: along `paths`, there and back; the least; and the least to the fixed master."""
        plan, phase = self._plan, self._motion.phase_at(t_s)
        delays_ms = np.r_[self._ground_ms, self._motion.delays_ms(t_s)] + self._added_ms
        taken_ms = delays_ms[[k.number for path in paths for k in plan.links_on(path)]].sum()
        delays_ms[list(phase.off | phase.overlapping | self._cut)] = math.inf
        self._graph.data = delays_ms[self._link_of_arc]
        one_way_ms = dijkstra(self._graph, indices=plan.sites[switch].number)

        def least_ms(master: str) -> float | None:
            rtt_ms = 2 * float(one_way_ms[plan.sites[master].number])
            return round(rtt_ms, 3) if rtt_ms < math.inf else None

        fixed = self._motion.fixed_masters[switch]
        return round(float(taken_ms), 3), least_ms(controller), least_ms(fixed)
