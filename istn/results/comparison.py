"""Several runs side by side."""

from __future__ import annotations

from typing import Any

from istn.figures.aggregates import Aggregate, Missing
from istn.figures.comparison import ComparedFigure, compared, severity
from istn.results.sentences import number, run_alarms
from istn.results.types import Comparison


def compared_figures(comparison: Comparison) -> list[ComparedFigure]:
    return compared({run.name: run.result for run in comparison.runs})


def comparison_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """A row for each figure that some run has, and a column for each run. Never is infinite."""
    return [
        {"figure": row.name} | {name: found.value for name, found in row.by_run.items()}
        for row in compared_figures(comparison)
    ]


def comparison_cells(comparison: Comparison) -> list[list[str]]:
    """The same rows as text."""

    def cell(row: ComparedFigure, found: Aggregate) -> str:
        if found.missing is Missing.OUT_OF_CONTACT:
            return found.missing.value
        if isinstance(found.value, int):
            return str(found.value)
        return number(found.value, 1 if row.figure.unit else 4)

    rows = compared_figures(comparison)
    return [[row.name, *(cell(row, found) for found in row.by_run.values())] for row in rows]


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
    runs = sorted(comparison.runs, key=lambda run: severity(run.result), reverse=True)
    return [f"{run.name}: {line}" for run in runs for line in run_alarms(run.result)]
