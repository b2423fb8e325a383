"""What each fault did: its story, and on the page a timeline and every switch's figures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial

from emulation.results import FaultReport
from istn.figures import faults
from istn.report.blocks import Block, Detail, Figure, Points, Replay, Section, Tile
from istn.report.charts.load import response_through_fault
from istn.report.charts.timeline import fault_timeline, has_timeline
from istn.report.player import films
from istn.report.topics.faults import story, tables
from istn.results.types import Run
from istn.words import by_reason, capitalised, duration, switches

_MOST_ALARMS = 8
_UNITS = {"loss": "%", "delay": " ms", "jitter": " ms", "bandwidth": " Mbit/s"}


def alarms(run: Run) -> list[str]:
    """The gravest first. Empty if everything recovered."""
    names, found = run.names, []
    for repeats in faults.repeats_of_each(run.faults):
        title, by_rank = story.title(repeats[0], names), defaultdict(list)
        for fault in sorted(repeats, key=faults.severity, reverse=True):
            for rank, what, which in story.harms(fault, names):
                by_rank[rank].append(f"{capitalised(what)} ({title}): {which}.")
        for rank, (worst, *others) in by_rank.items():
            often = f" Seen in {len(others) + 1} of {len(repeats)} repeats."
            found.append((rank, worst + often if len(repeats) > 1 else worst))
    lines = list(dict.fromkeys(line for _, line in sorted(found, key=lambda each: each[0])))
    if (more := len(lines) - _MOST_ALARMS) > 1:
        return [*lines[:_MOST_ALARMS], f"{more} more such cases are in the CSV files."]
    return lines


def findings(run: Run) -> Iterator[str]:
    """The headline of the worst fault."""
    if not run.faults:
        return
    worst = max(run.faults, key=faults.severity)
    which = f"The worst of {len(run.faults)} faults was " if len(run.faults) > 1 else ""
    yield f"{which}{story.heading(worst, run.names)}."


def tiles(run: Run) -> Iterator[Tile]:
    measured = any(map(faults.outages_measured, run.faults))
    found = tables.slowest_ms(run.faults)
    if not found.values or (measured and not any(map(faults.had_to_recover, run.faults))):
        return
    value, note = duration(found.worst), "counted from the fault"
    if any(
        faults.has_later_outage(f) and tables.slowest_ms([f]).worst == found.worst
        for f in run.faults
    ):
        note = "the longest time without control"
    if found.never:
        value, note = tables.why_endless(run.faults), f"{switches(found.never)} did not come back"
    if found.left_out:
        note += f"; left out: {by_reason(found.left_out)}"
    yield Tile("Slowest recovery" if measured else "Slowest first answer", value, note)


def blocks(run: Run, prefix: str = "") -> Iterator[Block]:
    """`prefix` starts the names of the figures' files."""
    if not (reports := run.faults):
        return
    names = run.names
    groups, shown = faults.repeats_of_each(reports), faults.faults_to_show(reports)
    later = any(map(faults.has_later_outage, reports))
    clock = tables.RECOVERY_KEY if later else "Times count from the fault."
    yield f"A switch's master is the controller in charge of it. {clock}"
    yield Detail(_overview(run, folded=len(reports) > len(shown)))
    if len(groups) > len(shown):
        yield f"The worst {len(shown)} of {len(groups)} faults follow. faults.csv has them all."
    numbers = {id(fault): n for n, fault in enumerate(reports, 1)}
    scene = cache(partial(films.scene_json, run))
    for repeats in shown:
        worst = max(repeats, key=faults.severity)
        heading, name = story.heading(worst, names), f"{prefix}fault-{numbers[id(worst)]}"
        details = [*story.details(worst, names), *story.computing(worst, run.slow_motion)]
        parts: list[Block] = [Points(details), Detail(_fault(run, worst, name, scene))]
        if len(repeats) > 1:
            heading += f" (the worst of {len(repeats)} repeats)"
            parts.append(Section(f"All {len(repeats)} repeats", [tables.repeats(repeats)]))
        yield Section(heading, parts)
    if len(reports) > len(groups):
        yield Section("How to read the repeats", [Points(tables.REPEAT_KEY)])


def _overview(run: Run, *, folded: bool) -> Iterator[Block]:
    if run.scenario:
        yield f"From the scenario “{run.scenario.name}”."
    if len(run.faults) > 1:
        table = tables.overview(run.faults, run.names)
        yield Section("Every fault, the worst first", [table], folded=True) if folded else table


def _caption(fault: FaultReport) -> Iterator[str]:
    units = _UNITS | {"rate": " Mbit/s" if fault.congestion else " a second"}
    if settings := [f"{k} {v:g}{units.get(k, '')}" for k, v in fault.settings.items() if v]:
        yield f"With {', '.join(settings)}."
    if not faults.outages_measured(fault) and has_timeline(fault):
        yield "A bar lasts until the switch's first answer, and includes a round trip."
    elif faults.disturbed(fault):
        yield "Bars show a switch's longest silence, and any that began with the fault."
        yield f"On the right is its recovery time. {tables.RECOVERY_KEY}"
    if faults.never_recovered(fault):
        yield f"The fault was watched for {fault.observed_s:.1f} s."


def _fault(run: Run, fault: FaultReport, name: str, scene: Callable[[], str]) -> Iterator[Block]:
    names, caption = run.names, " ".join(_caption(fault))
    if fault.happenings:
        title = story.title(fault, names)
        yield Replay(f"{name}-replay", title, scene(), films.of_fault(run, fault))
    if has_timeline(fault):
        yield Figure(name, partial(fault_timeline, fault, names), caption, wide=True)
    elif caption:
        yield caption
    if fault.load:
        caption = "The new flows of each controller's switches, by when they were sent."
        draw = partial(response_through_fault, run, fault)
        yield Figure(f"{name}-load", draw, caption, wide=True)
    found = tables.times([fault]), tables.switches(fault, names), tables.streams(fault, names)
    if filled := [table for table in found if table.rows]:
        yield Section("Switches and traffic", filled, folded=True)
