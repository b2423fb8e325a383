"""Several runs side by side."""

from __future__ import annotations

from typing import Any

from istn.figures.comparison import ComparedFigure, compared
from istn.results.types import Comparison


def compared_figures(comparison: Comparison) -> list[ComparedFigure]:
    return compared({run.name: run.result for run in comparison.runs})


def comparison_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """A row for each figure that some run has, and a column for each run. Never is infinite."""
    return [
        {"figure": row.name} | {name: found.value for name, found in row.by_run.items()}
        for row in compared_figures(comparison)
    ]
