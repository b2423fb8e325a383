"""Several runs side by side, in the terminal."""

from __future__ import annotations

from istn.display.summary import say
from istn.display.terminal import out, table
from istn.results.comparison import comparison_alarms, comparison_cells, comparison_notes
from istn.results.sentences import doubts
from istn.results.types import Comparison


def print_comparison(comparison: Comparison) -> None:
    if alarms := comparison_alarms(comparison):
        say(*alarms, "")
    for run in comparison.runs:
        names, placement = run.result.names, run.result.placement
        controllers, gateways = (
            "; ".join(names[s] for s in sites)
            for sites in (placement.controllers, placement.gateways)
        )
        say(f"{run.name}: controllers at {controllers}")
        if gateways:
            say(f"  gateways at {gateways}")
        say(*(f"  {doubt.heading}" for doubt in doubts(run.result)))
    say("")
    columns = ["", *(f">{run.name}" for run in comparison.runs)]
    out.print(table(columns, comparison_cells(comparison)))
    say(*comparison_notes(comparison))
