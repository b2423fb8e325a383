"""What is reported of a placement: the paper's equations 2 to 7, and what planners ask next."""

from __future__ import annotations

from dataclasses import dataclass

from placement.model.statement import RESPONSE_TIME

__all__ = ["Metrics"]

FAILURES = ("controller", "link", "node")
OVER_TIME = ("satellite_", "ground_coverage")
"""How the names of the metrics start that apply only under a constellation."""
ALL_SWITCHES, ALL_COVERED = "all_switches_latency_ms", "all_switches_coverage"
"""What is optimised under a constellation, over ground switches and satellites together."""
RESPONSE = "response_time_avg_ms"
UNDER_LOAD = (RESPONSE, "controller_utilisation_max")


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
