"""The trials of `istn validate`, which check the reliability model against real failures."""

from __future__ import annotations

import numbers
from collections.abc import Callable

from emulation.errors import TestbedError
from emulation.measure.validation import failover_trials, static_trials
from istn.results.types import Validation
from istn.results.validation import validation_of
from istn.session import Session
from placement.problem import Problem
from topologies.errors import InputError

_EXPERIMENTS = {"static": (static_trials, 100), "ospf": (failover_trials, 10)}


def require_trials(count: int | None) -> None:
    if count is not None and not (isinstance(count, numbers.Integral) and count >= 1):
        raise InputError(f"--trials is {count}; give 1 or more")


def require_geo(problem: Problem) -> None:
    if problem.constellation:
        raise InputError(
            "the paper's reliability model is for the GEO satellite; leave out --constellation, "
            "or measure a constellation with `istn deploy`"
        )


def run_trials(
    session: Session, count: int | None, progress: Callable[[str], None] = lambda stage: None
) -> Validation:
    """Each trial is saved as it ends. Without `count`, as many as suit the routing."""
    routing, placement = session.plan.options.routing, session.record.result.placement
    experiment, usual = _EXPERIMENTS[routing]
    count = count or usual
    progress(f"Running {count} trials")
    trials = []
    for trial in session.remote.stream(experiment, count, placement.seed):
        trials.append(trial)
        found = validation_of(trials, routing, placement.metrics.reliability or 0.0)
        session.record.save(validation=found)
        if len(trials) % max(1, count // 10) == 0:
            progress(f"{len(trials)} of {count} trials done")
    return found


def require_agreement(found: Validation) -> None:
    """Static routes follow the model's paths, so there a difference is the testbed's fault."""
    if found.routing == "static" and found.agreeing_trials < len(found.trials):
        raise TestbedError(
            "the testbed and the model disagree; compare `lost` and `model_lost` in result.json, "
            "and on a busy machine try --time-scale 5"
        )
