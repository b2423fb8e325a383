"""The exceptions that users' apps raised."""

from __future__ import annotations

from collections.abc import Iterator

from istn.apps.troubles import alike
from istn.report.blocks import Block, Detail, Listing
from istn.results.types import Run
from istn.words import Doubt
from topologies.wording import counted


def doubts(run: Run) -> Iterator[Doubt]:
    if count := sum(error.count for error in run.app_errors):
        heading = f"An app raised {counted(count, 'exception')}."
        yield Doubt(heading, "It may not have done its job. See “Errors in apps”, below.")


def blocks(run: Run) -> Iterator[Block]:
    """The terminal has shown each traceback already, when the run ended."""
    yield Detail(_tracebacks(run))


def _tracebacks(run: Run) -> Iterator[Block]:
    names = run.names
    for group in alike(sorted(run.app_errors, key=lambda error: -error.count)):
        where = "; ".join(names.get(error.controller, error.controller) for error in group)
        count = counted(sum(error.count for error in group), "exception")
        yield f"The controller{'s' * (len(group) > 1)} at {where}: {count}. The last one:"
        yield Listing(group[0].last.splitlines())
