"""Whether a problem's controllers can carry its load."""

from __future__ import annotations

import math

from placement.model.ground import Model
from placement.model.queueing import demand_shares, require_rate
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
