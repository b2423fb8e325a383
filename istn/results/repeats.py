"""The statistics of a fault that was injected several times, as result.json stores them."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import replace

from emulation.results import FaultReport
from istn.figures.aggregates import NEVER, Missing, mean_interval
from istn.figures.catalogue import spread
from istn.figures.faults import repeats_of_each
from istn.results.types import Repeated, Run

_FIGURES = (
    *("outage_ms", "first_answer_ms", "failover_ms", "master_changes", "controller_gap_ms"),
    *("data_gap_ms", "packets_lost", "topology_change_ms", "recovery_ms", "unanswered_in_faults"),
)


def _figures_of(faults: Sequence[FaultReport]) -> list[str]:
    """Those that apply. If no switch failed over, the outages already tell of those left behind."""
    moved = any(ms < NEVER for ms in spread("failover_ms", faults).values)
    found = (name for name in _FIGURES if moved or name != "failover_ms")
    return [name for name in found if spread(name, faults).values]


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
        not_measured=found.left_out[Missing.NOT_MEASURED],
        out_of_contact=found.left_out[Missing.OUT_OF_CONTACT],
        powered_off=found.left_out[Missing.POWERED_OFF],
    )


def repeat_statistics(faults: Sequence[FaultReport]) -> list[Repeated]:
    """A row for each fault, and each figure that applies to it."""
    return [
        _repeated(figure, repeats)
        for repeats in repeats_of_each(faults)
        for figure in _figures_of(repeats)
    ]


def with_repeats(run: Run) -> Run:
    """With `repeats` worked out from its faults, if they were repeated."""
    if run.repeats or any(fault.repeat for fault in run.faults):
        return replace(run, repeats=repeat_statistics(run.faults))
    return run
