"""A run, cut into periods. Whatever was lost belongs to exactly one of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from emulation.results import NamedFault
from emulation.results.values import Amount, Count, Number, SiteId

Cause = Literal["ready", "injection", "healing", "handover", "load", "watch", "reload", "rest"]
Shown = Literal["faults", "load", "motion"]


@dataclass(frozen=True, kw_only=True)
class Period:
    """The time from one change to the next, in seconds since the testbed was ready."""

    from_s: Number
    to_s: Number
    cause: Cause = "rest"
    """What began it. `rest` is the end of a load, a handover or another measurement.
    `reload` lasts while the user's app is restarted."""
    faults: tuple[NamedFault, ...] = ()
    """Those in force, the newest last."""
    shown_in: Shown | None = None
    """The field of the result that has its details. None if only this period tells of it."""
    flows_sent: Count = 0
    flows_unanswered: Count = 0
    flows_out_of_contact: Count = 0
    """Those of the unanswered that were sent while the orbits left their switch no path."""
    flows_powered_off: Count = 0
    """Those of the unanswered that were due while their site had no power."""
    datagrams_sent: Count = 0
    datagrams_lost: Count = 0
    datagrams_unknown: Count = 0
    """Those of the sent that had not come when their stream ended, too soon to call them lost."""
    datagrams_out_of_contact: Count = 0
    """Those of the lost that were sent while an end of their stream was out of contact."""
    datagrams_powered_off: Count = 0
    datagrams_unlisted: Count = 0
    """Those of the lost that have neither excuse, and that no fault or handover counts."""
    master_changes: Count = 0
    planned_master_changes: Count = 0
    """Those of the changes that a constellation's timetable asked for."""
    outage_max_ms: Amount | None = None
    """The longest silence that began in it. None if one never ended, or if no answer was due."""
    interval_ms: Amount | None = None
    """How far apart the slowest probes were. A silence can be that much longer than measured."""
    lost_control: tuple[SiteId, ...] = ()
    """The switches whose silence was longer than an undisturbed switch can show."""
    never_recovered: tuple[SiteId, ...] = ()
    """Those of them that were still silent when they lost contact or power, or the run ended."""
    out_of_contact: tuple[SiteId, ...] = ()
    powered_off: tuple[SiteId, ...] = ()
    stall_ms: Amount = 0.0
    """The longest time for which the machine held up part of the testbed, if over 10 ms."""
    waited_ms: Amount | None = None
    """How long the sites queued for a processor: the worst site of each reading, added up."""
