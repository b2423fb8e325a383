"""Figures derived from a result, shared by the terminal, the tables and the report."""

from __future__ import annotations

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from emulation.results import FaultReport, Latency
from istn.results.averages import mean_interval, median
from istn.results.types import Repeated


def error_ms(row: Latency) -> float | None:
    """A switch's median round trip, less the prediction."""
    measured, predicted = median(row.rtt_ms), row.predicted_rtt_ms
    return None if measured is None or predicted is None else measured - predicted


def _figures(fault: FaultReport) -> dict[str, Sequence[float | None]]:
    between_hosts = [stream for stream in fault.streams if stream.target is not None]
    return {
        "outage_ms": [switch.outage_ms for switch in fault.switches],
        "failover_ms": [switch.failover_ms for switch in fault.switches],
        "controller_gap_ms": [stream.gap_ms for stream in fault.streams if stream.target is None],
        "data_gap_ms": [stream.gap_ms for stream in between_hosts],
        "packets_lost": [stream.lost for stream in between_hosts],
        "topology_change_ms": [fault.topology_change_ms],
    }


def repeat_statistics(faults: Iterable[FaultReport]) -> list[Repeated]:
    """For each fault and figure: percentiles of all values, and an interval across repeats.

    The switches of one repeat share their fate, so the interval takes each repeat's median as one
    observation.
    """
    groups: dict[int, list[FaultReport]] = defaultdict(list)
    position: Counter[int] = Counter()
    for fault in faults:
        groups[position[fault.repeat]].append(fault)
        position[fault.repeat] += 1
    rows = []
    for repeats in groups.values():
        first, figures = repeats[0], [_figures(fault) for fault in repeats]
        for name in figures[0]:
            medians = [m for each in figures if (m := median(each[name])) is not None]
            values = [value for each in figures for value in each[name] if value is not None]
            if values:
                p50, p90, p99 = np.percentile(values, [50, 90, 99]).round(3).tolist()
                rows.append(
                    Repeated(
                        kind=first.kind,
                        target=first.target,
                        sites=first.sites,
                        figure=name,
                        repeats=len(medians),
                        p50=p50,
                        p90=p90,
                        p99=p99,
                        mean=statistics.fmean(medians),
                        ci95=mean_interval(medians),
                    )
                )
    return rows
