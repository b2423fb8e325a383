"""Gives the figures of a result from before the trace the names that they have today."""

from __future__ import annotations

import itertools
from dataclasses import replace

from emulation.results import FaultReport, SwitchOutcome
from istn.results.figures import with_repeats
from istn.results.types import Comparison, Run


def _switch(old: SwitchOutcome) -> SwitchOutcome:
    """Its `outage_ms` was the time to first answer, and `takeovers` could repeat a master.

    They were in the order of the replies, where that of the final master can come early.
    """
    claims = [(old.old_master, 0.0), *old.takeovers]
    if last := [claim for claim in old.takeovers if claim[0] == old.new_master][-1:]:
        claims.append(claims.pop(claims.index(last[0])))
    _, *changes = (next(same) for _, same in itertools.groupby(claims, lambda claim: claim[0]))
    return replace(
        old,
        first_answer_ms=old.first_answer_ms or old.outage_ms,
        outage_ms=None,
        takeovers=tuple(changes),
        master_changes=len(changes),
    )


def _fault(old: FaultReport) -> FaultReport:
    return old if old.has_outages else replace(old, switches=tuple(map(_switch, old.switches)))


def _run(old: Run) -> Run:
    return with_repeats(replace(old, faults=[_fault(fault) for fault in old.faults]))


def upgraded(result: Run | Comparison) -> Run | Comparison:
    """`repeats` is worked out afresh, since an old or a killed run's may have left values out."""
    if isinstance(result, Run):
        return _run(result)
    return replace(result, runs=[replace(run, result=_run(run.result)) for run in result.runs])
