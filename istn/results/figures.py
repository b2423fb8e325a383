"""Figures derived from a result, shared by the terminal, the tables and the report."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import replace

from emulation.results import FaultReport, Latency
from istn.results.averages import mean_interval, median
from istn.results.outcomes import NEVER, figures_of, repeats_of_each, spread
from istn.results.types import Repeated, Run


def error_ms(row: Latency) -> float | None:
    """A switch's median round trip, less the prediction."""
    measured, predicted = median(row.rtt_ms), row.predicted_rtt_ms
    return None if measured is None or predicted is None else measured - predicted


def _stored(value: float | None) -> float | None:
    return None if value is None or value == NEVER else round(value, 3)


def _repeated(figure: str, repeats: Sequence[FaultReport]) -> Repeated:
    """The switches of one repeat share their fate, so its median is one observation of the mean."""
    found = spread(figure, repeats)
    medians = [ms for fault in repeats if (ms := spread(figure, [fault]).median) is not None]
    return Repeated(
        kind=repeats[0].kind,
        target=repeats[0].target,
        sites=repeats[0].sites,
        settings=repeats[0].settings,
        figure=figure,
        repeats=len(medians),
        samples=len(found.values),
        never=found.never,
        worst=_stored(found.worst),
        p50=_stored(found.median),
        p90=_stored(found.percentile(90)),
        p99=_stored(found.percentile(99)),
        mean=None if found.never else statistics.fmean(medians),
        ci95=None if found.never else mean_interval(medians),
    )


def repeat_statistics(faults: Sequence[FaultReport]) -> list[Repeated]:
    """A row for each fault, and each figure that applies to it."""
    return [
        _repeated(figure, repeats)
        for repeats in repeats_of_each(faults)
        for figure in figures_of(repeats)
    ]


def with_repeats(run: Run) -> Run:
    """With `repeats` worked out from its faults, if they were repeated."""
    if run.repeats or any(fault.repeat for fault in run.faults):
        return replace(run, repeats=repeat_statistics(run.faults))
    return run
