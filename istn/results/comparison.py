"""Several runs side by side."""

from __future__ import annotations

import statistics
from collections.abc import Mapping
from typing import Any

import msgspec

from istn.results.averages import median
from istn.results.types import Comparison, Run
from topologies.network import SATELLITE_ID


def _figures(result: Run) -> dict[str, float | None]:
    ground = [row for row in result.latency if row.switch != SATELLITE_ID and row.rtt_ms]
    predicted = [row.predicted_rtt_ms or 0.0 for row in ground]
    measured = [statistics.median(row.rtt_ms) for row in ground]
    figures: dict[str, float | None] = {
        "reliability, predicted": result.placement.metrics.reliability,
        "mean round trip ms, predicted": statistics.fmean(predicted),
        "mean round trip ms, measured": statistics.fmean(measured),
        "worst round trip ms, predicted": max(predicted),
        "worst round trip ms, measured": max(measured),
    }
    for kind in dict.fromkeys(fault.kind for fault in result.faults):
        faults = [fault for fault in result.faults if fault.kind == kind]
        switches = [switch for fault in faults for switch in fault.switches]
        lost = sum(switch.new_master is None for switch in switches)
        figures |= {
            f"{kind}: switches hit": len(switches) / len(faults),
            f"{kind}: never recovered": lost / len(faults),
            f"{kind}: failover floor ms, predicted": median(s.floor_ms for s in switches),
            f"{kind}: failover ms, measured": median(s.failover_ms for s in switches),
            f"{kind}: outage ms, measured": median(s.outage_ms for s in switches),
        }
    return figures


def comparison_rows(comparison: Comparison | Mapping[str, Any]) -> list[dict[str, Any]]:
    """A row for each figure that some run has, and a column for each run."""
    if not isinstance(comparison, Comparison):  # The report still reads plain dicts.
        comparison = msgspec.convert(comparison, Comparison)
    columns = {run.name: _figures(run.result) for run in comparison.runs}
    titles = dict.fromkeys(title for figures in columns.values() for title in figures)
    return [
        {"figure": title} | {name: figures.get(title) for name, figures in columns.items()}
        for title in titles
        if any(figures.get(title) is not None for figures in columns.values())
    ]
