"""Puts the result of an earlier release into today's terms. Nothing else asks how old one is."""

from __future__ import annotations

import itertools
from dataclasses import replace

from emulation.results import FaultReport, SwitchOutcome
from emulation.results.motion import Handover
from istn.results.repeats import with_repeats
from istn.results.types import Comparison, Run


def _without_outage(old: SwitchOutcome) -> SwitchOutcome:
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
        lost_control=False,
        takeovers=tuple(changes),
        master_changes=len(changes),
    )


def _with_control_back(old: SwitchOutcome) -> SwitchOutcome:
    """Its longest outage began with the fault if no answer came before its end."""
    if old.control_back_ms is not None or not (old.lost_control and old.outage_ms):
        return old
    until_ms = round((old.outage_from_ms or 0.0) + old.outage_ms, 3)
    was_first = until_ms <= (old.first_answer_ms or 0.0) + 0.002  # Each is rounded to 0.001.
    return replace(old, control_back_ms=until_ms) if was_first else old


def _powered_off(old: SwitchOutcome) -> SwitchOutcome:
    """It was stored as a switch that lost control, until the healing or for ever."""
    return SwitchOutcome(
        switch=old.switch,
        old_master=old.old_master,
        new_master=None,
        failover_ms=None,
        floor_ms=None,
        outage_ms=None,
        rerouting_ms=None,
        predicted_rtt_ms=None,
        rtt_ms=(),
        takeovers=(),
        powered_off=True,
    )


def _fault(old: FaultReport) -> FaultReport:
    switches = map(_with_control_back if old.has_outages else _without_outage, old.switches)
    off = old.sites if old.kind == "node-down" else ()
    return replace(old, switches=tuple(_powered_off(s) if s.switch in off else s for s in switches))


def _handover(old: Handover) -> Handover:
    """One that no switch was there to measure was stored with an outage of 0."""
    if "measured" in old:
        return old
    if old["switches"] or old["outage_ms"] != 0:
        return old | {"measured": True}
    return old | {"measured": False, "outage_ms": None}


def _run(old: Run) -> Run:
    motion = old.motion and replace(old.motion, handovers=[*map(_handover, old.motion.handovers)])
    return with_repeats(replace(old, faults=[*map(_fault, old.faults)], motion=motion))


def upgraded(result: Run | Comparison) -> Run | Comparison:
    """`repeats` is worked out afresh, since an old or a killed run's may have left values out."""
    if isinstance(result, Run):
        return _run(result)
    return replace(result, runs=[replace(run, result=_run(run.result)) for run in result.runs])
