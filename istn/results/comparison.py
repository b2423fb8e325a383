"""Several runs side by side."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any

from emulation.results import FaultReport
from emulation.results.load import LoadRound
from istn.results import outcomes
from istn.results.averages import median
from istn.results.load import responses
from istn.results.sentences import run_alarms
from istn.results.types import Comparison, Run
from istn.words import number

_SHOWN_IF_ANY = ("total losses of control", "never resumed", "until healed")


def _figures(result: Run) -> dict[str, float | None]:
    ground = [row for row in result.latency if result.on_ground(row.switch) and row.rtt_ms]
    predicted = [row.predicted_rtt_ms or 0.0 for row in ground]
    measured = [statistics.median(row.rtt_ms) for row in ground]
    figures: dict[str, float | None] = {
        "reliability, predicted": result.placement.metrics.reliability,
        "mean round trip ms, predicted": statistics.fmean(predicted),
        "mean round trip ms, measured": statistics.fmean(measured),
        "worst round trip ms, predicted": max(predicted),
        "worst round trip ms, measured": max(measured),
    }
    for found in result.load:
        load = f"load {found.offered_per_s:g}/s"
        figures |= {f"{load}: {title}": value for title, value in _load_figures(found).items()}
    for kind in dict.fromkeys(fault.kind for fault in result.faults):
        faults = [fault for fault in result.faults if fault.kind == kind]
        figures |= {f"{kind}: {title}": value for title, value in _fault_figures(faults).items()}
    return figures


def _load_figures(found: LoadRound) -> dict[str, float | None]:
    answers = responses(found.switches)
    busy = [100 * row.utilisation for row in found.controllers if row.utilisation is not None]
    return {
        "unanswered requests": answers.unanswered,
        "top utilisation %, measured": max(busy, default=None),
        "p99 response ms, measured": answers.p99_ms,
        "median response ms, measured": answers.median_ms,
        "mean response ms, measured": answers.mean_ms,
        "mean response ms, predicted": answers.predicted_ms,
    }


def _fault_figures(faults: Sequence[FaultReport]) -> dict[str, float | None]:
    """Counts are totals over all the faults, so that one bad repeat is not averaged away."""
    switches = [switch for fault in faults for switch in fault.switches]
    streams = [stream for fault in faults for stream in fault.streams]
    outages = outcomes.spread("outage_ms", faults)
    first_answers = outcomes.spread("first_answer_ms", faults)
    failovers = outcomes.spread("failover_ms", faults)
    lost_control = sum(len(outcomes.lost_control(fault)) for fault in faults)
    flows = [fault.flows for fault in faults if fault.flows]
    return {
        "total losses of control": sum(fault.total_loss is not None for fault in faults),
        "never recovered": sum(switch.new_master is None for switch in switches),
        "streams that never resumed": sum(stream.gap_ms is None for stream in streams),
        "switches silent until healed": sum(switch.until_healed for switch in switches),
        "streams dead until healed": sum(stream.until_healed for stream in streams),
        "switches that lost control": lost_control if outages.values else None,
        "unanswered requests": sum(each.unanswered for each in flows) if flows else None,
        "changes of master": sum(switch.master_changes for switch in switches),
        "worst outage ms, measured": outages.worst,
        "outage ms, measured": outages.median,
        "worst first answer ms, measured": first_answers.worst,
        "first answer ms, measured": first_answers.median,
        "failover ms, measured": failovers.median,
        "failover floor ms, predicted": median(switch.floor_ms for switch in switches),
        "worst data gap ms, measured": outcomes.spread("data_gap_ms", faults).worst,
    }


def comparison_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """A row for each figure that some run has, and a column for each run. Never is infinite."""
    columns = {run.name: _figures(run.result) for run in comparison.runs}
    rows = []
    for title in dict.fromkeys(title for figures in columns.values() for title in figures):
        values = {name: figures.get(title) for name, figures in columns.items()}
        nothing = {None, 0} if title.endswith(_SHOWN_IF_ANY) else {None}
        if set(values.values()) - nothing:
            rows.append({"figure": title} | values)
    return rows


def comparison_cells(comparison: Comparison) -> list[list[str]]:
    """The same rows as text."""

    def cell(title: str, value: float | None) -> str:
        if isinstance(value, int):
            return str(value)
        return number(value, 4 if title.startswith("reliability") else 1)

    rows = (row.values() for row in comparison_rows(comparison))
    return [[title, *(cell(title, value) for value in values)] for title, *values in rows]


def comparison_notes(comparison: Comparison) -> list[str]:
    """How to read the table."""
    runs = comparison.runs
    notes = [
        f"{run.name} has the same sites as {run.same_as}, so one run measured both."
        for run in runs
        if run.same_as
    ]
    if apart := [f"{r.name} in {r.folder}/" for r in runs if r.folder not in (None, r.name)]:
        notes.append(f"The runs' own files: {', '.join(apart)}.")
    has_faults = any(run.result.faults for run in runs)
    if any(run.result.placement.gateways for run in runs):
        rest = " The figures of faults include it." if has_faults else ""
        notes.append(f"Round trips are of ground switches: the satellite is left out.{rest}")
    if any(run.result.load for run in runs):
        notes.append(
            "A mean response is `never` if a request went unanswered, or if the model "
            "predicts an overloaded controller."
        )
    if has_faults:
        notes.append(
            "Counts are totals over all faults of a kind. Times are medians, unless called worst."
        )
    return notes


def comparison_alarms(comparison: Comparison) -> list[str]:
    """The placement that fared worst comes first."""
    runs = sorted(
        comparison.runs,
        key=lambda run: max(map(outcomes.severity, run.result.faults), default=()),
        reverse=True,
    )
    return [f"{run.name}: {line}" for run in runs for line in run_alarms(run.result)]
