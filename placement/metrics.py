"""What is reported of a placement: the paper's equations 2 to 7, and what planners ask next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from placement.evaluation.resilience import Forest, Neighbours
from placement.model.ground import Model, Sites
from placement.model.paths import NS_PER_MS
from placement.model.statement import RESPONSE_TIME

__all__ = ["Metrics"]

FAILURES = ("controller", "link", "node")
OVER_TIME = ("satellite_", "ground_coverage")
"""How the names of the metrics start that apply only under a constellation."""
RESPONSE, UTILISATION = UNDER_LOAD = "response_time_avg_ms", "controller_utilisation_max"


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """Latencies are one way. A metric that does not apply is None."""

    reliability: float | None = None
    gateway_latency_avg_ms: float | None = None
    gateway_latency_max_ms: float | None = None
    controller_latency_avg_ms: float | None = None
    controller_latency_max_ms: float | None = None
    inter_controller_latency_avg_ms: float | None = None
    inter_controller_latency_max_ms: float | None = None
    load_imbalance: int | None = None
    controller_failure_latency_max_ms: float | None = None
    controller_failure_stranded: int | None = None
    link_failure_latency_max_ms: float | None = None
    link_failure_stranded: int | None = None
    node_failure_latency_max_ms: float | None = None
    node_failure_stranded: int | None = None
    satellite_latency_avg_ms: float | None = None
    satellite_latency_max_ms: float | None = None
    satellite_master_latency_avg_ms: float | None = None
    satellite_coverage: float | None = None
    ground_coverage: float | None = None
    response_time_avg_ms: float | None = None
    controller_utilisation_max: float | None = None


def objective_metric(objective: str, m: int) -> str:
    """The field of `Metrics` that a problem optimises."""
    if not m:
        return "gateway_latency_avg_ms"
    if objective == "reliability":
        return "reliability"
    if objective == RESPONSE_TIME:
        return RESPONSE
    return f"controller_latency_{objective.removesuffix('-latency')}_ms"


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


def failure_metrics(
    neighbours: Neighbours, controllers: Sites, kinds: tuple[str, ...] = FAILURES
) -> dict[str, Any]:
    """The worst latency and the most stranded switches under one failure of each kind."""
    forest = Forest(neighbours, controllers)
    return {
        f"{kind}_failure_{name}": value
        for kind in kinds
        for name, value in getattr(forest, f"{kind}_failure")()._asdict().items()
    }
