"""The exceptions that users' apps raised."""

from __future__ import annotations

from collections.abc import Iterator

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
    for error in sorted(run.app_errors, key=lambda error: -error.count):
        where = names.get(error.controller, error.controller)
        yield f"The controller at {where}: {counted(error.count, 'exception')}. The last one:"
        yield Listing(error.last.splitlines())
