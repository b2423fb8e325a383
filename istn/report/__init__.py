"""Reports and figures, made from a stored result and nothing else."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from istn.results.types import Comparison, Run


def render_report(result: Run | Comparison) -> str:
    """The page for a run or a comparison, whole or partial."""
    # Imported here, so that reading a result or checking a flag does not load the page's code.
    from istn.report.page import report_page

    return report_page(result)
