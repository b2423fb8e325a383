"""What a reader must know first: the worst outcomes, any reason for doubt, and the findings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from istn.figures import faults as outcomes
from istn.report.blocks import Tile
from istn.report.topics import TOPICS, apps
from istn.results import sentences
from istn.results.comparison import comparison_alarms, comparison_rows
from istn.results.types import Comparison, Run
from istn.words import Doubt, switches

_MEAN_ROUND_TRIP = "mean round trip ms, measured"


@dataclass(frozen=True)
class Verdict:
    findings: Sequence[str]
    doubts: Sequence[Doubt] = ()
    tiles: Sequence[Tile] = ()
    remarks: Sequence[str] = ()
    alarms: Sequence[str] = ()
    """What the network did not mend by itself. It stands above everything else."""


def _doubts(run: Run) -> list[Doubt]:
    return [*apps.doubts(run), *sentences.doubts(run)]


def run_verdict(run: Run) -> Verdict:
    findings = [finding for topic in TOPICS for finding in topic.findings(run)]
    stage = "The testbed was not built" if run.ready_s is None else "The testbed ran"
    return Verdict(
        alarms=sentences.run_alarms(run),
        doubts=[*sentences.unfinished(run), *_doubts(run)],
        findings=findings or [f"{stage}, and nothing was measured."],
        tiles=[tile for topic in TOPICS for tile in topic.tiles(run)],
        remarks=run.notes,
    )


def _comparison_doubts(comparison: Comparison) -> list[Doubt]:
    """Each is said once, with the runs that it concerns."""
    found: dict[str, dict[str, list[str]]] = {}
    for run in comparison.runs:
        for heading, detail in _doubts(run.result):
            found.setdefault(heading, {}).setdefault(detail, []).append(run.name)
    merged = (
        Doubt(heading, "\n".join(f"{', '.join(runs)}: {text}" for text, runs in details.items()))
        for heading, details in found.items()
    )
    return [*sentences.unfinished(comparison), *merged]


def comparison_verdict(comparison: Comparison) -> Verdict:
    doubts = _comparison_doubts(comparison)
    if not comparison.runs:
        return Verdict(["No placement was measured."], doubts)
    runs = {run.name: run.result for run in comparison.runs}
    row = next(row for row in comparison_rows(comparison) if row["figure"] == _MEAN_ROUND_TRIP)
    reliability = {name: run.placement.metrics.reliability or 0.0 for name, run in runs.items()}
    fastest, safest = min(runs, key=row.__getitem__), max(runs, key=reliability.__getitem__)
    # Two runs of the same sites differ by noise alone, so neither wins.
    same = [name for name, run in runs.items() if _sites(run) == _sites(runs[fastest])]
    level = [name for name in runs if reliability[safest] - reliability[name] < 1e-9]
    winners = f"{' and '.join(same)} (the same sites)" if len(same) > 1 else fastest
    findings = [
        f"Lowest measured mean round trip: {winners}, at {row[fastest]:.1f} ms.",
        f"Highest modelled reliability: {' and '.join(level)}, at {reliability[safest]:.4f}.",
    ]
    tiles = []
    for name, run in runs.items():
        note = f"mean round trip; reliability {reliability[name]:.4f}"
        if lost := {s.switch for fault in run.faults for s in outcomes.never_recovered(fault)}:
            note += f"; {switches(len(lost))} never recovered"
        tiles.append(Tile(name, f"{row[name]:.1f} ms", note))
    return Verdict(findings, doubts, tiles, alarms=comparison_alarms(comparison))


def _sites(run: Run) -> tuple[set[str], set[str]]:
    return set(run.placement.gateways), set(run.placement.controllers)
