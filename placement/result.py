"""A solved or scored problem as a frozen value."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from placement.checks.load import check_load
from placement.checks.problem import checked_problem
from placement.checks.solution import check_sites
from placement.evaluation.delays import DelaysOverTime, DelayTotals
from placement.evaluation.evaluator import Evaluator
from placement.metrics import UNDER_LOAD, Metrics
from placement.model.ground import Sites
from placement.model.sky import uplink_delay_ms
from placement.model.statement import RESPONSE_TIME
from placement.problem import Problem
from placement.stored import (
    SITE_LISTS,
    StoredConstraints,
    StoredPlacement,
    StoredTopology,
)
from placement.stored.constellation import StoredConstellation
from placement.stored.json_object import EditedObject
from placement.stored.reading import read_placement
from topologies.network import Network

__all__ = ["Placement"]


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Sites by id, with each ground switch's controller in `assignment`.

    `proven_optimal` is set by the algorithms that prove. When `exact` runs out of time,
    `objective_bound` is the reliability or latency that no placement can beat. `reach` holds the
    delays over time, where satellites move or control crosses the sky.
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
    reach: DelaysOverTime | None = field(default=None, compare=False, repr=False)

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
        """Each gateway's one-way delay to the satellite; under a constellation, its mean."""
        return dict(zip(self.gateways, uplinks(self).mean_ms.tolist(), strict=True))

    @property
    def satellite_ranking(self) -> dict[str, tuple[str, ...]]:
        """For each satellite of a constellation, the controllers: its planned master first."""
        if self.problem.constellation is None or self.reach is None or not self.controllers:
            return {}
        rankings = zip(self.problem.satellites, self.reach.satellite_ranking.T, strict=True)
        return {site: tuple(self.controllers[row] for row in rows) for site, rows in rankings}

    @property
    def satellite_assignment(self) -> dict[str, str]:
        return {site: ranking[0] for site, ranking in self.satellite_ranking.items()}

    def to_dict(self) -> dict[str, Any]:
        """The whole placement in the `istn-placement` format, ready for `json.dumps`."""
        return json.loads(json.dumps(stored_form(self), default=vars))

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> Placement:
        """Check and open what `to_dict` made. The metrics are computed afresh."""
        return restored(read_placement(EditedObject(stored)))


def evaluated(
    evaluator: Evaluator[Problem],
    gateways: Sites,
    controllers: Sites,
    *,
    assignment: Mapping[str, str] | None = None,
    **origin: Any,
) -> Placement:
    """The placement on these positions. `origin` holds the fields that say how it was found."""
    problem = evaluator.problem
    ids = list(problem.positions)
    given = _masters(problem, assignment) if assignment else None
    found = evaluator.evaluate(gateways, controllers, given)
    masters = () if found.assignment is None else found.assignment
    return Placement(
        problem=problem,
        gateways=tuple(ids[w] for w in gateways),
        controllers=tuple(ids[c] for c in controllers),
        assignment={ids[u]: ids[c] for u, c in enumerate(masters)},
        reach=found.delays,
        metrics=Metrics(**found.metrics),
        **origin,
    )


def _masters(problem: Problem, assignment: Mapping[str, str]) -> np.ndarray:
    return np.array([problem.positions[assignment[site]] for site in problem.sites])


def uplinks(placement: Placement) -> DelayTotals:
    """By gateway, the delay to the satellite that it holds."""
    if placement.reach is not None:
        return placement.reach.uplinks
    nodes = map(placement.network.node, placement.gateways)
    delays_ms = [uplink_delay_ms(node, placement.sat_longitude) for node in nodes]
    return DelayTotals.of(np.array(delays_ms)[:, None])


def objective_figures(placement: Placement) -> dict[str, float]:
    """What the objective counts beyond the placement's metrics, by name."""
    problem = placement.problem
    roles = placement.gateways, placement.controllers, placement.assignment.values()
    positions = ([problem.positions[site] for site in role] for role in roles)
    return Evaluator(problem).objective.figures(*positions)


def under_load(
    placement: Placement, load_per_s: float | None, controller_rate_per_s: float | None
) -> Placement:
    """The same sites and assignment, judged at another load or rate. None keeps what it has."""
    old = placement.problem
    problem = replace(
        old,
        load_per_s=old.load_per_s if load_per_s is None else load_per_s,
        controller_rate_per_s=(
            old.controller_rate_per_s if controller_rate_per_s is None else controller_rate_per_s
        ),
    )
    check_load(problem)
    if problem == old or not problem.m:
        return replace(placement, problem=problem)
    values: dict[str, Any] = dict.fromkeys(UNDER_LOAD)
    values |= Evaluator(problem).control.load_metrics(_masters(problem, placement.assignment))
    placement = replace(placement, problem=problem, metrics=replace(placement.metrics, **values))
    if problem.objective == RESPONSE_TIME:
        return replace(placement, proven_optimal=False, objective_bound=None)
    return placement


def stored_form(placement: Placement) -> StoredPlacement:
    """The other fields of the format are the placement's attributes of the same names."""
    problem, network = placement.problem, placement.network
    shared = (f.name for f in fields(StoredPlacement) if hasattr(placement, f.name))
    moving = problem.constellation
    return StoredPlacement(
        topology=StoredTopology(**{f.name: getattr(network, f.name) for f in fields(network)}),
        constellation=StoredConstellation.of(moving, problem.span) if moving else None,
        load_per_s=problem.load_per_s,
        controller_rate_per_s=problem.controller_rate_per_s,
        constraints=StoredConstraints(
            problem.capacity, **{name: getattr(problem, name) for name in SITE_LISTS}
        ),
        **{name: getattr(placement, name) for name in shared},
    )


def restored(stored: StoredPlacement) -> Placement:
    """The placement that `stored` states, checked, with its metrics computed afresh."""
    network = Network(**vars(stored.topology))
    gateways, controllers = stored.gateways, stored.controllers
    sites = {name: getattr(stored.constraints, name) for name in SITE_LISTS}
    sites["required_controllers"] += tuple(c for c in controllers if c not in network.index)
    asked = Problem(
        network=network,
        k=len(gateways),
        m=len(controllers),
        objective=Problem.objective if stored.objective is None else stored.objective,
        latency_bound_ms=stored.latency_bound_ms,
        seed=stored.seed,
        sat_longitude=stored.sat_longitude,
        capacity=stored.constraints.capacity,
        load_per_s=stored.load_per_s,
        controller_rate_per_s=stored.controller_rate_per_s,
    )
    if moving := stored.constellation:
        asked = replace(asked, constellation=moving.constellation(), span=moving.span())
    problem = checked_problem(asked, sites)
    evaluator = Evaluator(replace(problem, _witness=gateways))
    placement = evaluated(
        evaluator,
        *check_sites(problem, evaluator.model, gateways, controllers),
        assignment=stored.assignment,
        algorithm=stored.algorithm,
        proven_optimal=stored.proven_optimal,
        objective_bound=stored.objective_bound,
        solve_ms=stored.solve_ms,
        notices=stored.notices,
    )
    return _without_stale_claims(placement, stored.metrics)


def _without_stale_claims(placement: Placement, metrics: Metrics) -> Placement:
    """A file that was edited no longer has the metrics, or the proof, that it states."""
    for name, value in asdict(placement.metrics).items():
        stated = getattr(metrics, name)
        if stated is not None and (value is None or abs(stated - value) > 1e-4):
            notice = f"the stored {name} does not fit the stored sites; metrics are computed afresh"
            notices = (*placement.notices, notice)
            return replace(placement, proven_optimal=False, objective_bound=None, notices=notices)
    return placement
