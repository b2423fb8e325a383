"""Faults in tables: all of them, the repeats of one, and its switches and traffic."""

from __future__ import annotations

from collections.abc import Sequence

from emulation.results import FaultReport, StreamOutcome, SwitchOutcome
from istn.figures import faults, losses
from istn.figures.aggregates import NEVER, Spread, enough_for, median
from istn.figures.catalogue import FIGURES, spread
from istn.report.blocks import Table, table_of
from istn.report.charts.timeline import recovery_label, worst_first
from istn.report.topics.faults.story import title
from istn.results.repeats import repeat_statistics
from istn.results.types import Repeated
from istn.words import Names, by_reason, no_recovery, number, shortfall

_COUNTS = {
    "never_recovered": "Switches that did not recover",
    "dead_streams": "Traffic that never came back",
    "unanswered_in_faults": "Requests not answered",
    "switches_until_healed": "Switches back only when healed",
    "streams_until_healed": "Traffic back only when healed",
    "lost_control": "Switches that lost control",
    "master_changes": "Changes of master",
}
_TIMES = {
    "recovery_ms": "Recovery time",
    "failover_ms": "New master after",
    "outage_ms": "Longest silence",
}
RECOVERY_KEY = "Recovery time counts from the fault, or is the length of a longer outage after it."
TIMES_KEY = (
    RECOVERY_KEY,
    "Failover counts from the fault. An outage or a gap is one longest silence.",
)
REPEAT_KEY = (
    "Never: how many switches or routes did not come back. 90%: nine in ten values are no higher.",
    "90% needs 10 values, and 99% needs 100. Mean: of each repeat's median, with its 95% interval.",
    *TIMES_KEY,
)


def slowest_ms(reports: Sequence[FaultReport]) -> Spread:
    """The recovery times, or where no outage was measured, the times to first answer."""
    measured = any(map(faults.outages_measured, reports))
    return spread("recovery_ms" if measured else "first_answer_ms", reports)


def why_endless(reports: Sequence[FaultReport]) -> str:
    return no_recovery((s, fault) for fault in reports for s in faults.never_recovered(fault))


def overview(reports: Sequence[FaultReport], names: Names) -> Table:
    def cells(fault: FaultReport) -> dict[str, object]:
        row: dict[str, object] = {"Fault": title(fault, names), ">Time (s)": number(fault.at_s, 1)}
        times_ms = slowest_ms([fault])
        slowest = why_endless([fault]) if times_ms.never else number(times_ms.worst, 0)
        if not faults.outages_measured(fault):
            row[">Slowest first answer (ms)"] = slowest
        else:
            row[">Slowest recovery (ms)"] = slowest if faults.had_to_recover(fault) else "–"
        for figure, heading in counts.items():
            row[f">{heading}"] = number(FIGURES[figure].over([fault]).value, 0)
        row[">Packets lost"] = shortfall(losses.packets(fault.streams)) if fault.streams else "–"
        row[">Back to normal after healing (s)"] = number(fault.restored_s, 1)
        notes = by_reason(times_ms.left_out), "the run stopped early" * fault.interrupted
        return row | {"Left out": "; ".join(filter(None, notes))}

    counts = {name: text for name, text in _COUNTS.items() if FIGURES[name].over(reports).value}
    caption = (
        "The worst comes first: by what did not come back by itself, then by unanswered requests, "
        "and then by the time without control or data."
    )
    ranked = sorted(reports, key=faults.severity, reverse=True)
    return table_of(list(map(cells, ranked)), caption)


def _repeat_cells(row: Repeated) -> list[str]:
    endless = "endless" if row.figure == "packets_lost" else "never"
    ranked = {0: row.worst, 50: row.p50, 90: row.p90, 99: row.p99}
    cells = [
        endless
        if value is None and (percent <= 50 or enough_for(percent, row.samples))
        else number(value, 0)
        for percent, value in ranked.items()
    ]
    interval = " ({:.0f} to {:.0f})".format(*row.ci95) if row.ci95 else ""
    figure = FIGURES[row.figure]
    name = f"{figure.quantity} ({figure.unit})" if figure.unit else figure.quantity
    return [name, str(row.samples), str(row.never), *cells, number(row.mean, 0) + interval]


