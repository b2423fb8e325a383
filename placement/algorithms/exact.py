"""`exact`: equations 8 to 15 as a mixed-integer linear program.

The full program has three variables for each pair of nodes, nearly all for pairs too far apart to
matter. So a relaxation is solved: each node lists only its best sites, and may instead take the
worth of the first site left off its list. The latency bound is left out until a solution breaks it.
A relaxation's optimum bounds the true one; when it is also a true solution's value, that is a
proof. Otherwise the lists that ran out grow, and the program is solved again.
"""

from __future__ import annotations

import math
import time

import numpy as np

from placement.algorithms import Search, Solution
from placement.algorithms.bound import shorten
from placement.algorithms.candidates import (
    NS_SCALE,
    RELIABILITY_SCALE,
    Candidates,
    chosen_sites,
    nearest_by_milp,
)
from placement.algorithms.milp import Program
from placement.algorithms.swap import swap
from placement.model.ground import Model


class _JointProgram:
    def __init__(self, model: Model, start: Solution, deadline: float) -> None:
        self.model, self.deadline = model, deadline
        self.best, self.best_value = start, model.value(start.gateways, start.controllers)
        self.scale = RELIABILITY_SCALE if model.objective == "reliability" else NS_SCALE
        self.controllers = Candidates(
            model.gain, model.fixed_controllers, model.free_for_controller, start.controllers
        )
        if model.capacity is not None or model.objective == "max-latency":
            self.controllers.list_all()
        if model.k:
            self.gateways = Candidates(
                model.closeness, model.fixed_gateways, model.free_for_gateway, start.gateways
            )
        self.with_bound = False
        self.too_slow: list[list[int]] = []
        # Every switch with a controller of its own, and the best sites for the gateways.
        ideal = model.gain.max(axis=0)
        bonus = np.sort(ideal * model.gateway_weight)[::-1][: model.k]
        self.ceiling = float(model.switch_value(ideal) + bonus.sum())

    def _build(self, radius_ns: float | None) -> tuple[Program, np.ndarray | None, np.ndarray]:
        """The program; with `radius_ns`, only the question whether every switch can be so near."""
        model, program, lists = self.model, Program(), self.controllers
        controllers, everyone = lists.choose(program), np.arange(model.n)
        if radius_ns is not None and model.capacity is None:
            site, node = np.nonzero(model.delay_ns <= radius_ns)
            program.constrain(model.n, (node, controllers[site], 1), low=1)
        elif radius_ns is not None:
            pairs, site, _ = lists.serve(program, controllers, 0.0, least_gain=-radius_ns)
        else:
            pairs, site, _ = lists.serve(program, controllers, self.scale)
        if model.capacity is not None:
            limit = everyone, controllers, -model.capacity
            program.constrain(model.n, (site, pairs, 1), limit, high=0)
        if not model.k:
            return program, None, controllers
        gateways = self.gateways.choose(program)
        program.constrain(model.n, (everyone, gateways, 1), (everyone, controllers, 1), high=1)
        if model.objective == "reliability":
            lists.serve(program, controllers, self.scale * model.gateway_weight, only=gateways)
        if self.with_bound:  # Equation 9.
            pairs, _, closeness = self.gateways.serve(program, gateways, 0.0)
            scale = model.n / (model.budget_ns + 1)
            program.constrain(1, (0, pairs, -closeness * scale), high=model.n * (1 + 1e-7))
        for sites in self.too_slow:
            program.constrain(1, (0, gateways[sites], 1), high=model.k - 1)
        return program, gateways, controllers

    def solve(self, radius_ns: float | None = None) -> bool:
        """Improve `best` and `ceiling`. Return whether the question was settled in time."""
        model = self.model
        while True:
            program, gateway_variables, controller_variables = self._build(radius_ns)
            outcome = program.maximise(self.deadline)
            if radius_ns is None:
                self.ceiling = min(self.ceiling, outcome.bound / self.scale)
            if outcome.x is None:
                # Only a radius can make the program infeasible: otherwise `best` is a solution.
                return outcome.finished and radius_ns is not None
            gateways = chosen_sites(outcome.x, gateway_variables)
            controllers = chosen_sites(outcome.x, controller_variables)
            if model.objective != "reliability" and not model.meets_bound(gateways):
                gateways = shorten(model, gateways, avoid=controllers)
            feasible = model.meets_bound(gateways)
            if feasible and (value := model.value(gateways, controllers)) > self.best_value:
                self.best, self.best_value = Solution(gateways, controllers), value
            if not outcome.finished:
                return False
            if radius_ns is None and (self.ceiling - self.best_value) * self.scale < 1e-6:
                return True
            grown = self.controllers.extend_to(controllers)
            if feasible and not grown:
                return True
            if not feasible:
                # Also shut out by name: the solver's tolerance lets a set just over the bound pass.
                self.too_slow.append(chosen_sites(outcome.x, gateway_variables))
                self.gateways.extend_to(self.too_slow[-1])
                self.with_bound = True

    def shrink_radius(self) -> bool:
        """Find the least worst latency by bisection, first asking whether `best` has it."""
        radii_ns = np.unique(self.model.delay_ns)
        low, asked = 0, False
        while low < (high := int(np.searchsorted(radii_ns, math.floor(-self.best_value)))):
            middle = (low + high) // 2 if asked else high - 1
            asked = True
            if not self.solve(radii_ns[middle]):
                self.ceiling = -radii_ns[low]
                return False
            if math.floor(-self.best_value) > radii_ns[middle]:
                low = middle + 1
        return True


def exact(model: Model, search: Search) -> Solution:
    """The optimum, or the best found within the time limit and a bound on the optimum."""
    deadline = time.monotonic() + search.time_limit_s
    start = swap(model, search)
    if not model.m:
        return nearest_by_milp(model, start.gateways, deadline - time.monotonic())
    program = _JointProgram(model, start, deadline)
    proven = program.shrink_radius() if model.objective == "max-latency" else program.solve()
    gateways, controllers = program.best.gateways, program.best.controllers
    if model.k and model.objective != "reliability":
        gateways = shorten(model, gateways, avoid=controllers)
    bound = None if proven else max(program.ceiling, program.best_value)
    return Solution(gateways, controllers, proven=proven, value_bound=bound)
