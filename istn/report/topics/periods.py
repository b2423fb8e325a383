"""The run from start to end, and what was lost at the times of which no other topic tells."""

from __future__ import annotations

from collections.abc import Iterator

from emulation.results.periods import Period
from istn.figures import losses
from istn.figures.aggregates import or_not_measured
from istn.figures.periods import not_shown_elsewhere
from istn.report.blocks import Block, Detail, Points, Section, table_of
from istn.results.types import Run
from istn.words import (
    Names,
    capitalised,
    duration,
    in_force,
    listed,
    lost_of,
    number,
    shortfall,
    switches,
)
from topologies.wording import counted

_MOST_LINES, _MOST_UNFOLDED, _MOST_ROWS = 5, 24, 500
_CAUSES = {
    "ready": "after the start",
    "injection": "after a change to the network",
    "healing": "after a fault was healed",
    "handover": "at a handover",
    "load": "under load",
    "watch": "in motion",
    "reload": "while the app was reloaded",
    "rest": "between measurements",
}


def _is_trial(period: Period, run: Run) -> bool:
    """`validate` breaks things on purpose, and checks for itself what that must cost."""
    return run.validation is not None and period.cause != "ready"


def _cause(period: Period) -> str:
    """A watch or a load goes on after the end of a handover or a fault inside it."""
    if period.cause == "rest" and period.shown_in in ("motion", "load"):
        return _CAUSES["watch" if period.shown_in == "motion" else "load"]
    return _CAUSES[period.cause]


def _when(period: Period, names: Names) -> str:
    faults = f", with {in_force(period, names)}" if period.faults else ""
    if period.cause == "reload":
        faults = ""
    return f"{_cause(period)}{faults} ({period.from_s:.1f} to {period.to_s:.1f} s)"


def _lost(period: Period) -> list[str]:
    """Those whose silence has no end, although they had a path and power."""
    excuses = {*period.out_of_contact, *period.powered_off}
    return [switch for switch in period.never_recovered if switch not in excuses]


def alarms(run: Run) -> Iterator[str]:
    names = run.names
    found = [p for p in not_shown_elsewhere(run) if _lost(p) and not _is_trial(p, run)]
    for period in found[:_MOST_LINES]:
        what = f"{switches(len(_lost(period)))} lost control and never recovered"
        if run.partial and period is run.periods[-1]:
            what = f"The run stopped before {switches(len(_lost(period)))} had recovered"
        yield f"{what}, {_when(period, names)}: {listed(_lost(period), names)}."
    if rest := found[_MOST_LINES:]:
        yield f"The same happened in {counted(len(rest), 'more period')}."


def _unknown(period: Period) -> str:
    count = period.datagrams_unknown
    return f", and {count:,} more had not come when counting stopped" if count else ""


def _losses(period: Period, names: Names) -> Iterator[str]:
    if period.shown_in:
        if count := period.datagrams_unlisted:
            yield f"{counted(count, 'more packet')} lost than the figures above count"
        return
    if (found := losses.requests_in([period])).any:
        yield lost_of(found, "requests not answered")
    if silent := period.lost_control:
        who = names[silent[0]] if len(silent) == 1 else switches(len(silent))
        if period.never_recovered:
            fate = "did not recover" if _lost(period) else "lost contact or power before recovery"
            yield f"{who} lost control, and {len(period.never_recovered)} {fate}"
        else:
            longest = duration(or_not_measured(period.outage_max_ms))
            yield f"{who} lost control, and the longest silence was {longest}"
    if (found := losses.packets_in([period])).any:
        yield lost_of(found, "packets lost") + _unknown(period)
    # After a healing or a reload, switches go back to their planned masters.
    unplanned = period.master_changes - period.planned_master_changes
    if unplanned and period.cause not in ("healing", "reload"):
        yield f"{counted(unplanned, 'change')} of master"


def _coarse(interval_ms: float) -> str:
    return (
        f"Probes were up to {duration(interval_ms)} apart: a silence can be that much longer, "
        "and a short one can be missed"
    )


def _severity(period: Period) -> tuple[float, ...]:
    counts = len(period.never_recovered), period.flows_unanswered, len(period.lost_control)
    return *counts, period.outage_max_ms or 0, period.datagrams_lost, period.master_changes


def blocks(run: Run) -> Iterator[Block]:
    names = run.names
    reloads = [period for period in run.periods if period.cause == "reload"]
    lossy = [p for p in run.periods if p.cause != "reload" and any(_losses(p, names))]
    ranked = sorted((p for p in lossy if not _is_trial(p, run)), key=_severity, reverse=True)
    silent = (p for p in ranked if not p.shown_in and (p.lost_control or p.master_changes))
    lines = [
        f"{capitalised(_when(period, names))}: {'; '.join(_losses(period, names))}"
        for period in ranked[:_MOST_LINES]
    ]
    if rest := ranked[_MOST_LINES:]:
        lines.append(f"{counted(len(rest), 'more period')} had smaller losses")
    if trials := len(lossy) - len(ranked):
        lines.append(
            f"The trials' failures caused losses in {counted(trials, 'period')}, as expected"
        )
    if interval_ms := max((period.interval_ms or 0 for period in silent), default=0):
        lines.append(_coarse(interval_ms))
    if lines:
        yield "Lost at other times of the run:"
        yield Points(lines)
    if reloads:
        silence = duration(or_not_measured(max(reloads, key=_severity).outage_max_ms))
        yield (
            f"The app was reloaded {counted(len(reloads), 'time')}. Longest silence of a switch "
            f"meanwhile: {silence}. That is no outage of the network."
        )
    if run.periods:
        yield Detail(_table(run))


def _cells(period: Period, names: Names) -> dict[str, object]:
    outage = number(or_not_measured(period.outage_max_ms), 0)
    if period.never_recovered:
        outage = "did not end" if _lost(period) else "lost contact or power"
    requests, packets = losses.requests_in([period]), losses.packets_in([period])
    unknown = _unknown(period) if packets.any else ""
    return {
        ">Time (s)": f"{period.from_s:.2f} to {period.to_s:.2f}",
        "Period": in_force(period, names) if period.shown_in == "faults" else _cause(period),
        ">Requests not answered": shortfall(requests) if requests.sent else "–",
        ">Switches seen silent": len(period.lost_control),
        ">Longest silence (ms)": outage,
        ">Packets lost": shortfall(packets) + unknown if packets.sent else "–",
        ">Changes of master": period.master_changes,
        ">Wait for a processor (ms)": number(period.waited_ms, 0),
        "Out of contact": listed(period.out_of_contact, names, most=2),
        "Powered off": listed(period.powered_off, names, most=2),
    }


def _table(run: Run) -> Iterator[Block]:
    names, shown = run.names, run.periods
    caption = (
        "Each change begins a period, and each loss is counted in exactly one. "
        "Packets are data traffic, and those sent to a master and back."
    )
    if len(shown) > _MOST_ROWS:
        worst = sorted(shown, key=_severity, reverse=True)[:_MOST_ROWS]
        shown = sorted(worst, key=lambda period: period.from_s)
        caption += f" These are the worst {_MOST_ROWS}; result.json has them all."
    table = table_of([_cells(period, names) for period in shown], caption)
    if len(shown) > _MOST_UNFOLDED:
        yield Section(f"All {len(run.periods):,} periods", [table], folded=True)
    else:
        yield table