def repeats(reports: Sequence[FaultReport]) -> Table:
    """The headline time comes first."""
    rows = sorted(repeat_statistics(reports), key=lambda row: row.figure != "recovery_ms")
    notes = []
    if left_out := by_reason(slowest_ms(reports).left_out):
        notes.append(f"Switches left out, over all repeats: {left_out}.")
    lost = [(s, fault) for fault in reports for s in faults.never_recovered(fault)]
    if unknown := [each for each in lost if no_recovery([each]) != number(NEVER)]:
        notes.append(
            f"Never also counts {len(unknown)} that went out of contact before recovering, or had "
            "not recovered when the run stopped."
        )
    columns = ("Figure", ">Values", ">Never", ">Worst", ">Median", ">90%", ">99%", ">Mean")
    return Table(columns, list(map(_repeat_cells, rows)), "\n".join(notes))


def times(reports: Sequence[FaultReport]) -> Table:
    """Over the switches that were disturbed. Empty if none was."""

    def text(ms: float | None) -> str:
        return why_endless(reports) if ms == NEVER and lost else number(ms, 1)

    lost = any(map(faults.never_recovered, reports))
    rows = [
        {
            "Of the disturbed switches (ms)": heading,
            ">Worst": text(found.worst),
            ">Median": text(found.median),
            "Left out": by_reason(found.left_out),
        }
        for figure, heading in _TIMES.items()
        if any(map(faults.disturbed, reports)) and (found := spread(figure, reports)).values
    ]
    return table_of(rows)


def switches(fault: FaultReport, names: Names) -> Table:
    def cells(switch: SwitchOutcome) -> dict[str, object]:
        row: dict[str, object] = {"Switch": names[switch.switch]}
        row["Masters in turn"] = " → ".join(names[c] for c in faults.masters_in_turn(switch))
        if measured:
            row[">Recovery time"] = recovery_label(switch, fault, digits=1, unit="")
            outage_ms = faults.outage_ms(switch)
            row[">Longest silence"] = "–" if outage_ms == NEVER else number(outage_ms, 1)
            row[">First answer after"] = number(switch.first_answer_ms, 1)
        else:
            row[">First answer after"] = recovery_label(switch, fault, digits=1, unit="")
        return row | {
            ">New master after": number(switch.failover_ms, 1),
            ">Earliest possible new master": number(switch.floor_ms, 1),
            ">Round trip": number(median(switch.rtt_ms)),
            ">Predicted round trip": number(switch.predicted_rtt_ms),
        }

    measured = faults.outages_measured(fault)
    caption = "Times are in ms. “After” and “earliest” count from the fault."
    if measured:
        caption += f" A silence starts when the first answer is missed. {RECOVERY_KEY}"
    return table_of([cells(switch) for switch in worst_first(fault)], caption)


def streams(fault: FaultReport, names: Names) -> Table:
    def pause(stream: StreamOutcome) -> str:
        if faults.gap_ms(stream) != NEVER:
            return number(faults.gap_ms(stream), 1)
        return "run stopped" if fault.interrupted else "never came back"

    ranked = sorted(fault.streams, key=lambda s: -(Spread([faults.gap_ms(s)]).worst or 0))
    rows = [
        (
            names[stream.source],
            "its master, and back" if stream.target is None else names[stream.target],
            shortfall(losses.packets([stream])),
            pause(stream),
            number(stream.interval_ms, 1),
        )
        for stream in ranked
    ]
    return Table(["Packets from", "To", ">Lost", ">Longest pause (ms)", ">Sent every (ms)"], rows)
