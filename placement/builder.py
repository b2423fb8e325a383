"""Turns a request into a problem that has a solution, or says why there is none."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from placement.algorithms.bound import lowest_latency
from placement.checks.load import require_room
from placement.checks.problem import checked_problem
from placement.model.ground import Model
from placement.model.statement import PAPER_BOUND_MS
from placement.problem import Problem
from placement.stored import SITE_LISTS
from topologies.errors import InputError
from topologies.network import Network
from topologies.orbits.constellation import Constellation
from topologies.orbits.coverage import Span
from topologies.orbits.loading import load_constellation
from topologies.wording import counted

__all__ = ["build_problem"]

# A bound relaxed to the very lowest latency would leave one set of gateways, and nothing to choose.
_HEADROOM = 1.1


def build_problem(
    network: Network,
    k: int,
    m: int,
    *,
    objective: str | None = None,
    latency_bound_ms: float | None = None,
    seed: int = 0,
    sat_longitude: float | None = None,
    capacity: int | None = None,
    required_gateways: Iterable[str] = (),
    required_controllers: Iterable[str] = (),
    forbidden: Iterable[str] = (),
    forbidden_gateways: Iterable[str] = (),
    constellation: Constellation | str | Path | None = None,
    start_s: float = Span.start_s,
    horizon_s: float = Span.horizon_s,
    step_s: float = Span.step_s,
    load_per_s: float | None = None,
    controller_rate_per_s: float | None = None,
) -> Problem:
    """The problem of placing `k` gateways and `m` controllers. Sites are labels or ids.

    Without `latency_bound_ms` the bound is the paper's 10 ms, relaxed with a notice if that is out
    of reach; `math.inf` lifts it. An impossible request raises `InputError`.

    A `constellation` takes the GEO satellite's place, and is looked at every `step_s` for
    `horizon_s` from `start_s`. A required controller may be a satellite.

    `load_per_s` requests come from all sites together, and a controller serves
    `controller_rate_per_s`. They add the predicted response time to any objective's metrics.
    """
    if isinstance(constellation, str | Path):
        constellation = load_constellation(constellation)
    asked = Problem(
        network=network,
        k=k,
        m=m,
        objective=Problem.objective if objective is None else objective,
        latency_bound_ms=PAPER_BOUND_MS if latency_bound_ms is None else latency_bound_ms,
        seed=seed,
        sat_longitude=sat_longitude,
        capacity=capacity,
        constellation=constellation,
        span=Span(float(start_s), float(horizon_s), float(step_s)),
        load_per_s=load_per_s,
        controller_rate_per_s=controller_rate_per_s,
    )
    sites = required_gateways, required_controllers, forbidden, forbidden_gateways
    problem = checked_problem(asked, dict(zip(SITE_LISTS, sites, strict=True)))
    require_room(problem)
    if problem.latency_bound_ms is None and not network.islands:
        return problem
    return _with_feasible_bound(problem, may_relax=latency_bound_ms is None)


def _with_feasible_bound(problem: Problem, *, may_relax: bool) -> Problem:
    """Find gateways that meet the bound. Failing that, relax the default or refuse the user's."""
    model = Model(problem)
    gateways, proven = lowest_latency(model, try_harder=not may_relax)
    problem = replace(problem, _witness=tuple(problem.network.nodes[w].id for w in gateways))
    if model.meets_bound(gateways):
        return problem
    lowest_ms = model.average_ms(model.total_delay_ns(gateways))
    # Rounded up, so that the figure shown works as a bound.
    shown = f"{math.ceil(lowest_ms * 1e4) / 1e4:.4f} ms"
    reach = f"with {counted(problem.k, 'gateway')} on {problem.network.name}, the lowest average "
    if len(problem.required_gateways) == problem.k:
        reach = f"the given gateways have an average latency of {shown}"
    elif proven:
        reach += f"latency is {shown} (proven)"
    else:
        reach += f"latency found is {shown} (not proven to be the lowest)"
    if not may_relax:
        raise InputError(
            f"the latency bound of {problem.latency_bound_ms:.10g} ms is out of reach: {reach}; "
            "raise the bound or add gateways"
        )
    relaxed_ms = math.ceil(lowest_ms * _HEADROOM * 10) / 10
    notice = (
        f"the default latency bound of {PAPER_BOUND_MS:g} ms is relaxed to {relaxed_ms:g} ms: "
        f"{reach}"
    )
    return replace(problem, latency_bound_ms=relaxed_ms, notices=(*problem.notices, notice))
