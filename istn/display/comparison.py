"""Several runs side by side, in the terminal."""

from __future__ import annotations

from istn.display.summary import number, say
from istn.display.terminal import out, table
from istn.results.comparison import comparison_rows
from istn.results.types import Comparison


def print_comparison(comparison: Comparison) -> None:
    for run in comparison.runs:
        names, placement = run.result.names, run.result.placement
        controllers, gateways = (
            "; ".join(names[s] for s in sites)
            for sites in (placement.controllers, placement.gateways)
        )
        say(f"{run.name}: controllers at {controllers}")
        if gateways:
            say(f"  gateways at {gateways}")
        if run.result.instrument and run.result.instrument.busy:
            say("  The machine was too busy for this run's figures to be trusted.")
    rows = comparison_rows(comparison)
    lines = [
        [title, *(number(value, 4 if title.startswith("reliability") else 1) for value in values)]
        for title, *values in (row.values() for row in rows)
    ]
    say("")
    out.print(table(["", *(f">{run.name}" for run in comparison.runs)], lines))
