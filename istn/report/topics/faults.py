"""What each fault did, in the terminal's words, with a timeline and every switch's figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from emulation.results import FaultReport
from istn.figures import faults as outcomes
from istn.figures.aggregates import NEVER, median, or_never
from istn.figures.catalogue import spread
from istn.figures.faults import severity
from istn.report.blocks import Block, Figure, Points, Section, Table, Tile
from istn.report.charts.load import response_through_fault
from istn.report.charts.timeline import fault_timeline, worst_first
from istn.results import sentences
from istn.results.repeats import repeat_statistics
from istn.results.types import Run
from istn.words import Names, duration, fault_title, number, switches

_UNITS = {"loss": "%", "delay": " ms", "jitter": " ms", "bandwidth": " Mbit/s"}


def _have_outages(faults: Sequence[FaultReport]) -> bool:
    return all(fault.has_outages for fault in faults)


def _worst_wait_ms(faults: Sequence[FaultReport]) -> float | None:
    """The worst outage, or in a result that has none, the slowest first answer."""
    return spread("outage_ms" if _have_outages(faults) else "first_answer_ms", faults).worst


def findings(run: Run) -> Iterator[str]:
    if not (faults := run.faults):
        return
    which = "the fault" if len(faults) == 1 else f"the {len(faults)} faults"
    lost = [{switch.switch for switch in outcomes.never_recovered(fault)} for fault in faults]
    waited = {s.switch for fault in faults for s in fault.switches if s.until_healed}
    slowest = duration(_worst_wait_ms(faults))
    if any(lost):
        which = f"{sum(map(bool, lost))} of {which}" if len(faults) > 1 else which
        yield f"{switches(len(set().union(*lost)))} never recovered from {which}."
    elif waited:
        yield f"{switches(len(waited))} had no control until a fault was healed."
    elif not _have_outages(faults) and any(fault.switches for fault in faults):
        yield f"Every switch recovered from {which}; the slowest first answer took {slowest}."
    elif any(map(outcomes.lost_control, faults)):
        yield f"Every switch recovered from {which}, the slowest in {slowest}."
    else:
        moved = {switch.switch for fault in faults for switch in outcomes.disturbed(fault)}
        but = f", but {switches(len(moved))} changed master" if moved else ""
        yield f"No switch lost control in {which}{but}."


def tiles(run: Run) -> Iterator[Tile]:
    faults = run.faults
    if (worst_ms := _worst_wait_ms(faults)) is None:
        return
    outages = _have_outages(faults)
    waits = spread("outage_ms" if outages else "first_answer_ms", faults)
    note = f"median {duration(waits.median)}"
    if waits.never:
        note = f"{waits.never} of {len(waits.values)} never recovered"
    label = "Worst outage" if outages else "Slowest first answer"
    yield Tile(label, "endless" if outages and worst_ms == NEVER else duration(worst_ms), note)
    every = [switch for fault in faults for switch in fault.switches]
    # A master that came only with the healing is no failover.
    if moved := [s for s in every if s.failover_ms is not None and not s.until_healed]:
        failovers, floor_ms = spread("failover_ms", faults), median(s.floor_ms for s in moved)
        floor = "" if floor_ms is None else f"; propagation {duration(floor_ms)}"
        note = f"worst {duration(failovers.worst)}{floor}"
        yield Tile("Median failover", duration(failovers.median), note)


def blocks(run: Run, prefix: str = "") -> Iterator[Block]:
    """`prefix` starts the names of the figures' files."""
    faults, names = run.faults, run.names
    if not faults:
        return
    if run.scenario:
        yield f"From the scenario “{run.scenario.name}”."
    groups, shown = outcomes.repeats_of_each(faults), outcomes.faults_to_show(faults)
    if len(faults) > len(shown):
        yield Section("Every injection, the worst first", [_overview(faults, names)], folded=True)
    elif len(faults) > 1:
        yield _overview(faults, names)
    if len(groups) > len(shown):
        yield f"The worst {len(shown)} of {len(groups)} faults follow."
    numbers = {id(fault): n for n, fault in enumerate(faults, 1)}
    for repeats in shown:
        worst = max(repeats, key=severity)
        title = f"{_title(worst, names)}: {sentences.headline(worst, names)}"
        if len(repeats) > 1:
            title += f" (the worst of {len(repeats)} repeats)"
        name = f"{prefix}fault-{numbers[id(worst)]}"
        yield Section(title, [*_fault(run, worst, name), *_repeats(repeats)])


def _title(fault: FaultReport, names: Names) -> str:
    return fault_title(fault.kind, fault.sites, names)


