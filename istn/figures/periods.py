"""Figures of a run as a whole. Each loss is in exactly one of its periods."""

from __future__ import annotations

from emulation.results.load import FlowCount, SwitchLoad
from emulation.results.periods import Period
from istn.figures.aggregates import Missing, Reading
from istn.figures.source import RunResult


def excusing(lost: int, out_of_contact: int, powered_off: int = 0) -> list[Reading]:
    """Those that the network is to blame for, and then a reason for each of the rest."""
    excused = [Missing.OUT_OF_CONTACT] * out_of_contact + [Missing.POWERED_OFF] * powered_off
    return [lost - len(excused), *excused]


def unanswered(requests: FlowCount | SwitchLoad | None) -> list[Reading]:
    if requests is None:
        return []
    return excusing(requests.unanswered, requests.out_of_contact, requests.powered_off)


def unanswered_in(period: Period) -> list[Reading]:
    if not (period.flows_sent or period.flows_unanswered):
        return []
    return excusing(period.flows_unanswered, period.flows_out_of_contact, period.flows_powered_off)


def not_shown_elsewhere(run: RunResult) -> list[Period]:
    """Those of which no fault, load or watch tells, such as the time after a healing."""
    return [period for period in run.periods if period.shown_in is None]


def outside_faults_and_loads(run: RunResult) -> list[Period]:
    return [period for period in run.periods if period.shown_in not in ("faults", "load")]


def out_of_contact(run: RunResult) -> list[str]:
    """The ground switches to which the orbits left no path, at any time.

    Satellites are not counted: in most constellations some are always out of contact.
    """
    found = {gap.switch for gap in run.motion.out_of_contact} if run.motion else set()
    found.update(*(each.out_of_contact for each in run.latency_rounds))
    found.update(*(each.out_of_contact for each in run.periods))
    for fault in run.faults:
        found.update(fault.out_of_contact, (s.switch for s in fault.switches if s.out_of_contact))
    for held in run.load:
        found.update(row.switch for row in held.switches if row.out_of_contact)
    return [switch for switch in run.switches if switch in found and run.on_ground(switch)]
