"""The placements of `istn compare`, side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from istn.report.blocks import Block, Figure, Section, Table
from istn.report.charts import latency as charts
from istn.report.topics import placement
from istn.results.comparison import comparison_cells, comparison_notes, comparison_rows
from istn.results.types import Comparison, Run


def figures(comparison: Comparison) -> Iterator[Block]:
    if not (runs := comparison.runs):
        return
    columns = ["Figure", *(f">{run.name}" for run in runs)]
    yield Table(columns, comparison_cells(comparison), " ".join(comparison_notes(comparison)))
    caption = "Every echo of every ground switch, for each placement."
    draw = partial(charts.compared_distributions, runs)
    yield Figure("comparison-distribution", draw, caption, wide=True)
    measured = (row for row in comparison_rows(comparison) if row["figure"].endswith("measured"))
    for n, row in enumerate(measured, 1):
        title = row["figure"].replace(" ms, measured", " (ms)")
        values = {run.name: row[run.name] for run in runs}
        yield Figure(f"comparison-{n}", partial(charts.compared_bars, title, values))


def _named_runs(comparison: Comparison) -> Iterator[tuple[str, Run, str]]:
    """Each run's name and result, and what the names of its figures' files start with."""
    for n, run in enumerate(comparison.runs, 1):
        stem = "".join(char if char.isalnum() else "-" for char in run.name)[:40]
        yield run.name, run.result, f"run-{n}-{stem}-"


def placements(comparison: Comparison) -> Iterator[Block]:
    caption = ""
    for name, run, prefix in _named_runs(comparison):
        whole = placement.map_figure(run.placement, run.latency)
        caption = whole.caption
        yield Section(name, [Figure(f"{prefix}map", whole.draw), placement.facts(run)], narrow=True)
    if caption:
        yield caption


def for_each_run(
    comparison: Comparison, blocks: Callable[[Run, str], Iterable[Block]]
) -> Iterator[Block]:
    """`blocks` takes a run, and what the names of its figures' files must start with."""
    for name, run, prefix in _named_runs(comparison):
        if found := list(blocks(run, prefix)):
            yield Section(name, found, folded=True)
