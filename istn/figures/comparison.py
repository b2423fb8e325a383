"""The figures of several runs, side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from istn.figures import faults, periods
from istn.figures.aggregates import NEVER, Aggregate
from istn.figures.catalogue import FIGURES, Definition, each_fault, last_load
from istn.figures.source import RunResult

_SHOWN_ONLY_IF_ANY = (
    *("out_of_contact", "unanswered_at_other_times", "never_recovered_at_other_times"),
    *("lost_in_motion", "total_losses", "dead_streams", "powered_off"),
    *("switches_until_healed", "streams_until_healed", "handovers_not_measured"),
)


class ComparedFigure(NamedTuple):
    figure: Definition[Any]
    group: str
    """The rate of load, or the kind of fault, that it is of. Empty for the run as a whole."""
    by_run: dict[str, Aggregate]

    @property
    def name(self) -> str:
        """As in comparison.csv."""
        return f"{self.group}: {self.figure.row}" if self.group else str(self.figure.row)

    @property
    def best(self) -> str | None:
        """The run that wins. One whose figure is missing or infinite cannot."""
        sign = 1 if self.figure.better == "lower" else -1
        scores = {
            name: sign * found.value
            for name, found in self.by_run.items()
            if found.value is not None and found.value != NEVER
        }
        return min(scores, key=scores.__getitem__, default=None)


def _groups(run: RunResult) -> Iterator[tuple[str, Definition[Any], Sequence[Any]]]:
    """Counts are totals over all the faults of a kind, so one bad repeat is not averaged away."""
    figures = [figure for figure in FIGURES.values() if figure.row]
    yield from (("", f, f.parts(run)) for f in figures if f.parts not in (last_load, each_fault))
    for held in run.load:
        group = f"load {held.offered_per_s:g}/s"
        yield from ((group, figure, [held]) for figure in figures if figure.parts is last_load)
    for kind in dict.fromkeys(fault.kind for fault in run.faults):
        same = [fault for fault in run.faults if fault.kind == kind]
        yield from ((kind, figure, same) for figure in figures if figure.parts is each_fault)


def _is_worth_showing(row: ComparedFigure) -> bool:
    found = row.by_run.values()
    if row.figure.id in _SHOWN_ONLY_IF_ANY:
        return any(each.value for each in found)
    withheld = row.figure.of_everyone and any(each.left_out for each in found)
    return withheld or any(each.value is not None for each in found)


def compared(runs: Mapping[str, RunResult]) -> list[ComparedFigure]:
    """A row for each figure that some run has. Switches out of contact come first."""
    rows: dict[tuple[str, str], ComparedFigure] = {}
    for name, run in runs.items():
        for group, figure, parts in _groups(run):
            empty = ComparedFigure(figure, group, dict.fromkeys(runs, Aggregate(None, {})))
            row = rows.setdefault((group, figure.id), empty)
            row.by_run[name] = figure.comparable(figure.over(parts))
    return list(filter(_is_worth_showing, rows.values()))


def severity(run: RunResult) -> tuple[float, ...]:
    """Sorts runs from the mildest to the worst."""
    return len(periods.out_of_contact(run)), *max(map(faults.severity, run.faults), default=())