def _repeats(repeats: Sequence[FaultReport]) -> Iterator[Block]:
    if len(repeats) > 1:
        rows = [sentences.repeat_cells(row) for row in repeat_statistics(repeats)]
        table = Table(sentences.REPEAT_COLUMNS, rows, " ".join(sentences.REPEAT_KEY))
        yield Section(f"All {len(repeats)} repeats", [table])


def _fault(run: Run, fault: FaultReport, name: str) -> Iterator[Block]:
    names = run.names
    if lines := sentences.details(fault, names):
        yield Points([line[0].upper() + line[1:] for line in lines])
    words = []
    units = _UNITS | {"rate": " Mbit/s" if fault.congestion else " a second"}
    if settings := [f"{k} {v:g}{units.get(k, '')}" for k, v in fault.settings.items() if v]:
        words.append(f"With {', '.join(settings)}.")
    if not fault.has_outages:
        words.append("A bar lasts until the switch's first answer, and includes a round trip.")
    elif outcomes.disturbed(fault):
        words.append("A bar is a switch's longest outage, and its length is on the right.")
    if outcomes.never_recovered(fault):
        words.append(f"“Never” means not in the {fault.observed_s:.1f} s that it was watched.")
    if fault.stall_ms > sentences.STALL_MS:
        words.append(f"The machine stalled for {fault.stall_ms:.0f} ms: times may be too long.")
    yield Figure(name, partial(fault_timeline, fault, names), " ".join(words), wide=True)
    if fault.load:
        caption = "The new flows of each controller's switches, by when they were sent."
        draw = partial(response_through_fault, run, fault)
        yield Figure(f"{name}-load", draw, caption, wide=True)
    if tables := [t for t in (_switches(fault, names), _streams(fault, names)) if t.rows]:
        yield Section("Switches and traffic", tables, folded=True)


def _overview(faults: Sequence[FaultReport], names: Names) -> Table:
    def cells(fault: FaultReport) -> dict[str, object]:
        row: dict[str, object] = {"Fault": _title(fault, names), ">At s": number(fault.at_s, 1)}
        row[">Never recovered"] = len(outcomes.never_recovered(fault))
        row[">Dead streams"] = len(outcomes.dead_streams(fault))
        if waited:
            row[">Silent until healed"] = sum(switch.until_healed for switch in fault.switches)
            row[">Streams dead until healed"] = sum(each.until_healed for each in fault.streams)
        if outages:
            row[">Lost control"] = "all" if fault.total_loss else len(outcomes.lost_control(fault))
        row[">Changes of master"] = sum(switch.master_changes for switch in fault.switches)
        wait = ">Worst outage ms" if outages else ">Slowest first answer ms"
        row[wait] = number(_worst_wait_ms([fault]), 1)
        row[">Median failover ms"] = number(spread("failover_ms", [fault]).median, 1)
        row[">Restored after (s)"] = number(fault.restored_s, 1)
        return row

    outages = _have_outages(faults)
    waited = any(s.until_healed for f in faults for s in f.switches) or any(
        s.until_healed for f in faults for s in f.streams
    )
    rows = [cells(fault) for fault in sorted(faults, key=severity, reverse=True)]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _switches(fault: FaultReport, names: Names) -> Table:
    rows = []
    for switch in worst_first(fault):
        masters = [switch.old_master, *(master for master, _ in switch.takeovers)]
        chain = [names[master] for master in masters]
        if switch.new_master is None:
            chain.append("never recovered")
        outage_ms = NEVER if switch.new_master is None else switch.outage_ms
        times = [outage_ms] if fault.has_outages else []
        times += [switch.first_answer_ms, switch.failover_ms, switch.floor_ms]
        round_trips = map(number, (median(switch.rtt_ms), switch.predicted_rtt_ms))
        cells = [*(number(ms, 1) for ms in times), *round_trips]
        rows.append([names[switch.switch], " → ".join(chain), *cells])
    figures = ["Outage"] if fault.has_outages else []
    figures += ["First answer", "Failover", "Floor", "Round trip", "Predicted"]
    return Table(["Switch", "Masters in turn", *(f">{name} ms" for name in figures)], rows)


def _streams(fault: FaultReport, names: Names) -> Table:
    rows = [
        (
            names[stream.source],
            "its master, and back" if stream.target is None else names[stream.target],
            f"{stream.lost} of {stream.sent}",
            "never resumed" if stream.gap_ms is None else number(stream.gap_ms, 1),
            number(stream.interval_ms, 1),
        )
        for stream in sorted(fault.streams, key=lambda s: -or_never(s.gap_ms))
    ]
    return Table(["Packets from", "To", ">Lost", ">Longest gap ms", ">Sent every ms"], rows)
