"""The columns of sweep.csv that follow a row's network, k, m, seed and algorithm."""

from __future__ import annotations

from dataclasses import fields

from placement import Metrics
from placement.metrics import ALL_COVERED, ALL_SWITCHES

OK = "ok"
# Where satellites count as switches, the objective is none of a placement's own metrics.
_METRICS = (*(each.name for each in fields(Metrics)), ALL_SWITCHES, ALL_COVERED)
PLACED = (
    *("status", "gap_percent", "solve_ms", *_METRICS),
    *("optimised", "optimum", "latency_bound_ms", "gateways", "controllers", "notices"),
)

# Counts of the worst outcomes, with what a report says of the runs that had any.
ALARMS = {
    "total_losses": "every switch was without control at once",
    "never_recovered": "some switch never got a controller back",
    "dead_streams": "some stream of packets never resumed",
    "lost_in_motion": "a switch or a stream never came back while the satellites moved",
    "unanswered": "some request of the steady load was never answered",
    "down_until_healed": "a switch or a stream stayed down until the fault was healed",
}
# Each measured figure, and the prediction that it is drawn beside.
PREDICTIONS = {
    "measured_rtt_avg_ms": "predicted_rtt_avg_ms",
    "measured_rtt_max_ms": "predicted_rtt_max_ms",
    "measured_satellite_rtt_ms": "predicted_satellite_rtt_ms",
    "measured_motion_outage_max_ms": None,
    "measured_response_avg_ms": "predicted_response_avg_ms",
    "measured_response_p99_ms": None,
    "measured_failover_ms": "predicted_failover_ms",
    "measured_outage_max_ms": None,
    "measured_data_gap_max_ms": None,
}
_MEASURED_FIGURES = (*ALARMS, *(name for pair in PREDICTIONS.items() for name in pair if name))
MEASURED = (*_MEASURED_FIGURES, "doubts", "run")

FIGURES = ("gap_percent", "solve_ms", *_METRICS, *_MEASURED_FIGURES)
"""The columns that can be averaged and plotted."""

_TITLES = {
    "gap_percent": "Gap to the optimum (%)",
    "solve_ms": "Running time (ms)",
    "measured_rtt_avg_ms": "Average round trip, ground switches (ms)",
    "measured_rtt_max_ms": "Worst round trip, ground switches (ms)",
    "response_time_avg_ms": "Predicted mean response time (ms)",
    "controller_utilisation_max": "Busiest controller's utilisation",
    "measured_satellite_rtt_ms": "Average round trip, satellites (ms)",
    "measured_motion_outage_max_ms": "Worst outage in motion (ms)",
    "measured_response_avg_ms": "Mean response time (ms)",
    "measured_response_p99_ms": "Response time, 99th percentile (ms)",
    "measured_failover_ms": "Median failover (ms)",
    "measured_outage_max_ms": "Worst outage (ms)",
    "measured_data_gap_max_ms": "Longest gap in data traffic (ms)",
}


def title(column: str) -> str:
    """What an axis or a caption calls a column, with its unit."""
    if column in _TITLES:
        return _TITLES[column]
    words = column.removesuffix("_ms").split("_")
    if summary := {"avg": "average", "max": "worst"}.get(words[-1]):
        words = [summary, *words[:-1]]
    return " ".join(words).capitalize() + (" (ms)" if column.endswith("_ms") else "")


def is_share(column: str) -> bool:
    """Whether a column lies between 0 and 1, where higher is better. Elsewhere lower is better."""
    return column == "reliability" or column.endswith("coverage")
