"""A solved or scored problem as a frozen value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from placement.metrics import Metrics, controller_metrics, failure_metrics, gateway_metrics
from placement.model import Model, Sites
from placement.problem import Problem, uplink_delay_ms
from placement.resilience import neighbours_of
from topologies.network import Network

__all__ = ["Placement"]


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Sites by id, with each switch's controller in `assignment`.

    `proven_optimal` is set by the algorithms that prove. When `exact` runs out of time,
    `objective_bound` is the reliability or latency that no placement can beat.
    """

    problem: Problem
    gateways: tuple[str, ...]
    controllers: tuple[str, ...]
    assignment: Mapping[str, str] = field(hash=False, repr=False)
    metrics: Metrics
    algorithm: str
    proven_optimal: bool = False
    objective_bound: float | None = None
    solve_ms: float = field(default=0.0, compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)

    @property
    def network(self) -> Network:
        """The network, with every failure probability filled in."""
        return self.problem.network

    @property
    def seed(self) -> int:
        return self.problem.seed

    @property
    def objective(self) -> str:
        return self.problem.objective

    @property
    def latency_bound_ms(self) -> float | None:
        return self.problem.latency_bound_ms

    @property
    def sat_longitude(self) -> float | None:
        return self.problem.sat_longitude

    @property
    def uplink_delay_ms(self) -> dict[str, float]:
        """Each gateway's one-way delay to the satellite."""
        return {w: uplink_delay_ms(self.network.node(w), self.sat_longitude) for w in self.gateways}

    def to_dict(self) -> dict[str, Any]:
        """The whole placement in the `istn-placement` format, ready for `json.dumps`."""
        from placement.stored import to_dict

        return to_dict(self)

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> Placement:
        """Check and open what `to_dict` made. The metrics are computed afresh."""
        from placement.stored import from_dict

        return from_dict(stored)


def evaluated(
    problem: Problem,
    model: Model,
    gateways: Sites,
    controllers: Sites,
    *,
    assignment: np.ndarray | None = None,
    **origin: Any,
) -> Placement:
    """The placement on these positions. `origin` holds the fields that say how it was found."""
    ids = [node.id for node in problem.network.nodes]
    values = gateway_metrics(model, gateways)
    masters = {}
    if model.m:
        if assignment is None:
            assignment = model.assign(sorted(controllers))
        masters = {ids[u]: ids[c] for u, c in enumerate(assignment)}
        values |= controller_metrics(model, sorted(gateways), sorted(controllers), assignment)
        values |= failure_metrics(neighbours_of(problem.network), controllers)
    return Placement(
        problem=problem,
        gateways=tuple(ids[w] for w in gateways),
        controllers=tuple(ids[c] for c in controllers),
        assignment=masters,
        metrics=Metrics(**values),
        **origin,
    )
