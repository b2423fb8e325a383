"""The paper's case: control stays on the ground, and the objective is a sum of fixed terms."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from placement.evaluation.interface import Control, Cost, Evaluation, Objective
from placement.evaluation.resilience import failure_metrics, neighbours_of
from placement.model.ground import Model, Sites
from placement.model.paths import NS_PER_MS
from placement.model.queueing import demand_shares, time_in_controller_ms, utilisation


class ControlOverGround(Control):
    def evaluate(
        self, gateways: Sites, controllers: Sites, assignment: np.ndarray | None
    ) -> Evaluation:
        model = self.model
        metrics = gateway_metrics(model, gateways)
        if not controllers:
            return Evaluation(metrics)
        if assignment is None:
            assignment = model.assign(sorted(controllers))
        metrics |= controller_metrics(model, sorted(gateways), sorted(controllers), assignment)
        metrics |= self.load_metrics(assignment)
        metrics |= failure_metrics(neighbours_of(self.problem.network), controllers)
        return Evaluation(metrics, assignment)

    def load_metrics(self, assignment: np.ndarray) -> dict[str, float]:
        """A saturated controller's queue grows for ever, so the response time is then left out."""
        problem, model = self.problem, self.model
        if problem.load_per_s is None:
            return {}
        shares = np.array([*demand_shares(problem.network).values()])
        rate = problem.controller_rate_per_s
        requests_per_s = np.bincount(assignment, shares) * problem.load_per_s
        inside_ms = np.array([time_in_controller_ms(each, rate) for each in requests_per_s])
        busiest = float(requests_per_s.max())
        values = {"controller_utilisation_max": utilisation(busiest, rate)} if rate else {}
        if np.isfinite(inside_ms).all():
            rtt_ms = 2 * model.delay_ns[assignment, np.arange(model.n)] / NS_PER_MS
            values["response_time_avg_ms"] = float(shares @ (rtt_ms + inside_ms[assignment]))
        return values


class GroundObjective(Objective):
    """With no controller, the cost is the average latency to a gateway."""

    in_model = True

    def cost(self, gateways: Sites, controllers: Sites) -> Cost:
        model = self.model
        if not controllers:
            return 0.0, model.average_ms(model.total_delay_ns(gateways)) if gateways else math.inf
        if model.capacity is not None and len(controllers) * model.capacity < model.n:
            model = self._without_capacity
        value = model.in_units(model.value(gateways, controllers))
        return 0.0, -value if model.objective == "reliability" else value

    @cached_property
    def _without_capacity(self) -> Model:
        """For a candidate whose controllers are still too few to take every switch."""
        return Model(replace(self.problem, capacity=None))


def _latencies(name: str, delays_ns: np.ndarray) -> dict[str, Any]:
    return {
        f"{name}_latency_avg_ms": float(delays_ns.sum() / (len(delays_ns) * NS_PER_MS)),
        f"{name}_latency_max_ms": float(delays_ns.max() / NS_PER_MS),
    }


def gateway_metrics(model: Model, gateways: Sites) -> dict[str, Any]:
    """Equation 2, and its worst case."""
    return _latencies("gateway", model.delay_ns.take(gateways, 0).min(axis=0)) if model.k else {}


def satellite_paths(model: Model, controllers: Sites) -> np.ndarray:
    """Equation 6 for a gateway at each site."""
    return model.uplink * model.reliability[model.preferred(controllers), np.arange(model.n)]


def controller_metrics(
    model: Model, gateways: Sites, controllers: Sites, assignment: np.ndarray
) -> dict[str, Any]:
    """Equations 3, 4 and 7, the latency between controllers, and the spread of their loads."""
    paths = assignment, np.arange(model.n)
    satellite = satellite_paths(model, controllers).take(gateways).sum()
    loads = np.bincount(assignment, minlength=model.n).take(controllers)
    values = _latencies("controller", model.delay_ns[paths])
    values["reliability"] = float(
        (model.reliability[paths].sum() + satellite) / (model.n + len(gateways))
    )
    values["load_imbalance"] = int(loads.max() - loads.min())
    if model.m > 1:
        between = model.delay_ns.take(controllers, 0).take(controllers, 1)
        values |= _latencies("inter_controller", between[~np.eye(model.m, dtype=bool)])
    return values
