"""Reports and figures, made from a stored result and nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def render_report(result: Mapping[str, Any]) -> str:
    """The page for a run or a comparison, whole or partial, as result.json holds it."""
    # Imported here, so that reading a result or checking a flag does not load the page's code.
    from istn.report.page import report_page
    from istn.results.checking import typed_result
    from istn.results.types import as_plain

    return report_page(as_plain(typed_result(result)))
