"""A problem's load: whether it can be carried, and what the queueing model predicts for it."""

from __future__ import annotations

import math

import numpy as np

from placement.model.ground import Model
from placement.model.paths import NS_PER_MS
from placement.model.queueing import demand_shares, require_rate, time_in_controller_ms
from placement.model.statement import RESPONSE_TIME, Statement
from topologies.errors import InputError


def check_load(problem: Statement) -> None:
    require_rate("--load", problem.load_per_s)
    require_rate("--controller-rate", problem.controller_rate_per_s)
    if problem.load_per_s is not None:
        demand_shares(problem.network)
    if problem.objective != RESPONSE_TIME:
        return
    if problem.load_per_s is None or problem.controller_rate_per_s is None:
        raise InputError(
            "a response time depends on the load and on the controllers' speed; give both, as in "
            "--load 1200 --controller-rate 500"
        )
    if problem.crosses_sky:
        raise InputError(
            "the least response time is not available with islands or with a controller on a "
            "satellite; use --objective avg-latency"
        )


def require_room(problem: Statement) -> None:
    """Refuse a load that would saturate a controller wherever the controllers stand."""
    if problem.objective != RESPONSE_TIME:
        return
    from placement.model.assignment import FULL  # It needs SciPy, which is slow to import.

    queues = Model(problem).queues
    assert queues is not None
    load, rate = queues.load_per_s, queues.rate_per_s
    if (busiest := queues.busiest(queues.packing(problem.m))) < FULL:
        return
    one_site = queues.shares.max() * load >= rate * FULL
    raise InputError(
        f"at a load of {load:g}/s, the most even assignment found gives one controller "
        f"{busiest * rate:.6g} requests a second, and it serves {rate:g}; lower --load to "
        f"{_just_below(load * FULL / busiest):g}, or raise --controller-rate"
        + ("" if one_site else " or m")
    )


def _just_below(per_s: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(per_s)) - 2)
    return (math.ceil(per_s / unit) - 1) * unit


def load_metrics(problem: Statement, model: Model, assignment: np.ndarray) -> dict[str, float]:
    """A saturated controller's queue grows for ever, so the response time is then left out."""
    if problem.load_per_s is None:
        return {}
    shares = np.array([*demand_shares(problem.network).values()])
    rate = problem.controller_rate_per_s
    requests_per_s = np.bincount(assignment, shares) * problem.load_per_s
    inside_ms = np.array([time_in_controller_ms(each, rate) for each in requests_per_s])
    values = {"controller_utilisation_max": float(requests_per_s.max() / rate)} if rate else {}
    if np.isfinite(inside_ms).all():
        rtt_ms = 2 * model.delay_ns[assignment, np.arange(model.n)] / NS_PER_MS
        values["response_time_avg_ms"] = float(shares @ (rtt_ms + inside_ms[assignment]))
    return values
