"""Users' own algorithms: plain functions, timed as ours are, whose answers are checked."""

from __future__ import annotations

import contextlib
import functools
import re
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from placement.checks.sites import resolve_sites
from placement.checks.solution import check_assignment, check_sites
from placement.evaluation.evaluator import Evaluator
from placement.problem import Problem, not_an_id
from placement.result import Placement, evaluated
from topologies.errors import InputError

Function = Callable[..., Any]
ENTRY_POINTS = "istn.algorithms"
_PICKLING_FIX = (
    "multiprocessing sends a function by its name, so define that function at the top level of a "
    "file, and give the algorithm as FILE.py"
)


class AlgorithmError(InputError):
    """A user's code raised an exception. `summary` is one line; the message has the traceback."""

    def __init__(self, summary: str, details: str = "") -> None:
        super().__init__(summary, details)
        self.summary = summary

    def __str__(self) -> str:
        return "\n".join(self.args).rstrip()


def raised_in(name: str, error: BaseException) -> AlgorithmError:
    """`error` with its traceback from the user's first frame on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("placement."):
        frames = frames.tb_next
    cause = " ".join(f"{type(error).__name__}: {error}".removesuffix(": ").split())
    if re.search(r"Can't (pickle|get) (<function|local object)", cause):
        cause += f"; {_PICKLING_FIX}"
    details = "".join(traceback.format_exception(type(error), error, frames))
    return AlgorithmError(f"{name} raised {cause}", details)


@dataclass(frozen=True)
class OwnAlgorithm:
    """`load` gives the function. One that the user handed over `directly` raises as it is.

    The function is called inside `surroundings`.
    """

    name: str
    load: Callable[[], Function]
    directly: bool = False
    surroundings: Callable[[], contextlib.AbstractContextManager[None]] = field(
        default=contextlib.nullcontext, repr=False
    )

    def __str__(self) -> str:
        return self.name


def from_function(function: Function) -> OwnAlgorithm:
    named = function.func if isinstance(function, functools.partial) else function
    name = getattr(named, "__name__", type(named).__name__)
    return OwnAlgorithm(name, lambda: function, directly=True)


def installed() -> dict[str, Callable[[], OwnAlgorithm]]:
    """For each name that a package registers, a function that imports the algorithm."""
    from importlib.metadata import EntryPoint, entry_points  # Slow to import, and seldom needed.

    def imported(entry: EntryPoint) -> OwnAlgorithm:
        try:
            function = entry.load()
        except Exception as error:
            raise raised_in(f"importing {entry.value}", error) from error
        return OwnAlgorithm(entry.name, lambda: function)

    return {e.name: functools.partial(imported, e) for e in entry_points(group=ENTRY_POINTS)}


def solve_with(algorithm: OwnAlgorithm, problem: Problem) -> Placement:
    problem = replace(problem)  # A copy, without what an earlier search paid to have worked out.
    function, evaluator = algorithm.load(), Evaluator(problem)
    rng = np.random.default_rng(problem.seed)
    # Worked out before the clock starts, as the tables are for our own algorithms.
    _ = problem.sites, problem.delay_ms, problem.reliability, problem.feasible_gateways
    with algorithm.surroundings():
        started = time.perf_counter()
        try:
            answer = function(problem, rng)
        except (Exception, SystemExit) as error:
            if algorithm.directly:
                raise
            raise raised_in(algorithm.name, error) from error
        solve_ms = (time.perf_counter() - started) * 1000
    try:
        gateways, controllers, given = _parts(problem, answer)
        positions = check_sites(problem, evaluator.model, gateways, controllers)
        fix = "correct the assignment, or return none to have it computed"
        check_assignment(given, problem.network, controllers, problem.capacity, fix)
    except InputError as error:
        raise InputError(f"the answer of {algorithm.name} is not valid: {error}") from None
    return evaluated(
        evaluator,
        *map(sorted, positions),
        assignment=given,
        algorithm=algorithm.name,
        solve_ms=solve_ms,
        notices=problem.notices,
    )


def _parts(
    problem: Problem, answer: object
) -> tuple[tuple[str, ...], tuple[str, ...], Mapping[str, str]]:
    if isinstance(answer, Placement):  # From a function that calls `solve`.
        return answer.gateways, answer.controllers, answer.assignment
    if (
        not isinstance(answer, tuple | list)
        or len(answer) not in (2, 3)
        or any(isinstance(part, str) or not isinstance(part, Iterable) for part in answer[:2])
    ):
        raise InputError(
            f"it is {answer!r:.80}; return two lists of ids, the gateways and the controllers"
        )
    given = answer[2] if len(answer) == 3 and answer[2] is not None else {}
    if not isinstance(given, Mapping):
        raise InputError("its third part must be a dict from each switch's id to its controller's")
    assignment = dict(zip(_ids(problem, given), _ids(problem, given.values()), strict=True))
    return _ids(problem, answer[0]), _ids(problem, answer[1]), assignment


def _ids(problem: Problem, sites: Iterable[object]) -> tuple[str, ...]:
    sites = tuple(sites)
    for site in sites:
        if not isinstance(site, str):
            raise InputError(not_an_id(site))
    return resolve_sites(problem.network, map(str, sites), problem.controllers_in_orbit)
