"""The placements of `istn compare`, side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from istn.figures.aggregates import Aggregate
from istn.figures.catalogue import FIGURES
from istn.figures.comparison import ComparedFigure, compared
from istn.report.blocks import Block, Detail, Figure, Points, Section, Table, Tile, with_detail
from istn.report.charts import latency as charts
from istn.report.topics import placement
from istn.report.topics.faults.tables import TIMES_KEY
from istn.results.types import Comparison, Run
from istn.words import by_reason, capitalised, duration, number, switches


def _sites(run: Run) -> tuple[set[str], set[str]]:
    return set(run.placement.gateways), set(run.placement.controllers)


def findings(comparison: Comparison) -> Iterator[str]:
    runs = comparison.by_name
    rows = {row.figure.id: row for row in compared(runs)}
    if (row := rows.get("rtt_mean_ms")) and (best := row.best):
        # Two runs of the same sites differ by noise alone, so neither wins.
        same = [name for name, run in runs.items() if _sites(run) == _sites(runs[best])]
        winners = f"{' and '.join(same)} (the same sites)" if len(same) > 1 else best
        lowest = duration(row.by_run[best].value, 1)
        yield f"Lowest measured mean round trip: {winners}, at {lowest}."
    if (row := rows.get("reliability")) and (best := row.best):
        values = {name: found.value or 0.0 for name, found in row.by_run.items()}
        level = [name for name, value in values.items() if values[best] - value < 1e-9]
        yield f"Highest modelled reliability: {' and '.join(level)}, at {values[best]:.4f}."


def tiles(comparison: Comparison) -> Iterator[Tile]:
    figure = FIGURES["rtt_mean_ms"]
    for run in comparison.runs:
        note = f"mean round trip; reliability {number(run.result.placement.metrics.reliability, 4)}"
        if lost := FIGURES["never_recovered"].of(run.result).value:
            note += f"; {switches(int(lost))} did not recover"
        yield Tile(run.name, duration(figure.comparable(figure.of(run.result)).reading, 1), note)


def _title(row: ComparedFigure) -> str:
    unit = f" ({row.figure.unit})" if row.figure.unit else ""
    return capitalised(f"{row.figure.title}{', predicted' * row.figure.predicted}{unit}")


def _cell(row: ComparedFigure, found: Aggregate) -> str:
    """A star marks a number that leaves something out."""
    whole = isinstance(found.value, int) and not row.figure.unit
    text = number(found.reading, 0 if whole else 1 if row.figure.unit else 4)
    return f"{text}*" if found.left_out and found.value is not None else text


def _table(comparison: Comparison, rows: list[ComparedFigure]) -> Table:
    left_out = dict.fromkeys(
        f"* {_title(row)} of {name} leaves out {by_reason(found.left_out)}."
        for row in rows
        for name, found in row.by_run.items()
        if found.left_out and found.value is not None
    )
    cells = [[_title(row), *(_cell(row, found) for found in row.by_run.values())] for row in rows]
    return Table(["", *(f">{run.name}" for run in comparison.runs)], cells, "\n".join(left_out))


def _notes(comparison: Comparison) -> Iterator[str]:
    runs = comparison.runs
    for run in runs:
        if run.same_as:
            yield f"{run.name} has the same sites as {run.same_as}, so one run measured both."
    if apart := [f"{r.name} in {r.folder}/" for r in runs if r.folder not in (None, r.name)]:
        yield f"The runs' own files: {', '.join(apart)}."
    has_faults = any(run.result.faults for run in runs)
    if any(run.result.placement.gateways for run in runs):
        rest = " The figures of faults include it." if has_faults else ""
        yield f"Round trips are of ground switches: the satellite is left out.{rest}"
    if any(run.result.load for run in runs):
        yield (
            "A mean response time is “never” if a request was not answered, or if the model "
            "predicts an overloaded controller."
        )
    if has_faults:
        yield "Counts are totals over all faults of a kind."
        yield from TIMES_KEY


def figures(comparison: Comparison) -> Iterator[Block]:
    if not comparison.runs:
        return
    rows = compared(comparison.by_name)
    for group in dict.fromkeys(row.group for row in rows):
        table = _table(comparison, [row for row in rows if row.group == group])
        yield Section(group or "The whole run", [table])
    if notes := list(_notes(comparison)):
        yield Section("How to read the tables", [Points(notes)])
    yield Detail(_charts(comparison, rows))


def _charts(comparison: Comparison, rows: list[ComparedFigure]) -> Iterator[Block]:
    measured = (row for row in rows if row.figure.unit and not row.figure.predicted)
    for n, row in enumerate(measured, 1):
        title = f"{row.group}: {_title(row)}" if row.group else _title(row)
        values = {name: found.reading for name, found in row.by_run.items()}
        yield Figure(f"comparison-{n}", partial(charts.compared_bars, title, values))
    if answered := [run for run in comparison.runs if charts.on_ground(run.result)]:
        caption = "Every echo that a ground switch answered, for each placement."
        draw = partial(charts.compared_distributions, answered)
        yield Figure("comparison-distribution", draw, caption, wide=True)


def _named_runs(comparison: Comparison) -> Iterator[tuple[str, Run, str]]:
    """Each run's name and result, and what the names of its figures' files start with."""
    for n, run in enumerate(comparison.runs, 1):
        stem = "".join(char if char.isalnum() else "-" for char in run.name)[:40]
        yield run.name, run.result, f"run-{n}-{stem}-"


def placements(comparison: Comparison) -> Iterator[Block]:
    for name, run, _ in _named_runs(comparison):
        controllers, gateways = placement.chosen_sites(run)
        yield f"{name}: controllers at {controllers}" + f". Gateways at {gateways}" * bool(gateways)
    yield Detail(_maps(comparison))


def _maps(comparison: Comparison) -> Iterator[Block]:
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
        if found := with_detail(blocks(run, prefix)):
            yield Section(name, found, folded=True)
