"""Runs an algorithm on a problem, or scores the sites that a user chose."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from placement.algorithms import Progress, Search, Solution, general, stations
from placement.algorithms.least_response import least_response
from placement.checks.sites import resolve_sites
from placement.checks.solution import check_sites
from placement.evaluation.evaluator import Evaluator
from placement.evaluation.interface import Objective
from placement.model.statement import RESPONSE_TIME, shares_sites
from placement.own.file import from_file, names_a_file
from placement.own.function import Function, OwnAlgorithm, from_function, installed, solve_with
from placement.problem import Problem
from placement.result import Placement, evaluated
from topologies.errors import InputError

__all__ = ["score", "solve"]

# Each algorithm's module and function. The first of a table is its default.
JOINT_ALGORITHMS = {
    "sapkm": "sapkm.sapkm",
    "jpkm": "sapkm.jpkm",
    "saca": "baselines.saca",
    "oeaj": "enumeration.oeaj",
    "random": "baselines.random_placement",
    "swap": "swap.swap",
    "exact": "exact.exact",
}
GATEWAY_ALGORITHMS = {
    "pkm": "sapkm.pkm",
    "saa": "baselines.saa",
    "oea": "enumeration.oea",
    "random": "baselines.random_placement",
    "swap": "swap.swap",
    "exact": "exact.exact",
}
ALGORITHMS = JOINT_ALGORITHMS | GATEWAY_ALGORITHMS
PROVING = ("exact", "oeaj", "oea")
# What stands in for those that seek the optimum, where the model does not state the objective.
_GENERAL = {
    "swap": general.swap,
    "oeaj": general.enumerate_all,
    "exact": general.enumerate_all,
}

Algorithm = str | OwnAlgorithm
"""The name of one of ours, or a user's own."""
AlgorithmChoice = Algorithm | Path | Function
"""What a user may give: also a function, FILE.py[:FUNCTION] or an installed algorithm's name."""


def find_algorithm(choice: AlgorithmChoice, known: Iterable[str] = ALGORITHMS) -> Algorithm:
    """The algorithm that `choice` stands for. If there is none, the error suggests `known`."""
    if isinstance(choice, OwnAlgorithm):
        return choice
    if callable(choice):
        return from_function(choice)
    if not isinstance(choice, str | Path):
        raise InputError(f"an algorithm is a name, a .py file or a function, not {choice!r}")
    text = str(choice)
    if text.lower() in ALGORITHMS:
        return text.lower()
    if names_a_file(text):
        return from_file(text)
    others = installed()
    if text in others:
        return others[text]()
    raise InputError(
        f"there is no algorithm {text!r}; use one of {', '.join([*known, *others])}, "
        "or your own as FILE.py"
    )


def by_name(algorithms: Iterable[Algorithm]) -> dict[str, Algorithm]:
    named: dict[str, Algorithm] = {}
    for algorithm in algorithms:
        if named.setdefault(str(algorithm), algorithm) != algorithm:
            raise InputError(
                f"two algorithms are called {algorithm}; rename a file, or name its function "
                "as FILE.py:FUNCTION"
            )
    return named


def fitting_algorithm(
    choice: AlgorithmChoice | None, m: int, problem: Problem | None = None
) -> Algorithm:
    """The default or the checked algorithm for a problem with `m` controllers."""
    fitting = JOINT_ALGORITHMS if m else GATEWAY_ALGORITHMS
    # SAPKM's partitions know nothing of load, and need paths on the ground.
    beyond = problem is not None and (problem.objective == RESPONSE_TIME or shares_sites(problem))
    default = "swap" if beyond else next(iter(fitting))
    found = default if choice is None else find_algorithm(choice, fitting)
    if isinstance(found, OwnAlgorithm) or found in fitting:
        return found
    cause = f"{found} places gateways alone (m = 0)" if m else f"{found} needs m of 1 or more"
    raise InputError(f"{cause}; with m = {m} use one of {', '.join(fitting)}")


def _runner(name: str, objective: Objective) -> Callable[[Search], Solution]:
    """The form of the algorithm `name` that suits `objective`."""
    if objective.model.shares_sites:
        if name not in stations.ALGORITHMS:
            raise InputError(
                f"{name} groups the sites by their paths on the ground, and this network has no "
                f"links; use one of {', '.join(stations.ALGORITHMS)}"
            )
        return partial(stations.ALGORITHMS[name], objective)
    if not objective.in_model and name in _GENERAL:
        return partial(_GENERAL[name], objective)
    if objective.model.queues is not None and name in PROVING:
        return partial(least_response, objective.model, timed=name == "exact")
    # Imported on demand: SciPy's optimisers alone take longer to load than most searches run.
    module, function = ALGORITHMS[name].split(".")
    algorithm = getattr(importlib.import_module(f"placement.algorithms.{module}"), function)
    return partial(algorithm, objective.model)


def solve(
    problem: Problem,
    *,
    algorithm: AlgorithmChoice | None = None,
    time_limit_s: float = Search.time_limit_s,
    progress: Progress | None = None,
) -> Placement:
    """Place with `algorithm`: by default `sapkm`, `pkm` for gateways, `swap` for response time.

    An algorithm is a name, a function `place(problem, rng)`, or a file that has such a function.
    `time_limit_s` holds for `exact`. The enumerations call `progress` with the share done.
    """
    name = fitting_algorithm(algorithm, problem.m, problem)
    if not time_limit_s > 0:
        raise InputError(f"the time limit must be above 0 s, not {time_limit_s:g}")
    if isinstance(name, OwnAlgorithm):
        return solve_with(name, problem)
    evaluator = Evaluator(problem)
    run, model = _runner(name, evaluator.objective), evaluator.model
    search = Search(problem.seed, time_limit_s, progress or (lambda share: None))
    started = time.perf_counter()
    solution = run(search)
    solve_ms = (time.perf_counter() - started) * 1000
    bound = solution.value_bound
    return evaluated(
        evaluator,
        sorted(solution.gateways),
        sorted({*solution.controllers, *model.controllers_in_orbit}),
        algorithm=name,
        proven_optimal=solution.proven,
        objective_bound=None if bound is None else model.in_units(bound),
        solve_ms=solve_ms,
        notices=problem.notices + solution.notices,
    )


def score(
    problem: Problem, *, gateways: Iterable[str] = (), controllers: Iterable[str] = ()
) -> Placement:
    """The placement on these sites, given by label or id. They must satisfy `problem`."""
    network = problem.network
    ids = resolve_sites(network, gateways), resolve_sites(network, controllers, problem.satellites)
    if in_orbit := [site for site in ids[1] if site not in network.index]:
        if not problem.k:
            raise InputError("with k = 0 no gateway joins the satellites to the ground; raise k")
        required = tuple(dict.fromkeys([*problem.required_controllers, *in_orbit]))
        problem = replace(problem, required_controllers=required)
    evaluator = Evaluator(problem)
    positions = check_sites(problem, evaluator.model, *ids)
    return evaluated(evaluator, *positions, algorithm="given", notices=problem.notices)
