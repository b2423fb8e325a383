"""The pieces that sentences about a result are made of."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from emulation.results import FaultReport, LatencyRound, SwitchOutcome
from emulation.results.motion import Handover
from emulation.results.periods import Period
from istn.figures.aggregates import NEVER, Missing, Reading
from istn.figures.faults import gap_ms
from istn.figures.losses import Losses, at_handovers
from istn.figures.motion import handover_outage_ms

Names = Mapping[str, str]


class Doubt(NamedTuple):
    heading: str
    detail: str


def number(value: Reading | None, digits: int = 2) -> str:
    """A dash is for a figure that does not apply. Every other state is named."""
    if isinstance(value, Missing):
        return value.value
    if value == NEVER:
        return "never"
    return "–" if value is None else f"{value:.{digits}f}"


def duration(ms: Reading | None, digits: int = 0) -> str:
    return number(ms, digits) + " ms" * (isinstance(ms, int | float) and ms != NEVER)


def switches(count: int) -> str:
    return "1 switch" if count == 1 else f"{count} switches"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def fault_title(kind: str, sites: Sequence[str], names: Names) -> str:
    if kind.startswith("link-"):
        return f"{kind} {'–'.join(names[site] for site in sites)}"
    return f"{kind} {listed(sites, names, most=1)}"


def in_force(found: LatencyRound | Period, names: Names) -> str:
    return " and ".join(fault_title(fault.kind, fault.sites, names) for fault in found.faults)


def listed(sites: Sequence[str], names: Names, most: int = 6) -> str:
    """The first few sites, parted by semicolons because labels hold commas."""
    first = "; ".join(names[site] for site in sites[:most])
    return f"{first} and {len(sites) - most} more" if len(sites) > most else first


def by_reason(left_out: Mapping[Missing, int]) -> str:
    """Such as "2 out of contact and 1 powered off"."""
    return " and ".join(f"{left_out[why]:,} {why.value}" for why in Missing if left_out.get(why))


def shortfall(found: Losses) -> str:
    """`lost_of`, for a cell of a table."""
    excuses = f" ({reasons})" if (reasons := by_reason(found.left_out)) else ""
    return f"{found.every:,} of {found.sent:,}{excuses}"


def lost_of(found: Losses, what: str) -> str:
    """Such as "9 of 20 packets lost". It counts them all, and then says which had an excuse."""
    excuses = (
        f", {count:,} of them while a site was {why.value} or not yet back"
        for why, count in found.left_out.items()
    )
    return f"{found.every:,} of {found.sent:,} {what}{''.join(excuses)}"


def no_recovery(lost: Iterable[tuple[SwitchOutcome, FaultReport]]) -> str:
    """Why these switches have no time of recovery. Only one that was watched to the end is lost."""
    stopped = [fault.interrupted for switch, fault in lost if not switch.out_of_contact]
    if not stopped:  # Not "out of contact", which is the name of what a figure leaves out.
        return "not recovered"
    return "run stopped" if all(stopped) else "never"


def handover_outage(handover: Handover, unit: str = "") -> str:
    outage_ms = handover_outage_ms(handover)
    if isinstance(outage_ms, Missing):
        return outage_ms.value
    if outage_ms == NEVER:
        return "run stopped" if handover.get("interrupted") else "never ended"
    return f"{outage_ms:.0f}{unit}"


def handover_loss(handover: Handover) -> str:
    if handover["lost"] is None:
        return Missing.NOT_MEASURED.value
    lost = shortfall(at_handovers([handover]))
    if handover.get("interrupted"):
        return f"{lost}, until the run stopped"
    return f"{lost}, never came back" if NEVER in map(gap_ms, handover["streams"]) else lost


def handover_line(handover: Handover, names: Names) -> str:
    return (
        f"at t = {handover['t_s']:.0f} s: {names[handover['gateway']]}, from "
        f"{handover['from'] or 'none'} to {handover['to'] or 'none'}. "
        f"Outage: {handover_outage(handover, ' ms')}. Packets lost: {handover_loss(handover)}."
    )
